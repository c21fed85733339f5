"""Problems with robots, as a `Model` for the loop."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from gnpp.base.run import Run
from gnpp.base.solution import Solution
from gnpp.conflicts.extraction import Infeasible
from gnpp.conflicts.learned import LearnedConflict
from gnpp.conflicts.relaxations import Ladder, read_ladder
from gnpp.graph.factors import Graph, Values
from gnpp.keyframes import detours, explanations
from gnpp.keyframes.builder import GraphBuilder, KeyframeGraph
from gnpp.keyframes.constants import SceneConstants
from gnpp.keyframes.family import KeyframeFamily
from gnpp.keyframes.fingerprints import SceneFingerprints
from gnpp.keyframes.proofs import Prover
from gnpp.keyframes.readout import attempt_of, keyframes_of
from gnpp.logic.facts import Plan
from gnpp.logic.pddl.task import translate
from gnpp.motion.finish import finish
from gnpp.relations import BUILT_IN
from gnpp.relations.signatures import supports_in
from gnpp.scene.problem import Problem
from gnpp.scene.world import World

_TAGS = ("robot", "time", "collision", "bystander")


class RobotModel:
    """Without `parallel`, the robots move one at a time."""

    def __init__(self, problem: Problem, run: Run, parallel: bool = True) -> None:
        self.problem, self._run, self._parallel = problem, run, parallel
        self.task = translate(problem.pddl, run)
        relations, constants = BUILT_IN | problem.relations, SceneConstants(World.of(problem.layout))
        self.family = KeyframeFamily(constants, relations)
        self.builder = GraphBuilder(constants, problem.bindings, relations, self.task.atoms, _spans(problem))
        start = self.builder.modes(Plan((), (self.task.initial,)))[0].holds
        self.fingerprints, self._prover = SceneFingerprints(self.builder, start), Prover(self.builder, start)

    def ladder(self, name: str) -> Ladder:
        return read_ladder(name, (*_TAGS, *self.problem.relations))

    def graph(self, plan: Plan) -> Graph:
        return self.builder.graph(plan)

    def proven(self, plan: Plan | None = None) -> list[LearnedConflict]:
        if plan is None:
            return list(self._prover.at_the_start(frozenset(self.problem.pddl.goal_atoms)))
        return list(self._prover.about(plan))

    def describe(self, conflict: Infeasible) -> tuple[str, tuple[str, ...]]:
        return explanations.describe(conflict, self.problem.layout)

    def picture(self, conflict: Infeasible) -> dict[str, Any]:
        return attempt_of(conflict, self.builder.constants)

    def complete(
        self, plan: Plan, graph: Graph, values: Values, engine: str, rng: np.random.Generator, effort: int
    ) -> Solution:
        assert isinstance(graph, KeyframeGraph)
        keyframes = keyframes_of(plan, graph.slices, values, self.builder.constants)
        return finish(self.problem, keyframes, self._run, engine, rng, parallel=self._parallel, effort=effort)

    def justify(self, plan: Plan, known: Sequence[LearnedConflict]) -> list[tuple[str, LearnedConflict]]:
        return detours.justify(plan, self.builder, self.problem.pddl.goal_atoms, known)


def _spans(problem: Problem) -> bool:
    for action in problem.pddl.actions.values():
        added = problem.bindings.relations_in(effect.atom for effect in action.effects if effect.adds)
        if any(supports[1:] for supports in supports_in(added).values()):
            return True
    return False
