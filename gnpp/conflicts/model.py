"""What the loop and its baselines need to know of the continuous side of a problem. Robots are one such model."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from gnpp.base.solution import Solution
from gnpp.conflicts.extraction import Infeasible
from gnpp.conflicts.learned import LearnedConflict
from gnpp.conflicts.records import Fingerprints
from gnpp.conflicts.relaxations import Ladder
from gnpp.graph.factors import Graph, Values
from gnpp.logic.facts import Atom, Plan
from gnpp.logic.pddl.task import Task
from gnpp.nlp.system import Family


class MotionFailure(Exception):
    """Feasible keyframes could not be connected: the phase that ends at number `keyframe` has no motion.

    `blockers` names what stood in its way. A search that gave up proves nothing about the plan.
    """

    def __init__(self, keyframe: int, message: str, blockers: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.keyframe, self.message, self.blockers = keyframe, message, blockers


class GraphGrew(Exception):
    """The search for a motion has added factors to the graph of this plan, and of others like it."""


class Model(ABC):
    """The continuous side of a problem. `task` may leave out objects that have not mattered so far.

    Without `fingerprints`, what is learnt cannot be told from what was learnt about another problem.
    """

    task: Task
    family: Family
    fingerprints: Fingerprints | None = None

    @abstractmethod
    def ladder(self, name: str) -> Ladder: ...

    @abstractmethod
    def graph(self, plan: Plan) -> Graph:
        """Keyframe t belongs to state t, and may tie itself to keyframe t - 1."""

    @abstractmethod
    def describe(self, conflict: Infeasible) -> tuple[str, tuple[str, ...]]:
        """The conflict in the user's names, and the things to blame."""

    @abstractmethod
    def complete(
        self, plan: Plan, graph: Graph, values: Values, engine: str, rng: np.random.Generator, effort: int
    ) -> Solution:
        """The checked solution, from `values` for the `graph` of `plan`. Raises `MotionFailure` or `GraphGrew`."""

    def foreseen(self, plan: Plan | None = None) -> list[LearnedConflict]:
        """Conflicts that are proved without a solver: at the start, or those that `plan` suggests, in it or not."""
        return []

    def amended(self, plan: Plan) -> Plan:
        """The plan with any actions put in that it is all but sure to need."""
        return plan

    def siblings(self, learned: LearnedConflict) -> list[LearnedConflict]:
        """Hunches that follow from a conflict."""
        return []

    def is_exhaustive(self, conflict: Graph) -> bool:
        """Whether its factors allow all that the real world does, and do not just try samples."""
        return True

    def doubt(self, conflict: Graph) -> None:
        """Take back what was added to graphs on the way to this conflict."""
        return

    def widen(self, names: Iterable[str] | None = None) -> bool:
        """Bring these objects into `task`, or else many more. False if that changes nothing."""
        return False

    def awkwardness(self, atom: Atom) -> float:
        """From 0 to 1: how likely it is to cause a conflict."""
        return 0.0

    def picture(self, conflict: Infeasible) -> dict[str, Any]:
        """What a viewer needs to draw the nearest attempt, as plain data."""
        return {}

    def justify(self, plan: Plan, known: Sequence[LearnedConflict]) -> list[tuple[str, LearnedConflict]]:
        """Why the plan has its extra steps: sentences, each with the conflict that it rests on."""
        return []
