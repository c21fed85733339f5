"""Keeping the deadline through code that never looks at the clock: imports and compilers."""

from __future__ import annotations

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from gnpp.run import OutOfTime, Run

# Engines notice the deadline by themselves, and get this long to put their answer into words.
_GRACE, _REPEAT = 0.8, 0.3
_LONGEST = 1e8


@contextmanager
def alarm(run: Run) -> Iterator[None]:
    if not hasattr(signal, "setitimer") or threading.current_thread() is not threading.main_thread():
        yield
        return

    def ring(*_: object) -> None:
        raise OutOfTime

    previous = signal.signal(signal.SIGALRM, ring)
    signal.setitimer(signal.ITIMER_REAL, min(max(run.remaining, 0) + _GRACE, _LONGEST), _REPEAT)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
