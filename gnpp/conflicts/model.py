"""What the loop and its baselines need to know of the continuous side of a problem. Robots are one such model."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from gnpp.base.files import PathLike
from gnpp.base.solution import Solution
from gnpp.conflicts.extraction import Infeasible
from gnpp.conflicts.failures import Blocked
from gnpp.conflicts.learned import LearnedConflict
from gnpp.conflicts.records import Fingerprints
from gnpp.conflicts.relaxations import Ladder
from gnpp.graph.factors import Graph, Values
from gnpp.logic.facts import Atom, Plan
from gnpp.logic.pddl.diagnosis import why_logic_fails
from gnpp.logic.pddl.task import Task
from gnpp.nlp.system import Family


class Model(ABC):
    """The continuous side of a problem. `task` may leave out objects that have not mattered so far.

    Without `fingerprints`, what is learnt cannot be told from what was learnt about another problem.
    """

    task: Task
    family: Family
    fingerprints: Fingerprints | None = None
    file: PathLike | None = None

    @abstractmethod
    def ladder(self, name: str) -> Ladder: ...

    @abstractmethod
    def graph(self, plan: Plan) -> Graph:
        """Keyframe t belongs to state t, and may tie itself to keyframe t - 1."""

    @abstractmethod
    def describe(self, conflict: Infeasible) -> tuple[str, tuple[str, ...]]:
        """The conflict in the user's names, and the things to blame."""

    @abstractmethod
    def connect(
        self, plan: Plan, graph: Graph, values: Values, engine: str, rng: np.random.Generator, effort: int
    ) -> Solution:
        """The checked solution, from `values` for the `graph` of `plan`. Raises `MotionFailure`."""

    def why_logic_fails(self) -> str:
        return why_logic_fails(self.task)

    def omissions(self, blocking: Sequence[LearnedConflict]) -> list[LearnedConflict]:
        """What we left out of the task, if with that these conflicts would leave a plan."""
        return []

    def prior_conflicts(self, plan: Plan | None = None) -> list[LearnedConflict]:
        """Those that need no solver: at the start, or those that `plan` suggests, whether or not it has them."""
        return []

    def analogues(self, learned: LearnedConflict) -> list[LearnedConflict]:
        """Conflicts that are assumed because of this one."""
        return []

    def augmented(self, plan: Plan) -> Plan:
        """The plan with any actions put in that it is likely to need."""
        return plan

    def lacks_actions(self, plan: Plan) -> bool:
        """Whether bounds show that it cannot do without some of those."""
        return False

    def is_combinatorial(self, conflict: Graph) -> bool:
        """Whether it has too many separate alternatives for the starts of a local solver to cover them."""
        return False

    def add_route(self, failure: Blocked, graph: Graph) -> bool:
        """From now on, graphs like this one keep the blockers off that route. False if none can."""
        return False

    def retract(self, conflict: Graph) -> None:
        """Take back the routes that this conflict rests on."""
        return

    def extend_scope(self, names: Iterable[str] | None = None) -> bool:
        """Bring these objects into `task`, or else many more. False if that changes nothing."""
        return False

    def penalty(self, atom: Atom) -> float:
        """From 0 to 1: how likely it is to cause a conflict. The search breaks ties by it."""
        return 0.0

    def picture(self, conflict: Infeasible) -> dict[str, Any]:
        """What a viewer needs to draw the nearest attempt, as plain data."""
        return {}

    def justify(self, plan: Plan, known: Sequence[LearnedConflict]) -> list[tuple[str, LearnedConflict]]:
        """Why the plan has its extra steps: sentences, each with the conflict that it rests on."""
        return []
