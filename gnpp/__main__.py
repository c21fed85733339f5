import sys

from gnpp.cli import main

sys.exit(main())
