"""Problems without robots, as a `Model` for the loop."""

from __future__ import annotations

import numpy as np

from gnpp.base.run import Run
from gnpp.base.solution import Solution, Step
from gnpp.checking.robot_free import violations
from gnpp.conflicts.extraction import Infeasible
from gnpp.conflicts.failures import Rejected
from gnpp.conflicts.model import Model
from gnpp.conflicts.relaxations import Ladder, ladder_of, read_ladder
from gnpp.graph.factors import Graph, Values
from gnpp.logic.facts import Plan, spell
from gnpp.logic.pddl.task import translate
from gnpp.robot_free.family import RuleFamily
from gnpp.robot_free.mapping import graph_of, name_of
from gnpp.robot_free.problem import RobotFreeProblem


class RobotFreeModel(Model):
    family: RuleFamily

    def __init__(self, problem: RobotFreeProblem, run: Run) -> None:
        self._problem, self._run = problem, run
        self.task, self.family = translate(problem.pddl, run), RuleFamily()

    def ladder(self, name: str) -> Ladder:
        return ladder_of(self._problem._rungs) if name == "default" else read_ladder(name, self._problem._known_tags())

    def graph(self, plan: Plan) -> Graph:
        return graph_of(self._problem, plan.states)

    def describe(self, conflict: Infeasible) -> tuple[str, tuple[str, ...]]:
        graph, misses, _ = conflict
        *others, last = [name_of(factor) for factor in graph if not factor.is_equal]
        words = f"{', '.join(others)} and {last} cannot hold together" if others else f"{last} cannot hold"
        if misses and not (worst := max(misses, key=misses.__getitem__)).is_ref:
            words += f": the nearest attempt misses {name_of(worst)} by {misses[worst]:.3g}"
        return words, tuple(dict.fromkeys(thing for factor in graph for thing in factor.things))

    def connect(
        self, plan: Plan, graph: Graph, values: Values, engine: str, rng: np.random.Generator, effort: int
    ) -> Solution:
        """A variable that no factor of a state names keeps its value, or else begins between its bounds."""
        found, tables = {(variable.name, variable.time): value for variable, value in values.items()}, {}
        for name, quantity in self._problem._quantities.items():
            rows = [np.full(quantity.lower.size, 0.5)]
            for time in range(len(plan.states)):
                rows.append(found.get((name, time), rows[-1]))
            tables[name] = np.array([quantity.unscaled(row) for row in rows[1:]])
        steps = tuple(Step(spell(action), index) for index, action in enumerate(plan.actions, 1))
        solution = Solution(
            "solved", engine, steps, np.arange(len(steps) + 1.0), values=tables, stats=self._run.stats()
        )
        if violation := next(violations(self._problem, solution, self.family), None):
            raise Rejected(violation.sample or 0, violation.message, violation.things)
        return solution
