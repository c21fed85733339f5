"""Time-optimal pick and place by mixed-integer linear programming, after Kogo, Takaya and Oyama."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING

from gnpp.base.errors import InputError, unknown

if TYPE_CHECKING:
    from gnpp.base.run import Run
    from gnpp.base.solution import Solution
    from gnpp.engines.milp.cell import Variant
    from gnpp.scene.problem import Problem

VARIANTS = ("baseline", "hard", "soft")
MAX_HORIZON = 1000


@dataclass(frozen=True)
class Options:
    """`speed` limits a hand along x, y and z, in m/s; one number stands for all three. `step` is in seconds.

    A hand picks and places from `margin` above the body. No plan is longer than `horizon` steps; 0 chooses it.
    """

    variant: Variant = "baseline"
    tightened: bool = True
    speed: tuple[float, float, float] = (0.4, 0.2, 0.2)
    step: float = 0.25
    margin: float = 0.02
    horizon: int = 0

    def __post_init__(self) -> None:
        if self.variant not in VARIANTS:
            raise InputError(unknown("variant", self.variant, VARIANTS))
        if not isinstance(self.tightened, bool):
            raise InputError(f"the option 'tightened' must be true or false, not {self.tightened!r}")
        object.__setattr__(self, "speed", _speeds(self.speed))
        for name, least, most, unit in (("step", 0.001, 60, "s"), ("margin", 0, 1, "m")):
            if not _is_within(getattr(self, name), least, most):
                raise InputError(f"the option '{name}' must be {least} to {most} {unit}, not {getattr(self, name)!r}")
        if not isinstance(self.horizon, int) or not _is_within(self.horizon, 0, MAX_HORIZON):
            raise InputError(f"the option 'horizon' must be a whole number up to {MAX_HORIZON}, not {self.horizon!r}")


def solutions(problem: Problem, run: Run, options: Options) -> Iterator[Solution]:
    from gnpp.engines.milp.planner import MilpPlanner

    yield MilpPlanner(problem, run, options).solve()


def _is_within(value: object, least: float, most: float) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and least <= float(value) <= most


def _speeds(given: object) -> tuple[float, ...]:
    values: Sequence[object]
    try:
        values = [float(word) for word in given.split(",")] if isinstance(given, str) else list(given)  # type: ignore[call-overload]
    except (TypeError, ValueError):
        values = [given]
    if len(values) not in (1, 3) or not all(_is_within(value, 0.001, 100) for value in values):
        raise InputError(f"the option 'speed' must be one or three numbers from 0.001 to 100 m/s, not {given!r}")
    return tuple(map(float, values)) * (3 // len(values))  # type: ignore[arg-type]
