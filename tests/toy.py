"""Graph-NLPs without robots. Those that are linear have an exact judge of feasibility."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

from gnpp.graph.factors import EXACT, Factor, Variable, equal, variables_of
from gnpp.logic.facts import Fact
from gnpp.nlp.presolve import Presolved
from gnpp.nlp.system import COLUMN, COLUMNS, ENTRY, ROW, ROWS, System, row_table

BOUND = 10.0


class Constraint(NamedTuple):
    """`function` takes all variables in a row, and gives the residuals and their Jacobian."""

    rows: np.ndarray
    function: Callable


def variable(name, time=0, size=1, bound=BOUND, **rest):
    return Variable(name, time, np.full(size, -bound), np.full(size, bound), **rest)


def factor(label, variables, rows, function, causes=(), **rest):
    time = max(v.time for v in variables)
    return Factor(
        tuple(map(str, label)),
        time,
        tuple(variables),
        tuple(causes),
        Constraint(rows, function),
        **{"tolerance": EXACT} | rest,
    )


def between(x, low, high, causes=(), **rest):
    def function(value):
        return np.array([low - value[0], value[0] - high]), np.array([[-1.0], [1.0]])

    return factor(("between", x.name, low, high), [x], row_table(at_most=2), function, causes, **rest)


def within(x, y, distance, causes=(), **rest):
    slopes = np.array([[1.0, -1.0], [-1.0, 1.0]])
    label = ("within", x.name, y.name, distance)
    return factor(label, [x, y], row_table(at_most=2), lambda v: (slopes @ v - distance, slopes), causes, **rest)


def on_circle(point, centre, radius):
    def function(value):
        offset = value - centre
        return np.array([offset @ offset - radius**2]), 2 * offset[None]

    return factor(("circle", point.name, centre, radius), [point], row_table(equal=1), function)


def near(point, goal):
    """A cost."""
    slopes = np.eye(len(goal))
    return factor(("near", point.name, goal), [point], row_table(prefer=len(goal)), lambda v: (v - goal, slopes))


class ToyFamily:
    most_backtracks = 6

    def rows(self, factor):
        return factor.data.rows

    def bind(self, system):
        return _Evaluator(system)


class _Evaluator:
    def __init__(self, system):
        self._system = system

    def evaluate(self, xs, residuals, jacobians):
        system, indices = self._system, np.arange(xs.shape[1])
        for factor, block in zip(system.factors, system.blocks):
            reads = np.concatenate([indices[system.span(v)] for v in factor.variables])
            scatter = reads[:, None] == system.columns[block[COLUMN] :][: block[COLUMNS]]
            for x, residual, jacobian in zip(xs, residuals, jacobians):
                residual[block[ROW] :][: block[ROWS]], slopes = factor.data.function(x[reads])
                jacobian[block[ENTRY] :][: block[ROWS] * block[COLUMNS]] = (slopes @ scatter).ravel()

    def seed(self, xs, redraw, rng):
        for v, rows in redraw.items():
            xs[rows, self._system.span(v)] = rng.uniform(v.lower, v.upper, (rows.sum(), len(v.lower)))


def system_of(graph, values=None):
    presolved = Presolved(graph)
    factors = [factor for factor in presolved.reads if not factor.is_ref]
    return System(ToyFamily(), presolved, factors, presolved.variables, presolved.pinned | (values or {}))


def is_feasible(graph):
    """Exact, for linear inequalities and `Equal` on scalars."""
    variables = variables_of(graph)
    if not variables:
        return True
    matrix, limits = [], []
    for factor in graph:
        at_zero, slopes = _linearised(factor, np.zeros(len(factor.variables)))
        matrix += list(slopes @ [[own is v for v in variables] for own in factor.variables])
        limits += list(-at_zero)
    return linprog(np.zeros(len(variables)), matrix, limits, bounds=(-BOUND, BOUND)).status == 0


def satisfies(values, graph):
    residuals = (_linearised(f, np.concatenate([values[v] for v in f.variables]))[0] for f in graph)
    return all(residual.max() <= 2e-4 for residual in residuals)


def _linearised(factor, x):
    return (within(*factor.variables, 0) if factor.is_equal else factor).data.function(x)


SWITCHES = {"low": 0.25, "high": 0.25, "kept": 0.5, "slow": 0.4, "tied": 0.4, "parked": 0.3}
"""The atoms of `lift_graph`, and how often each is true in `random_states`."""


def random_states(rng, length):
    states = [{(name,) for name, share in SWITCHES.items() if rng.random() < share} for _ in range(length)]
    return [frozenset(state - {("low",)} if ("high",) in state and rng.random() < 0.9 else state) for state in states]


def lift_graph(states):
    """A lift is `low` or `high`, and is `kept` still or moves `slow`ly until the next state.

    Its counterweight may be `tied` to it, or `parked` at the top. The weight's variables have the tag "weight".
    """
    graph, lifts = [], [variable("lift", time) for time in range(len(states))]
    for time, (state, lift) in enumerate(zip(states, lifts)):
        weight, later = variable("weight", time, tags=frozenset({"weight"})), lifts[time + 1 : time + 2]
        cause = {name: ((time, Fact((name,))),) for name in SWITCHES}
        factors = {
            "low": [between(lift, 0, 1, cause["low"])],
            "high": [between(lift, 3.5, 4.5, cause["high"])],
            "kept": [equal(lift, then, cause["kept"]) for then in later],
            "slow": [within(lift, then, 1, cause["slow"]) for then in later],
            "tied": [within(lift, weight, 1, cause["tied"])],
            "parked": [between(weight, 4.25, 5, cause["parked"])],
        }
        graph += [factor for name in SWITCHES if (name,) in state for factor in factors[name]]
    return sorted(graph, key=lambda factor: factor.time)


def states_of(*words):
    return [frozenset((name,) for name in state.split()) for state in words]
