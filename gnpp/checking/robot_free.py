"""The check of a solution without robots: its plan, and its values against each constraint, with no solver."""

from collections.abc import Iterator

import numpy as np

from gnpp.base.solution import Solution
from gnpp.checking.samples import Fault
from gnpp.graph.factors import Factor
from gnpp.logic.pddl.definition import InvalidPlan
from gnpp.nlp.system import AT_MOST, EQUAL
from gnpp.robot_free.family import RuleFamily
from gnpp.robot_free.mapping import graph_of, name_of
from gnpp.robot_free.problem import RobotFreeProblem

TOLERANCE = 2e-4


def violations(problem: RobotFreeProblem, solution: Solution, family: RuleFamily) -> Iterator[Fault]:
    """Each test relies on those before it, so only the first may be taken."""
    if solution.status != "solved":
        yield Fault(f"its status is {solution.status}, so it holds no plan")
    try:
        states = problem.pddl.replay(step.action for step in solution.plan).states
    except InvalidPlan as fault:
        yield Fault(fault.cause)
    for name, quantity in problem._quantities.items():
        rows, shape = solution.values.get(name), (len(states), *quantity.lower.shape)
        if rows is None or rows.shape != shape:
            yield Fault(f"{name} needs values of the shape {shape}")
            return
        within = (rows >= quantity.lower - TOLERANCE) & (rows <= quantity.upper + TOLERANCE)
        if not within.all():
            yield Fault(f"{name} is outside its bounds", int(np.argwhere(~within)[0, 0]))
    for factor in graph_of(problem, states):
        if not (miss := _miss(problem, solution, family, factor)) <= TOLERANCE:
            yield Fault(f"{name_of(factor)} is violated by {miss:.3g}", factor.time, factor.things)


def _miss(problem: RobotFreeProblem, solution: Solution, family: RuleFamily, factor: Factor) -> float:
    values = [solution.values[variable.name][variable.time] for variable in factor.variables]
    if factor.is_equal or factor.is_ref:
        wanted = values[1] if factor.is_equal else problem._quantities[factor.variables[0].name].start
        return float(np.abs(values[0] - wanted).max())
    function = family.function(factor.data)
    residuals, kinds = function(np.concatenate(values, axis=None)[None])[0, :, 0], function.rows[:, 0]
    return float(np.concatenate([np.abs(residuals[kinds == EQUAL]), residuals[kinds == AT_MOST]]).max(initial=0))
