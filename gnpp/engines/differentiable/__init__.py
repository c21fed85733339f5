"""Who holds what, decided inside one smooth optimisation, after Envall, Poranne and Coros."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Integral, Real
from typing import TYPE_CHECKING

from gnpp.base.errors import InputError

if TYPE_CHECKING:
    from gnpp.base.run import Run
    from gnpp.base.solution import Solution
    from gnpp.scene.problem import Problem

ENGINE = "differentiable"
MAX_SEGMENTS = 200


@dataclass(frozen=True)
class Options:
    """`segments` is the splines' length; 0 chooses it. A weight changes by at most `rate` from one to the next.

    The engine gives up after so many `starts`. Without `parallel`, the robots move one at a time.
    """

    segments: int = 0
    rate: float = 1.0
    starts: int = 200
    parallel: bool = True

    def __post_init__(self) -> None:
        if not _is_a(self.segments, Integral) or not (self.segments == 0 or 3 <= self.segments <= MAX_SEGMENTS):
            raise InputError(f"the option 'segments' must be 0, or 3 to {MAX_SEGMENTS}, not {self.segments!r}")
        if not _is_a(self.rate, Real) or not 0.1 <= self.rate <= 1:
            raise InputError(f"the option 'rate' must be 0.1 to 1, not {self.rate!r}")
        if not _is_a(self.starts, Integral) or self.starts < 1:
            raise InputError(f"the option 'starts' must be a whole number of at least 1, not {self.starts!r}")


def solutions(problem: Problem, run: Run, options: Options) -> Iterator[Solution]:
    with run.stage("start-up"):
        from gnpp.engines.differentiable.planner import DifferentiablePlanner

    yield DifferentiablePlanner(problem, run, options).solve()


def _is_a(value: object, kind: type) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)
