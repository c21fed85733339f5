import signal
import time
from contextlib import suppress

import pytest
from cli.command import PATIENCE

from gnpp.base.run import Run
from gnpp.cli.alarm import alarm


def test_a_ctrl_c_that_is_swallowed_comes_again():
    slept = False
    with pytest.raises(KeyboardInterrupt), alarm(Run()):
        with suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        time.sleep(PATIENCE)
        slept = True
    assert not slept
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert signal.getitimer(signal.ITIMER_REAL) == (0, 0)


def test_a_ctrl_c_waits_until_llvm_is_left():
    module = {"__name__": "llvmlite.binding.ffi", "signal": signal, "time": time}
    with pytest.raises(KeyboardInterrupt), alarm(Run()):
        exec("signal.raise_signal(signal.SIGINT); time.sleep(0.02); finished = True", module)
    assert module["finished"]
