"""What one call of a planner carries along: its seed, its deadline, its listener and its tallies."""

from __future__ import annotations

import math
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NoReturn


class OutOfTime(Exception):
    """The deadline has passed. Engines catch this and answer `timeout`."""


@dataclass(frozen=True)
class Progress:
    """One step of the planner's work.

    `kind` is "plan" (a candidate, given in `plan`), "conflict" (why it failed), "solution" (the best so far, while
    one is being improved) or "note"; later releases may add kinds.
    """

    kind: str
    message: str
    seconds: float
    plan: tuple[str, ...] = ()


class Run:
    def __init__(
        self, seed: int = 0, timeout: float = math.inf, listener: Callable[[Progress], None] | None = None
    ) -> None:
        self.seed = seed
        self.counts: Counter[str] = Counter()
        self.reason_to_stop = ""
        self.improve = 0.0
        """Seconds to go on for after the first solution."""
        self.answers_anyway = False
        """An interruption only ended the improving, and there is a solution to give."""
        self._listener = listener
        self._began = self._lap = time.monotonic()
        self._deadline = self._began + timeout
        self._on_stop: list[Callable[[], None]] = []
        self._stage = "other"
        self._stage_seconds: defaultdict[str, float] = defaultdict(float)

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._began

    @property
    def remaining(self) -> float:
        return self._deadline - time.monotonic()

    def check_time(self) -> None:
        if self.remaining <= 0:
            raise OutOfTime

    def stop(self) -> None:
        """Bring the deadline forward to now, for work that runs in another thread."""
        self._deadline = time.monotonic()
        for end in list(self._on_stop):
            end()

    @contextmanager
    def shortened(self, seconds: float) -> Iterator[None]:
        """With the deadline at most this far away."""
        deadline, self._deadline = self._deadline, min(self._deadline, time.monotonic() + seconds)
        try:
            yield
        finally:
            self._deadline = deadline

    def give_up(self, reason: str) -> NoReturn:
        """End the run early, because more time would not help."""
        self.reason_to_stop = reason
        self.stop()
        raise OutOfTime

    @contextmanager
    def on_stop(self, end: Callable[[], None]) -> Iterator[None]:
        """For work that waits, and so cannot look at the clock."""
        self._on_stop.append(end)
        try:
            self.check_time()
            yield
        finally:
            self._on_stop.remove(end)

    def tell(self, kind: str, message: str, plan: tuple[str, ...] = ()) -> None:
        if self._listener:
            self._listener(Progress(kind, message, self.elapsed, plan))

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Book the time spent inside to `name`, except what an inner stage takes."""
        outer = self._enter(name)
        try:
            yield
        finally:
            self._enter(outer)

    def _enter(self, name: str) -> str:
        now, previous = time.monotonic(), self._stage
        self._stage_seconds[previous] += now - self._lap
        self._stage, self._lap = name, now
        return previous

    def stats(self) -> dict[str, Any]:
        self._enter(self._stage)
        stages = {name: round(seconds, 4) for name, seconds in self._stage_seconds.items()}
        return {"seconds": round(self.elapsed, 4), **self.counts, "stage_seconds": stages}
