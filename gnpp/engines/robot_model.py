"""Problems with robots, as a `Model` for the loop."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gnpp.base.run import Run
from gnpp.base.solution import Solution
from gnpp.conflicts.extraction import Infeasible
from gnpp.conflicts.learned import LearnedConflict
from gnpp.conflicts.model import MotionFailure
from gnpp.conflicts.relaxations import Ladder, read_ladder
from gnpp.graph.factors import Graph, Values
from gnpp.keyframes import detours, explanations
from gnpp.keyframes.builder import GraphBuilder, Slice
from gnpp.keyframes.constants import SceneConstants
from gnpp.keyframes.family import KeyframeFamily
from gnpp.keyframes.fingerprints import SceneFingerprints
from gnpp.keyframes.proofs import Prover
from gnpp.keyframes.readout import keyframes_of
from gnpp.logic.facts import Plan
from gnpp.logic.pddl.task import translate
from gnpp.motion.connect import NoPath
from gnpp.motion.finish import finish
from gnpp.relations import BUILT_IN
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
        self.builder = GraphBuilder(constants, problem.bindings, relations, self.task.atoms)
        start = self.builder.modes(Plan((), (self.task.initial,)))[0].holds
        self.fingerprints, self._prover = SceneFingerprints(self.builder, start), Prover(self.builder, start)
        self._slices: list[Slice] = []

    def ladder(self, name: str) -> Ladder:
        return read_ladder(name, (*_TAGS, *self.problem.relations))

    def graph(self, plan: Plan) -> Graph:
        self._slices = self.builder.slices(plan)
        return [factor for keyframe in self._slices for factor in keyframe.factors]

    def proven(self, plan: Plan | None = None) -> list[LearnedConflict]:
        if plan is None:
            return list(self._prover.at_the_start(frozenset(self.problem.pddl.goal_atoms)))
        return list(self._prover.about(plan))

    def describe(self, conflict: Infeasible) -> tuple[str, tuple[str, ...]]:
        return explanations.describe(conflict, self.problem.layout)

    def complete(self, plan: Plan, values: Values, engine: str, rng: np.random.Generator, effort: int) -> Solution:
        keyframes = keyframes_of(plan, self._slices, values, self.builder.constants)
        try:
            return finish(self.problem, keyframes, self._run, engine, rng, parallel=self._parallel, effort=effort)
        except NoPath as failure:
            raise MotionFailure(failure.index, failure.message) from None

    def justify(self, plan: Plan, learned_conflicts: Sequence[LearnedConflict]) -> list[tuple[str, LearnedConflict]]:
        return detours.justify(plan, self.builder, self.problem.pddl.goal_atoms, learned_conflicts)
