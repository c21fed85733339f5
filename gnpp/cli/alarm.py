"""Keeping the deadline, and heeding Ctrl-C, through code that never looks at the clock: imports and compilers."""

import signal
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from gnpp.base.run import OutOfTime, Run

# Engines notice the deadline by themselves, and get this long to put their answer into words.
_GRACE, _REPEAT = 0.8, 0.3
_RETRY = 0.001  # After ringing at a moment when nothing may be raised.
_LONGEST = 1e8


@contextmanager
def alarm(run: Run) -> Iterator[None]:
    if not hasattr(signal, "setitimer") or threading.current_thread() is not threading.main_thread():
        yield
        return

    ending: type[BaseException] = OutOfTime

    def ring(_: int, frame: FrameType | None) -> None:
        if not _is_fragile(frame):
            raise ending
        signal.setitimer(signal.ITIMER_REAL, _RETRY, _REPEAT)

    def interrupt(number: int, frame: FrameType | None) -> None:
        """Python drops an exception that is raised in a callback, so the alarm repeats it."""
        nonlocal ending
        ending = KeyboardInterrupt
        run.stop()
        signal.setitimer(signal.ITIMER_REAL, _GRACE, _REPEAT)
        ring(number, frame)

    heeded = [each for each in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(each) is signal.default_int_handler]
    previous = {each: signal.signal(each, interrupt) for each in heeded}
    previous[signal.SIGALRM] = signal.signal(signal.SIGALRM, ring)
    signal.setitimer(signal.ITIMER_REAL, min(max(run.remaining, 0) + _GRACE, _LONGEST), _REPEAT)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        for number, handler in previous.items():
            signal.signal(number, handler)
    if ending is KeyboardInterrupt and not run.answers_anyway:
        raise KeyboardInterrupt


def _is_fragile(frame: FrameType | None) -> bool:
    """An exception inside LLVM's bindings makes them free memory twice, and JAX's collector hook would print it."""
    return any(
        str(each.f_globals.get("__name__")).startswith("llvmlite.binding") or each.f_code.co_name == "_xla_gc_callback"
        for each, _ in traceback.walk_stack(frame)
    )
