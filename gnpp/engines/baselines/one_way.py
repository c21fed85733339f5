"""The engine `one-way`: logical plans in order of length, each blocked whole when its NLP fails."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from gnpp.base.run import Run
from gnpp.base.solution import Solution
from gnpp.conflicts.model import Model
from gnpp.engines.baselines import baseline
from gnpp.engines.models import model_of
from gnpp.graph.factors import Graph, Values
from gnpp.logic.facts import Plan
from gnpp.logic.search.planner import LogicalPlanner
from gnpp.nlp.presolve import Presolved
from gnpp.nlp.solver import FIRST_LOOK
from gnpp.scene.problem import Problem


@dataclass(frozen=True)
class Options(baseline.Options):
    search: str | None = None


class OneWay(baseline.Baseline):
    name = "one-way"

    def __init__(self, model: Model, run: Run, options: Options) -> None:
        super().__init__(model, run, options)
        self._planner = LogicalPlanner(model.task, run, options.search, shortest=True)

    def _propose(self) -> Plan | None:
        if (plan := self._planner.next_plan()) is not None:
            self._planner.forbid_plan(plan.actions)
        return plan

    def _keyframes(self, plan: Plan, graph: Graph) -> Values | None:
        whole = Presolved(graph)
        verdict = self._solver.solve(whole, FIRST_LOOK)
        if verdict.feasible:
            return whole.spread(verdict.values)
        self._reject(plan, graph, 0, len(plan.actions), FIRST_LOOK, verdict)
        return None

    def _retract(self, rejection: baseline.Rejection) -> None:
        self._planner.allow_plan(rejection.plan.actions)


def solutions(problem: Problem, run: Run, options: Options) -> Iterator[Solution]:
    with run.stage("start-up"):
        search = OneWay(model_of(problem, run, options.parallel), run, options)
    return search.solutions()
