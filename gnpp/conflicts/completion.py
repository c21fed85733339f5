"""From feasible keyframes to a solution, trying other keyframes where the first cannot be connected."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from gnpp.base.run import Run
from gnpp.base.solution import Solution, Status
from gnpp.conflicts.model import GraphGrew, Model, MotionFailure
from gnpp.graph.factors import Graph, Values, variables_of
from gnpp.logic.facts import Plan, spell
from gnpp.nlp.presolve import Presolved
from gnpp.nlp.solver import DIFFERENT, Solver

MOST_REASONS = 6
_TRIES_PER_KEYFRAME = 5
_REFINEMENTS, _HOPEFUL = 3, 1.2


class _Solved(NamedTuple):
    seconds: float
    plan: Plan
    graph: Graph
    values: Values


def complete(
    model: Model, solver: Solver, plan: Plan, graph: Graph, values: Values, run: Run, engine: str, effort: int = 1
) -> Solution:
    """`values` are for all variables of `graph`. Raises `MotionFailure`."""
    presolved = Presolved(graph)
    rng = np.random.default_rng([run.seed, 2, run.counts["nlps"]])
    merged, failures = {variable: values[variable] for variable in presolved.readers}, list[int]()
    polished: Values = {}
    while True:
        with run.stage("keyframe polish"):
            merged = polished = solver.polish(presolved, merged, polished)
        try:
            return model.complete(plan, graph, presolved.spread(merged), engine, rng, effort)
        except MotionFailure as failure:
            run.counts["path_failures"] += 1
            failures.append(failure.keyframe)
            if failures.count(failure.keyframe) >= _TRIES_PER_KEYFRAME:
                raise
            run.tell("note", f"{failure}; trying other keyframes")
            # A keyframe at which a base only stops has no constraints of its own, so the nearest that have count.
            bonds = [factor for factor in graph if factor.binds and not factor.tags]
            before = max((factor.time for factor in bonds if factor.time < failure.keyframe), default=0)
            after = min((factor.time for factor in bonds if factor.time >= failure.keyframe), default=0)
            anew = {presolved.classes[v] for v in variables_of(f for f in bonds if f.time in (before, after))}
            with run.stage("feasibility"):
                verdict = solver.solve(presolved, DIFFERENT, {v: x for v, x in merged.items() if v not in anew})
            merged = verdict.values if verdict.feasible else merged


class Candidates:
    """Counts and completes the plans of one run. A plan whose motion is not found is set aside, and comes back with
    more `effort`: when no other is left, or when so many wait that longer and longer variants are no way out."""

    def __init__(self, model: Model, solver: Solver, run: Run, engine: str) -> None:
        self._model, self._solver, self._run, self._engine = model, solver, run, engine
        self.effort, self.last_failure = 1, ""
        self.set_aside: list[Plan] = []
        self._latest: _Solved | None = None
        self._best: _Solved | None = None
        run.counts.update(logical_plans=0, nlps=0, conflicts=0)

    @property
    def count(self) -> int:
        return self._run.counts["logical_plans"]

    @property
    def is_crowded(self) -> bool:
        return len(self.set_aside) > 2 * self.effort

    def announce(self, plan: Plan) -> None:
        self._run.counts["logical_plans"] += 1
        actions = tuple(map(spell, plan.actions))
        self._run.tell("plan", f"plan {self.count}: {' '.join(actions) or 'no action'}", actions)

    def complete(self, plan: Plan, graph: Graph, values: Values) -> Solution | None:
        try:
            solution = complete(self._model, self._solver, plan, graph, values, self._run, self._engine, self.effort)
        except MotionFailure as failure:
            self.postpone(plan, failure.message)
            return None
        self._latest = _Solved(solution.time.max(initial=0), plan, graph, values)
        return solution

    @property
    def has_solution(self) -> bool:
        """Whether there is a solution to refine."""
        return bool(self._latest or self._best)

    def refinements(self) -> Iterator[tuple[Plan, Solution]]:
        """Solutions with less travel between keyframes: for the quickest plan so far, and one that may come to be."""
        latest, self._latest = self._latest, None
        hopeful = latest and (not self._best or latest.seconds < _HOPEFUL * self._best.seconds)
        for solved in filter(None, [latest if hopeful else None, self._best]):
            presolved = Presolved(solved.graph)
            for _ in range(_REFINEMENTS):
                with self._run.stage("keyframe polish"):
                    values = presolved.spread(self._solver.reconsider(presolved, solved.values))
                with suppress(MotionFailure, GraphGrew):
                    found = complete(
                        self._model, self._solver, solved.plan, solved.graph, values, self._run, self._engine
                    )
                    if found.time.max(initial=0) < solved.seconds:
                        solved = solved._replace(seconds=float(found.time[-1]), values=values)
                        yield solved.plan, found
            self._best = solved if not self._best or solved.seconds < self._best.seconds else self._best

    def postpone(self, plan: Plan, failure: str) -> None:
        self._run.tell("conflict", f"{failure}; this plan is set aside")
        self.set_aside.append(plan)
        self.last_failure = failure

    def recall(self) -> list[Plan]:
        plans, self.set_aside, self.effort = self.set_aside, [], self.effort + 1
        return plans

    def out_of_time(self) -> str:
        last = f" The last that had no conflict failed so: {self.last_failure}." if self.last_failure else ""
        return f"Out of time after {self.count} candidate plan{'' if self.count == 1 else 's'}.{last}"

    def answer(self, status: Status, heading: str, reasons: Iterable[str]) -> Solution:
        reasons = list(dict.fromkeys(reasons))
        lines = [heading, *(f"- {reason}" for reason in reasons[:MOST_REASONS])]
        if len(reasons) > MOST_REASONS:
            lines.append(f"- and {len(reasons) - MOST_REASONS} more conflicts")
        return Solution(status, self._engine, stats=self._run.stats(), explanation="\n".join(lines))
