"""Problems with robots, as a `Model` for the loop."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from gnpp.base.errors import InputError
from gnpp.base.run import Run
from gnpp.base.solution import Solution
from gnpp.conflicts.extraction import Infeasible
from gnpp.conflicts.learned import LearnedConflict
from gnpp.conflicts.model import GraphGrew, Model
from gnpp.conflicts.relaxations import Ladder, read_ladder
from gnpp.graph.factors import Graph, Values
from gnpp.keyframes import detours, explanations, hunches
from gnpp.keyframes.builder import GraphBuilder, KeyframeGraph
from gnpp.keyframes.constants import ROUTE, SceneConstants
from gnpp.keyframes.crowds import Crowds
from gnpp.keyframes.drives import with_drives
from gnpp.keyframes.family import KeyframeFamily
from gnpp.keyframes.fingerprints import SceneFingerprints
from gnpp.keyframes.proofs import Prover
from gnpp.keyframes.readout import attempt_of, keyframes_of
from gnpp.keyframes.routes import Routes
from gnpp.logic.facts import Atom, Plan
from gnpp.logic.pddl.scope import WHOLE
from gnpp.logic.pddl.task import translate
from gnpp.motion.coordination.blockers import Blocked
from gnpp.motion.finish import finish
from gnpp.relations import BUILT_IN, GRASP, REST
from gnpp.relations.signatures import supports_in
from gnpp.scene.problem import Problem
from gnpp.scene.scope import first_scope
from gnpp.scene.world import World

_TAGS = ("robot", "time", "collision", "bystander")


class RobotModel(Model):
    """Without `parallel`, the robots move one at a time. If it is `lazy`, the task begins with the bodies that the goal
    is about, and a path that movable bodies bar becomes part of the graph."""

    def __init__(self, problem: Problem, run: Run, parallel: bool = True, lazy: bool = False) -> None:
        self.problem, self._run, self._parallel, self._lazy = problem, run, parallel, lazy
        spans = _spans(problem)
        self._scope = first_scope(problem) if lazy and not spans else WHOLE
        self.task = translate(problem.pddl, run, self._scope)
        relations, constants = BUILT_IN | problem.relations, SceneConstants(World.of(problem.layout))
        self.family = KeyframeFamily(constants, relations)
        self.builder = GraphBuilder(constants, problem.bindings, relations, self.task.atoms, spans)
        self._start = self.builder.modes(Plan((), (self.task.initial,)))[0].holds
        self.fingerprints, self._prover = (
            SceneFingerprints(self.builder, self._start),
            Prover(self.builder, self._start),
        )
        self._crowds, self._routes = Crowds(self.builder, run), Routes(constants)
        self._goal = frozenset(problem.pddl.goal_atoms)

    def ladder(self, name: str) -> Ladder:
        return read_ladder(name, (*_TAGS, *self.problem.relations))

    def graph(self, plan: Plan) -> Graph:
        slices = self.builder.graph(plan).slices
        self._crowds.arrange(slices)
        for keyframe in slices:
            keyframe.factors += self._routes.factors(keyframe)
        return KeyframeGraph(slices)

    def foreseen(self, plan: Plan | None = None) -> list[LearnedConflict]:
        if plan is None:
            wanted = [hold for holds in self.builder.holding.values() for hold in holds if hold.atom in self._goal]
            first_or_last = dict.fromkeys([*self._start.values(), *wanted])
            return [*self._prover.at_the_start(self._goal), *self._crowds.proofs([wanted, first_or_last])]
        modes = self.builder.modes(plan)
        return [*self._prover.about(plan, modes), *self._crowds.proofs(mode.holds.values() for mode in modes)]

    def amended(self, plan: Plan) -> Plan:
        return with_drives(plan, self.task, self.builder)

    def siblings(self, learned: LearnedConflict) -> list[LearnedConflict]:
        return list(hunches.put_back(learned, self._start.values(), self._crowds.is_snug))

    def is_exhaustive(self, conflict: Graph) -> bool:
        """Routes and the grasps of meshes are samples, and three bodies on one support are a puzzle."""
        sharing: dict[str, set[str]] = {}
        for factor in conflict:
            if REST.matches(factor.label):
                sharing.setdefault(factor.things[1], set()).add(factor.things[0])
            body = self.problem.layout.bodies[factor.things[1]] if GRASP.matches(factor.label) else None
            if factor.label[0] == ROUTE or (body and body.shape.kind == "mesh" and not body.grasps):
                return False
        return all(len(bodies) < 3 for bodies in sharing.values())

    def doubt(self, conflict: Graph) -> None:
        self._routes.drop(conflict)

    def widen(self, names: Iterable[str] | None = None) -> bool:
        scope = self._scope.wider() if names is None else self._scope.including(names)
        if scope == self._scope:
            return False
        try:
            self._scope, self.task = scope, translate(self.problem.pddl, self._run, scope)
        except InputError as error:
            self._run.give_up(f"Gave up: no plan was found with a part of the objects, and with all, {error.cause}.")
        self.builder.admit(self.task.atoms)
        return True

    def awkwardness(self, atom: Atom) -> float:
        rests = filter(REST.matches, self.problem.bindings.relations_of(atom))
        return max((min(4 * self._crowds.share(*rest[1:]), 1) for rest in rests), default=0.0)

    def describe(self, conflict: Infeasible) -> tuple[str, tuple[str, ...]]:
        return explanations.describe(conflict, self.problem.layout)

    def picture(self, conflict: Infeasible) -> dict[str, Any]:
        return attempt_of(conflict, self.builder.constants)

    def complete(
        self, plan: Plan, graph: Graph, values: Values, engine: str, rng: np.random.Generator, effort: int
    ) -> Solution:
        assert isinstance(graph, KeyframeGraph)
        keyframes = keyframes_of(plan, graph.slices, values, self.builder.constants)
        options = {
            "parallel": self._parallel,
            "effort": effort,
            "doubted": self._routes.doubted if self._lazy else None,
        }
        try:
            return finish(self.problem, keyframes, self._run, engine, rng, **options)
        except Blocked as blocked:
            if self._is_lasting(blocked, graph) and self._routes.add(blocked.route, graph.slices, blocked.keyframe):
                self._run.tell("note", blocked.message)
                raise GraphGrew from None
            raise

    def _is_lasting(self, blocked: Blocked, graph: KeyframeGraph) -> bool:
        """Where the solver itself has put all the blockers, other keyframes are tried before the graph grows."""
        unmoved = graph.slices[blocked.keyframe - 1].mode.unmoved
        if not unmoved.isdisjoint(blocked.blockers):
            return True
        self._run.rejections[blocked.message] += 1
        is_jointed = any(self.problem.layout.bodies[name].joint for name in blocked.blockers)
        return self._run.rejections[blocked.message] > (3 if is_jointed else 1)

    def justify(self, plan: Plan, known: Sequence[LearnedConflict]) -> list[tuple[str, LearnedConflict]]:
        return detours.justify(plan, self.builder, self.problem.pddl.goal_atoms, known)


def _spans(problem: Problem) -> bool:
    for action in problem.pddl.actions.values():
        added = problem.bindings.relations_in(effect.atom for effect in action.effects if effect.adds)
        if any(supports[1:] for supports in supports_in(added).values()):
            return True
    return False
