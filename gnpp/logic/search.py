"""What the two searches take and give."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal, NamedTuple

from gnpp.logic.system import System
from gnpp.run import Run

Path = tuple[int, ...]
"""Indices of transitions."""

Starts = dict[int, Path]
"""The states from which a search may set out, each with the path that leads there."""

Style = Literal["optimal", "careful", "greedy"]


class SearchStalled(Exception):
    """The search has used up its patience without finding a plan or proving that none exists."""


class Outcome(NamedTuple):
    path: Path | None
    """None if no plan exists."""
    effort: float
    """Evaluated states times the size of the task, scaled to about a second each. It is the same in every run."""
    estimate: int = 0
    """The heuristic's guess at the length of a plan."""


Search = Callable[[System, Starts, Style, float, Run], Outcome]
"""The number is an effort past which the search may raise SearchStalled."""


def work_per_state(system: System) -> int:
    """What one evaluation of a relaxation heuristic costs, in steps."""
    return 200 + system.size + len(system.rules) + sum(len(transition.changes) for transition in system.transitions)
