"""What the two searches take and give."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

from gnpp.base.run import Run
from gnpp.logic.system import System

Path = tuple[int, ...]
"""Indices of transitions."""

Style = Literal["optimal", "careful", "brisk", "greedy"]
WEIGHTS = {"careful": 2, "brisk": 4}
"""Of the heuristic, in the styles that are weighted A*."""


class SearchStalled(Exception):
    """The search has used up its patience without finding a plan or proving that none exists."""


class Query(NamedTuple):
    system: System
    starts: dict[int, Path]
    """The states from which the search may set out, each with the path that leads there."""
    style: Style
    effort: float
    """Past this the search may raise SearchStalled."""
    weights: Sequence[int] = ()
    """What each transition costs, if not all the same."""

    def effort_of(self, evaluations: int, steps_per_second: float) -> float:
        """Effort is evaluated states times the size of the task. One unit takes about a second, in any run."""
        system = self.system
        steps = 1000 + system.size + len(system.rules) + sum(len(each.changes) for each in system.transitions)
        return evaluations * steps / steps_per_second


class Outcome(NamedTuple):
    path: Path | None
    """None if no plan exists."""
    effort: float


Search = Callable[[Query, Run], Outcome]
