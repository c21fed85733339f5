"""What the paper's two baselines share: they try plan after plan, and no conflict ever reaches their logic."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace

from gnpp.base.run import OutOfTime, Run
from gnpp.base.solution import Solution
from gnpp.conflicts import answers
from gnpp.conflicts.completion import Candidates
from gnpp.conflicts.extraction import Extractor, Infeasible, Techniques
from gnpp.conflicts.learned import Evidence, LearnedConflict
from gnpp.conflicts.model import Model
from gnpp.graph.factors import Graph, Values
from gnpp.graph.subgraphs import window
from gnpp.logic.facts import Pattern, Plan
from gnpp.nlp.presolve import Presolved
from gnpp.nlp.solver import CAREFUL, FIRST_LOOK, Effort, Solver, Verdict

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
    reason: LearnedConflict
    """It has no pattern, since the logic never hears of it."""


class Baseline(ABC):
    name: str

    def __init__(self, model: Model, run: Run, options: Options) -> None:
        self._model, self._run = model, run
        self._solver = Solver(model.family, run, options.screening)
        self._rejections: list[Rejection] = []
        self._candidates = Candidates(model, self._solver, run, self.name, self._keyframes)
        self._extractor = Extractor(self._solver, Techniques((), databases=False), run)
        self._recalled: deque[Plan] = deque()
        run.counts.update(logical_plans=0, nlps=0, conflicts=0)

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
                self._candidates.announce(plan)
                if solution := self._candidates.complete(plan):
                    yield replace(solution, stats=self._run.stats())
                self._recalled += self._candidates.resumed(no_other_plan=False)
            if self._rejections:
                answer = answers.ruled_out(self.name, self._run, self._reasons(), self._model.file)
            else:
                answer = answers.logic_fails(self.name, self._run, self._model.why_logic_fails())
        except OutOfTime:
            answer = answers.out_of_time(self.name, self._run, self._reasons(), False, self._candidates.last_failure)
        self._run.counts["conflicts"] = 0
        yield replace(answer, stats=self._run.stats(), conflicts=())

    def _next_plan(self) -> Plan | None:
        plans = self._run.counts["logical_plans"]
        # Ever more rarely, so that rechecks cost next to nothing.
        if plans >= _FIRST_RECHECK and plans.bit_count() == 1:
            self._recheck()
        while not self._recalled:
            with self._run.stage("search"):
                plan = self._propose()
            if plan is not None:
                return plan
            self._recalled += self._candidates.resumed(no_other_plan=True)
            if not self._recalled and not self._recheck():
                return None
        return self._recalled.popleft()

    def _reject(self, plan: Plan, graph: Graph, first: int, last: int, effort: Effort, verdict: Verdict) -> Rejection:
        stuck = max((factor.time for factor in verdict.misses), default=verdict.time)
        shown = [f for f in graph if f in verdict.misses or (f.time == stuck and f.binds and not f.tags)]
        reason = LearnedConflict(Pattern((), ()), *self._model.describe(Infeasible(shown, verdict.misses)))
        self._run.tell("conflict", reason.explanation)
        self._rejections.append(Rejection(plan, first, last, effort, sum(verdict.misses.values()), reason))
        return self._rejections[-1]

    def _recheck(self) -> bool:
        """Look harder at the rejection that came nearest to a solution. False if all have had the hardest look."""
        unconfirmed = [each for each in self._rejections if each.reason.evidence is Evidence.SUSPECTED]
        if not unconfirmed:
            return False
        rejection = min(unconfirmed, key=lambda each: (each.effort, each.miss))
        with self._run.stage("feasibility"):
            part = window(self._model.graph(rejection.plan), rejection.first, rejection.last)
            if rejection.effort is FIRST_LOOK:
                rejection.effort, stands = CAREFUL, not self._solver.solve(Presolved(part), CAREFUL).feasible
            else:
                weighed = replace(rejection.reason, graph=part)
                stands = self._extractor.weigh(weighed, self._model.is_combinatorial(part))
                rejection.reason = replace(weighed, graph=())
        if not stands:
            self._run.counts["retracted"] += 1
            self._run.tell("note", f"no longer taken as certain: {rejection.reason.explanation}")
            self._rejections.remove(rejection)
            self._retract(rejection)
        return True

    def _reasons(self) -> list[LearnedConflict]:
        return [rejection.reason for rejection in self._rejections]
