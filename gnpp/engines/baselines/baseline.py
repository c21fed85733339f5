"""What the paper's two baselines share: they try plan after plan, and no conflict ever reaches their logic."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace

from gnpp.base.run import OutOfTime, Run
from gnpp.base.solution import Solution, Status
from gnpp.conflicts.completion import Candidates
from gnpp.conflicts.extraction import Infeasible
from gnpp.conflicts.model import Model
from gnpp.graph.factors import Graph, Values
from gnpp.graph.subgraphs import window
from gnpp.logic.facts import Plan
from gnpp.logic.pddl.diagnosis import why_logic_fails
from gnpp.nlp.presolve import Presolved
from gnpp.nlp.solver import CAREFUL, FIRST_LOOK, HARD, Effort, Solver, Verdict

_HARDER = {FIRST_LOOK: CAREFUL, CAREFUL: HARD}
_FIRST_RECHECK = 16


@dataclass(frozen=True)
class Options:
    """See docs/experiments.md."""

    screening: bool = True
    parallel: bool = True


@dataclass(eq=False)
class Rejection:
    """With `effort`, the solver found no values for keyframes `first` to `last` of `plan`, and came within `miss`."""

    plan: Plan
    first: int
    last: int
    effort: Effort
    miss: float
    reason: str


class Baseline(ABC):
    name: str

    def __init__(self, model: Model, run: Run, options: Options) -> None:
        self._model, self._run = model, run
        self._solver = Solver(model.family, run, options.screening)
        self._rejections: list[Rejection] = []
        self._candidates = Candidates(model, self._solver, run, self.name)
        self._recalled: deque[Plan] = deque()

    @abstractmethod
    def _propose(self) -> Plan | None:
        """The shortest plan that is neither rejected nor already proposed."""

    @abstractmethod
    def _keyframes(self, plan: Plan, graph: Graph) -> Values | None:
        """Values for all variables of the plan's graph, or None after a rejection."""

    @abstractmethod
    def _retract(self, rejection: Rejection) -> None:
        """It was wrong, so what it ruled out must be proposed again. The solver remembers the values that it found."""

    def solutions(self) -> Iterator[Solution]:
        try:
            while (plan := self._next_plan()) is not None:
                if solution := self._try(plan):
                    yield replace(solution, stats=self._run.stats())
        except OutOfTime:
            yield self._answer("timeout", self._candidates.out_of_time())
        else:
            failing = "every sequence of actions that achieves the goal fails"
            yield self._answer(
                "no_plan", f"No plan exists: {failing if self._rejections else why_logic_fails(self._model.task)}."
            )

    def _next_plan(self) -> Plan | None:
        plans = self._run.counts["logical_plans"]
        if (
            plans >= _FIRST_RECHECK and plans.bit_count() == 1
        ):  # Ever more rarely, so that rechecks cost next to nothing.
            self._recheck()
        while not self._recalled:
            with self._run.stage("search"):
                plan = self._propose()
            if plan is not None:
                return plan
            if self._candidates.set_aside:
                self._recalled += self._candidates.recall()
            elif not self._recheck():
                return None
        return self._recalled.popleft()

    def _try(self, plan: Plan) -> Solution | None:
        self._candidates.announce(plan)
        with self._run.stage("feasibility"):
            graph = self._model.graph(plan)
            values = self._keyframes(plan, graph)
        solution = None if values is None else self._candidates.complete(plan, graph, values)
        if self._candidates.is_crowded:
            self._recalled += self._candidates.recall()
        return solution

    def _reject(self, plan: Plan, graph: Graph, first: int, last: int, effort: Effort, verdict: Verdict) -> Rejection:
        stuck = max((factor.time for factor in verdict.misses), default=verdict.time)
        shown = [f for f in graph if f in verdict.misses or (f.time == stuck and f.binds and not f.tags)]
        reason, _ = self._model.describe(Infeasible(shown, verdict.misses))
        self._run.tell("conflict", reason)
        self._rejections.append(Rejection(plan, first, last, effort, sum(verdict.misses.values()), reason))
        return self._rejections[-1]

    def _recheck(self) -> bool:
        """Look harder at the rejection that came nearest to a solution. False if all have had the hardest look."""
        unconfirmed = [rejection for rejection in self._rejections if rejection.effort in _HARDER]
        if not unconfirmed:
            return False
        rejection = min(unconfirmed, key=lambda each: (each.effort, each.miss))
        rejection.effort = _HARDER[rejection.effort]
        with self._run.stage("feasibility"):
            part = Presolved(window(self._model.graph(rejection.plan), rejection.first, rejection.last))
            verdict = self._solver.solve(part, rejection.effort)
        if verdict.feasible:
            self._run.counts["retracted"] += 1
            self._run.tell("note", f"no longer taken as certain: {rejection.reason}")
            self._rejections.remove(rejection)
            self._retract(rejection)
        return True

    def _answer(self, status: Status, heading: str) -> Solution:
        heading += " Where the solver came to rest:" if self._rejections else ""
        return self._candidates.answer(status, heading, (rejection.reason for rejection in self._rejections))
