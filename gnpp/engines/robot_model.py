"""Problems with robots, as a `Model` for the loop."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from gnpp.base.errors import InputError
from gnpp.base.run import Run
from gnpp.base.solution import Solution
from gnpp.base.words import listed
from gnpp.checking.effects import gives_several_supports
from gnpp.conflicts.extraction import Infeasible
from gnpp.conflicts.failures import Blocked
from gnpp.conflicts.learned import LearnedConflict, proof
from gnpp.conflicts.model import Model
from gnpp.conflicts.relaxations import Ladder, read_ladder
from gnpp.graph.factors import Approximation, Graph, Values
from gnpp.keyframes import assumptions, detours, explanations
from gnpp.keyframes.builder import GraphBuilder, KeyframeGraph
from gnpp.keyframes.constants import SceneConstants
from gnpp.keyframes.crowds import Crowds
from gnpp.keyframes.drives import EASY_REACH, with_drives
from gnpp.keyframes.family import KeyframeFamily
from gnpp.keyframes.fingerprints import SceneFingerprints
from gnpp.keyframes.frames import frames_of
from gnpp.keyframes.margins import ROUTE
from gnpp.keyframes.proofs import Prover
from gnpp.keyframes.readout import attempt_of, keyframes_of
from gnpp.keyframes.routes import Route, Routes
from gnpp.logic.facts import Atom, Plan
from gnpp.logic.pddl.diagnosis import why_logic_fails
from gnpp.logic.pddl.scope import WHOLE
from gnpp.logic.pddl.task import translate
from gnpp.logic.search.planner import LogicalPlanner
from gnpp.motion.finish import finish
from gnpp.relations.bindings import RESERVED
from gnpp.scene import built_in
from gnpp.scene.problem import Problem
from gnpp.scene.scope import first_scope

_TAGS = ("robot", "time", "collision", "bystander")


class RobotModel(Model):
    """Without `parallel`, the robots move one at a time. If it is `lazy`, the task begins with the bodies that the goal
    is about, and a path that movable bodies bar becomes part of the graph."""

    def __init__(self, problem: Problem, run: Run, parallel: bool = True, lazy: bool = False) -> None:
        self.problem, self.file, self._run, self._parallel, self._lazy = (
            problem,
            problem.layout.file,
            run,
            parallel,
            lazy,
        )
        spans = gives_several_supports(problem.pddl, problem.bindings)
        self._scope = first_scope(problem) if lazy and not spans else WHOLE
        self.task = translate(problem.pddl, run, self._scope)
        self._constants = constants = SceneConstants(problem.bindings, self.task)
        self._builder, self._goal = GraphBuilder(constants), frozenset(problem.pddl.goal_atoms)
        start = problem.bindings.mode(self.task.initial)
        self._start = start.holds
        self._blocks = {name: problem.layout.bodies[name] for name in problem.layout.movable}
        self._blocks = {name: self._blocks[name] for name in built_in.blocks_of(problem.pddl) if name in self._blocks}
        self.family, self.fingerprints = KeyframeFamily(constants), SceneFingerprints(constants)
        self._prover = Prover(constants, start, self._goal)
        self._crowds, self._routes = Crowds(constants, run), Routes()

    def ladder(self, name: str) -> Ladder:
        return read_ladder(name, (*_TAGS, *sorted(self.problem.bindings.kinds.keys() - RESERVED)))

    def graph(self, plan: Plan) -> Graph:
        slices = self._builder.slices(plan)
        self._crowds.arrange(slices)
        for keyframe in slices:
            keyframe.factors += self._routes.factors(keyframe)
        return KeyframeGraph(slices)

    def connect(
        self, plan: Plan, graph: Graph, values: Values, engine: str, rng: np.random.Generator, effort: int
    ) -> Solution:
        assert isinstance(graph, KeyframeGraph)
        keyframes = keyframes_of(plan, graph.slices, values, self._constants)
        options = {
            "parallel": self._parallel,
            "effort": effort,
            "immovable": self._routes.immovable if self._lazy else None,
        }
        return finish(self.problem, keyframes, self._run, engine, rng, **options)

    def prior_conflicts(self, plan: Plan | None = None) -> list[LearnedConflict]:
        holding = self._constants.holding
        if plan is None:
            wanted = [hold for holds in holding.values() for hold in holds if hold.atom in self._goal]
            first_or_last = dict.fromkeys([*self._start.values(), *wanted])
            order = assumptions.lower_first(self.problem.layout, wanted)
            return [*self._prover.at_the_start(), *self._crowds.proofs([wanted, first_or_last]), *order]
        modes = self._builder.modes(plan)
        crowds = self._crowds.proofs(mode.holds.values() for mode in modes)
        return [*self._prover.about(plan, modes), *crowds, *assumptions.towers(self._blocks, holding, plan)]

    def analogues(self, learned: LearnedConflict) -> list[LearnedConflict]:
        return list(assumptions.put_back(learned, self._start.values()))

    def augmented(self, plan: Plan) -> Plan:
        return with_drives(plan, self.task, self._builder, EASY_REACH)

    def lacks_actions(self, plan: Plan) -> bool:
        return with_drives(plan, self.task, self._builder, 1.0) is not plan

    def is_combinatorial(self, conflict: Graph) -> bool:
        """There are many routes, and many ways to arrange three bodies on one support."""
        frames = (frame for factor in conflict for frame in frames_of(factor.data))
        sharing: dict[str, set[str]] = {}
        for hold in (frame.hold for frame in frames if frame.variable and frame.hold):
            if hold.relation.by_gravity:
                sharing.setdefault(hold.parent, set()).add(hold.child)
        return any(factor.label[0] == ROUTE for factor in conflict) or any(len(each) > 2 for each in sharing.values())

    def add_route(self, failure: Blocked, graph: Graph) -> bool:
        assert isinstance(graph, KeyframeGraph) and isinstance(failure.route, Route)
        return self._lazy and self._routes.add(failure.route, graph.slices, failure.keyframe)

    def retract(self, conflict: Graph) -> None:
        self._routes.drop(conflict)

    def extend_scope(self, names: Iterable[str] | None = None) -> bool:
        scope = self._scope.wider() if names is None else self._scope.including(names)
        if scope == self._scope:
            return False
        try:
            self._scope, self.task = scope, translate(self.problem.pddl, self._run, scope)
        except InputError as error:
            self._run.give_up(f"Gave up: no plan was found with a part of the objects, and with all, {error.cause}.")
        self._constants.admit(self.task)
        return True

    def penalty(self, atom: Atom) -> float:
        rooms = (relation.room for relation in self.problem.bindings.relations_of(atom))
        return max((min(4 * room.share, 1) for room in rooms if room), default=0.0)

    def describe(self, conflict: Infeasible) -> tuple[str, tuple[str, ...]]:
        return explanations.describe(conflict, self.problem.layout)

    def picture(self, conflict: Infeasible) -> dict[str, Any]:
        return attempt_of(conflict, self._constants)

    def justify(self, plan: Plan, known: Sequence[LearnedConflict]) -> list[tuple[str, LearnedConflict]]:
        return detours.justify(plan, self._builder, self.problem.pddl.goal_atoms, known)

    def omissions(self, blocking: Sequence[LearnedConflict]) -> list[LearnedConflict]:
        if not (wider := built_in.with_any_target(self.problem.pddl, self.problem.layout)):
            return []
        planner = LogicalPlanner(translate(wider, self._run), self._run)
        for learned in blocking:
            planner.forbid(learned.pattern)
        if planner.next_plan() is None:
            return []
        reserved = Approximation("a target takes only a body that starts there, or whose goal it is")
        return [proof("no body is set down on a target on its way", (), unless=[reserved])]

    def why_logic_fails(self) -> str:
        """The built-in domain is ours, so its words stay out of it, and what it cannot do is no fact."""
        if self.problem.pddl.domain_text != built_in.domain_text():
            return why_logic_fails(translate(self.problem.pddl.outer or self.problem.pddl, self._run))
        facts = filter(None, self.task.contradictory_goals() or [self.task.unreachable_goal()])
        relations = [relation for fact in facts for relation in self.problem.bindings.relations_of(fact.atom)[:1]]
        what = listed(map(repr, relations)) + " at once" * (len(relations) > 1) if relations else "all of it at once"
        if (
            len(relations) == 2
            and relations[0].child == relations[1].child != ""
            and not all(r.grips for r in relations)
        ):
            return f"the goal needs {what}, and a body has one parent at a time"
        raise InputError(
            f"goal: gnpp has no actions that bring about {what}", self.file, self.problem.layout.lines.get("")
        )
