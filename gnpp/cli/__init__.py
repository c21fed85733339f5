"""The `gnpp` command. Each subcommand is a module with `add_arguments(parser)` and `run(arguments) -> exit code`.

Those modules import what is slow inside `run`, so that `--help` and input errors answer at once.
"""

import argparse
import atexit
import errno
import gc
import importlib
import io
import os
import signal
import sys
import traceback
from collections.abc import Sequence
from contextlib import suppress
from typing import NoReturn

from gnpp.base.errors import InputError, stems_from
from gnpp.cli.common import ExitCode

COMMANDS = ("init", "solve", "check", "demo", "simulate", "view", "export", "robot", "bench", "stow")
_UNWRITABLE = (errno.ENOSPC, errno.EBADF, errno.EIO, errno.EFBIG)


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="gnpp", description="Task and motion planning for robot arms.")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name in COMMANDS:
        module = importlib.import_module(f"gnpp.cli.{name}")
        command = commands.add_parser(name, help=str(module.__doc__).splitlines()[0], description=module.__doc__)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def command() -> NoReturn:
    """The installed program."""
    while (number := os.open(os.devnull, os.O_RDWR)) <= 2:
        pass  # A closed standard stream would otherwise give its number to the next file that is opened.
    os.close(number)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # Names may not fit the terminal's encoding.
    # Our matrices are small, so threads only cost time; and imports make many objects that all stay.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(50_000, 20, 20)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    code: int = ExitCode.OK
    atexit.register(lambda: _skip_teardown(code))  # Registered first, so it runs last.
    code = main()
    gc.freeze()
    sys.exit(code)


def _skip_teardown(code: int) -> None:
    """A compiler that was cut short may abort the process when its objects are destroyed."""
    if code in (ExitCode.TIMEOUT, ExitCode.INTERRUPTED):
        try:
            for stream in filter(None, (sys.stdout, sys.stderr)):
                stream.flush()
        finally:
            os._exit(code)


def _discard_output() -> None:
    """Python would try again to write what is buffered, as it exits."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def main(words: Sequence[str] | None = None) -> int:
    try:
        arguments = build_parser().parse_args(words)
        code = int(arguments.run(arguments))
        if sys.stdout:
            sys.stdout.flush()
        return code
    except InputError as fault:
        print(f"gnpp: {fault}", file=sys.stderr)
        return ExitCode.BAD_INPUT
    except KeyboardInterrupt:
        print("gnpp: interrupted", file=sys.stderr)
        return ExitCode.INTERRUPTED
    except BrokenPipeError:  # Whoever read the output, such as `head`, has seen enough.
        _discard_output()
        return ExitCode.INTERRUPTED
    except Exception as fault:
        if stems_from(fault, KeyboardInterrupt):
            print("gnpp: interrupted", file=sys.stderr)
            return ExitCode.INTERRUPTED
        if isinstance(fault, OSError) and fault.filename is None and fault.errno in _UNWRITABLE:
            with suppress(OSError):
                print(f"gnpp: the output cannot be written: {fault.strerror}", file=sys.stderr, flush=True)
            _discard_output()
            return ExitCode.BAD_INPUT
        traceback.print_exc()
        print("gnpp: this is a fault in gnpp, not in your files; please report it", file=sys.stderr)
        return ExitCode.FAULT
