"""From a plan to a checked solution: keyframes, then paths, and after each failure the remedy that the policy names."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from gnpp.base.run import Run
from gnpp.base.solution import Solution
from gnpp.conflicts.failures import Blocked, MotionFailure
from gnpp.conflicts.model import Model
from gnpp.conflicts.policy import Policy, Remedy
from gnpp.graph.factors import Graph, Values, variables_of
from gnpp.logic.facts import Plan, spell
from gnpp.nlp.presolve import Presolved
from gnpp.nlp.solver import RESAMPLING, Solver

_REFINEMENTS, _NEAR_BEST = 3, 1.2

KeyframeSearch = Callable[[Plan, Graph], Values | None]
"""Gives values for all variables of a plan's graph, or None if it has a conflict. It may raise `NoKeyframes`."""


class _Solved(NamedTuple):
    seconds: float
    plan: Plan
    graph: Graph
    values: Values


class Candidates:
    """Counts and completes the plans of one run, and keeps those that are `postponed`."""

    def __init__(self, model: Model, solver: Solver, run: Run, engine: str, search: KeyframeSearch) -> None:
        self._model, self._solver, self._run, self._engine, self._search = model, solver, run, engine, search
        self._policy = Policy()
        self.postponed: list[Plan] = []
        self.last_failure: MotionFailure | None = None
        self._latest: _Solved | None = None
        self._best: _Solved | None = None

    def announce(self, plan: Plan) -> None:
        self._run.counts["logical_plans"] += 1
        actions, number = tuple(map(spell, plan.actions)), self._run.counts["logical_plans"]
        self._run.tell("plan", f"plan {number}: {' '.join(actions) or 'no action'}", actions)

    def complete(self, plan: Plan, is_optional: bool = False) -> Solution | None:
        """None if the plan has a conflict, or is postponed. One that `is_optional` is a part of the one last solved."""
        self._policy.begin_plan(is_optional)
        values = None
        while True:
            try:
                if values is None:
                    with self._run.stage("feasibility"):
                        graph = self._model.graph(plan)
                        if (values := self.reused(graph) if is_optional else self._search(plan, graph)) is None:
                            return None
                    presolved, polished = Presolved(graph), Values()
                values = polished = self._polished(presolved, values, polished)
                solution = self._connect(plan, presolved, values)
            except MotionFailure as failure:
                self._run.counts["path_failures"] += 1
                self.last_failure, remedy = failure, self._policy.remedy(failure)
                self._run.tell("note", f"{failure}; {_NEXT[remedy]}")
                if remedy is Remedy.GIVE_UP:
                    self._run.give_up(f"Gave up: again and again, {failure}.")
                if remedy is Remedy.POSTPONE or values is None:
                    self.postponed += [] if is_optional else [plan]
                    return None
                grew = (
                    remedy is Remedy.ADD_ROUTE
                    and isinstance(failure, Blocked)
                    and self._model.add_route(failure, graph)
                )
                values = None if grew else self._resampled(presolved, values, failure.keyframe)
            else:
                self._solver.remember(presolved, values)
                self._latest = _Solved(solution.time.max(initial=0), plan, graph, presolved.spread(values))
                return solution

    def reused(self, graph: Graph) -> Values | None:
        """Keyframes that are those of the last solution wherever they can be, since those are known to have paths."""
        verdict = self._solver.solve(presolved := Presolved(graph))
        return presolved.spread(verdict.values) if verdict.feasible else None

    def resumed(self, no_other_plan: bool) -> list[Plan]:
        """The postponed plans, if it is their turn again."""
        if not self._policy.resumes(len(self.postponed), no_other_plan):
            return []
        plans, self.postponed = self.postponed, []
        return plans

    @property
    def has_solution(self) -> bool:
        """Whether there is a solution to refine."""
        return bool(self._latest or self._best)

    def refinements(self) -> Iterator[tuple[Plan, Solution]]:
        """Solutions with less travel between keyframes: for the quickest plan so far, and one that may come to be."""
        latest, self._latest = self._latest, None
        is_near_best = latest and (not self._best or latest.seconds < _NEAR_BEST * self._best.seconds)
        for solved in filter(None, [latest if is_near_best else None, self._best]):
            presolved = Presolved(solved.graph)
            for _ in range(_REFINEMENTS):
                with self._run.stage("keyframe polish"):
                    values = self._solver.reconsider(presolved, solved.values)
                with suppress(MotionFailure):
                    found = self._connect(solved.plan, presolved, self._polished(presolved, values, {}))
                    if found.time.max(initial=0) < solved.seconds:
                        solved = solved._replace(seconds=float(found.time[-1]), values=presolved.spread(values))
                        yield solved.plan, found
            self._best = solved if not self._best or solved.seconds < self._best.seconds else self._best

    def _polished(self, graph: Presolved, values: Values, done: Values) -> Values:
        with self._run.stage("keyframe polish"):
            return self._solver.polish(graph, {variable: values[variable] for variable in graph.readers}, done)

    def _connect(self, plan: Plan, graph: Presolved, values: Values) -> Solution:
        rng = np.random.default_rng([self._run.seed, 2, self._run.counts["nlps"]])
        return self._model.connect(plan, graph.graph, graph.spread(values), self._engine, rng, self._policy.effort)

    def _resampled(self, graph: Presolved, values: Values, keyframe: int) -> Values:
        # A keyframe at which a base only stops has no constraints of its own, so the nearest that have count.
        bonds = [factor for factor in graph.graph if factor.binds and not factor.tags]
        before = max((factor.time for factor in bonds if factor.time < keyframe), default=0)
        after = min((factor.time for factor in bonds if factor.time >= keyframe), default=0)
        freed = {graph.classes[v] for v in variables_of(f for f in bonds if f.time in (before, after))}
        with self._run.stage("feasibility"):
            verdict = self._solver.solve(graph, RESAMPLING, {v: x for v, x in values.items() if v not in freed})
        return verdict.values if verdict.feasible else values


_NEXT = {
    Remedy.ADD_ROUTE: "adding that route to the graph",
    Remedy.RESAMPLE: "trying other keyframes",
    Remedy.POSTPONE: "this plan is postponed",
    Remedy.GIVE_UP: "giving up",
}
