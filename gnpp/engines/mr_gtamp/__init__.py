"""Teams of arms that clear clutter in few joint steps, after Zhang, Chan, Zhong, Li, Koenig and Nikolaidis."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from gnpp.base.errors import InputError

if TYPE_CHECKING:
    from gnpp.base.run import Run
    from gnpp.base.solution import Solution
    from gnpp.scene.problem import Problem


@dataclass(frozen=True)
class Options:
    """`exploration` is the tree search's constant c. No plan has more than `max_steps` joint steps; 0 sets no limit."""

    exploration: float = 1.0
    max_steps: int = 0

    def __post_init__(self) -> None:
        weight, steps = self.exploration, self.max_steps
        if isinstance(weight, bool) or not isinstance(weight, int | float) or not 0 <= weight < math.inf:
            raise InputError(f"the option 'exploration' must be a number of at least 0, not {weight!r}")
        if isinstance(steps, bool) or not isinstance(steps, int) or steps < 0:
            raise InputError(f"the option 'max_steps' must be a whole number of at least 0, not {steps!r}")


def solutions(problem: Problem, run: Run, options: Options) -> Iterator[Solution]:
    from gnpp.engines.mr_gtamp.planner import MrGtampPlanner

    yield MrGtampPlanner(problem, run, options).solve()
