"""What the loop and its baselines need to know of the continuous side of a problem. Robots are one such model."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from gnpp.base.solution import Solution
from gnpp.conflicts.extraction import Infeasible
from gnpp.conflicts.learned import LearnedConflict
from gnpp.conflicts.records import Fingerprints
from gnpp.conflicts.relaxations import Ladder
from gnpp.graph.factors import Graph, Values
from gnpp.logic.facts import Plan
from gnpp.logic.pddl.task import Task
from gnpp.nlp.system import Family


class MotionFailure(Exception):
    """Feasible keyframes could not be connected: the phase that ends at number `keyframe` has no motion.

    `blockers` names what stood in its way. A search that gave up proves nothing about the plan.
    """

    def __init__(self, keyframe: int, message: str, blockers: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.keyframe, self.message, self.blockers = keyframe, message, blockers


class Model(Protocol):
    task: Task

    @property
    def family(self) -> Family: ...

    @property
    def fingerprints(self) -> Fingerprints | None:
        """None if what is learnt cannot be told from what was learnt about another problem."""

    def ladder(self, name: str) -> Ladder: ...

    def graph(self, plan: Plan) -> Graph:
        """Keyframe t belongs to state t, and may tie itself to keyframe t - 1."""

    def proven(self, plan: Plan | None = None) -> list[LearnedConflict]:
        """Conflicts that are known without a solver: at the start, or those that `plan` suggests, in it or not."""

    def describe(self, conflict: Infeasible) -> tuple[str, tuple[str, ...]]:
        """The conflict in the user's names, and the things to blame."""

    def picture(self, conflict: Infeasible) -> dict[str, Any]:
        """What a viewer needs to draw the nearest attempt, as plain data."""

    def complete(
        self, plan: Plan, graph: Graph, values: Values, engine: str, rng: np.random.Generator, effort: int
    ) -> Solution:
        """The checked solution, from `values` for the `graph` of `plan`. Raises `MotionFailure`."""

    def justify(self, plan: Plan, known: Sequence[LearnedConflict]) -> list[tuple[str, LearnedConflict]]:
        """Why the plan has its extra steps: sentences, each with the conflict that it rests on."""
