"""Problems with robots, as a `Model` for the loop."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gnpp.conflicts.extraction import Infeasible
from gnpp.conflicts.lessons import Lesson
from gnpp.conflicts.relaxations import Ladder, read_ladder
from gnpp.engines.model import Stuck
from gnpp.graph.factors import Graph, Values
from gnpp.logic.facts import Plan
from gnpp.logic.task import translate
from gnpp.motion.connect import NoPath
from gnpp.motion.finish import finish
from gnpp.problem import Problem
from gnpp.robotics.keyframes import detours, explanations
from gnpp.robotics.keyframes.family import KeyframeFamily
from gnpp.robotics.keyframes.fingerprints import SceneFingerprints
from gnpp.robotics.keyframes.mapping import Meaning, Slice
from gnpp.robotics.keyframes.proofs import Prover
from gnpp.robotics.keyframes.reading import keyframes_of
from gnpp.robotics.keyframes.things import Things
from gnpp.robotics.relations import BUILT_IN
from gnpp.robotics.world import World
from gnpp.run import Run
from gnpp.solution import Solution

_TAGS = ("robot", "time", "collision", "bystander")


class RobotModel:
    """Without `parallel`, the robots move one at a time."""

    def __init__(self, problem: Problem, run: Run, parallel: bool = True) -> None:
        self.problem, self._run, self._parallel = problem, run, parallel
        self.task = translate(problem.pddl, run)
        relations, things = BUILT_IN | problem.relations, Things(World.of(problem.layout))
        self.family = KeyframeFamily(things, relations)
        self.meaning = Meaning(things, problem.bindings, relations, self.task.atoms)
        start = self.meaning.situations(Plan((), (self.task.initial,)))[0].holds
        self.fingerprints, self._prover = SceneFingerprints(self.meaning, start), Prover(self.meaning, start)
        self._slices: list[Slice] = []

    def ladder(self, name: str) -> Ladder:
        return read_ladder(name, (*_TAGS, *self.problem.relations))

    def graph(self, plan: Plan) -> Graph:
        self._slices = self.meaning.slices(plan)
        return [factor for keyframe in self._slices for factor in keyframe.factors]

    def proven(self, plan: Plan | None = None) -> list[Lesson]:
        if plan is None:
            return list(self._prover.at_the_start(frozenset(self.problem.pddl.goal_atoms)))
        return list(self._prover.about(plan))

    def describe(self, conflict: Infeasible) -> tuple[str, tuple[str, ...]]:
        return explanations.describe(conflict, self.problem.layout)

    def complete(self, plan: Plan, values: Values, engine: str, rng: np.random.Generator, effort: int) -> Solution:
        keyframes = keyframes_of(plan, self._slices, values, self.meaning.things)
        try:
            return finish(self.problem, keyframes, self._run, engine, rng, parallel=self._parallel, effort=effort)
        except NoPath as failure:
            raise Stuck(failure.index, failure.message) from None

    def justify(self, plan: Plan, lessons: Sequence[Lesson]) -> list[tuple[str, Lesson]]:
        return detours.justify(plan, self.meaning, self.problem.pddl.goal_atoms, lessons)
