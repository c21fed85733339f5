"""A system handed to IPOPT: least cost, subject to its constraints."""

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.run import Run
from gnpp.nlp.ipopt import Point, SparseProblem, minimise
from gnpp.nlp.least_squares import TOLERANCE, Attempt
from gnpp.nlp.system import COLUMN, COLUMNS, EQUAL, PREFER, System

# The Gauss-Newton Hessian knows nothing of the constraints' curvature; this much stands in for it.
_STIFFNESS = 0.1
_FROM_FEASIBLE = {"max_iter": 12, "tol": 1e-2, "mu_init": 1e-4, "bound_push": 1e-4, "slack_bound_push": 1e-4}
_FROM_ANYWHERE = {"max_iter": 60, "tol": 1e-1, "mu_init": 1e-3}


def improve(system: System, start: Array, run: Run) -> Array:
    """A cheaper x near the feasible `start`. It may miss the constraints by a little."""
    return _optimise(system, start, run, _FROM_FEASIBLE)


def search(system: System, starts: Array, run: Run) -> Attempt:
    """What `least_squares.descend` does, by IPOPT alone: one start after another until one is feasible."""
    xs, residuals, feasible = [], [], False
    for start in starts:
        xs.append(_optimise(system, start, run, _FROM_ANYWHERE) if system.size and system.factors else start)
        residuals.append(system.evaluate(xs[-1][None]).residuals[0])
        if feasible := bool(np.abs(system.violations(residuals[-1])).max(initial=0) <= TOLERANCE):
            break
    return Attempt(np.array(xs), np.array(residuals), np.array([False] * (len(xs) - 1) + [feasible]))


def _optimise(system: System, start: Array, run: Run, options: dict[str, float]) -> Array:
    hard = system.kinds != PREFER
    rows, columns = system.pattern()
    entries = hard[rows]
    coupled = np.eye(system.size, dtype=bool)
    for first, width in set(map(tuple, system.blocks[:, [COLUMN, COLUMNS]].tolist())):
        own = system.columns[first : first + width]
        coupled[own[:, None], own] = True
    below = np.nonzero(np.tril(coupled))
    curvature: dict[bytes, Array] = {}

    def whole(free: Array) -> Array:
        return np.concatenate([free, start[system.size :]])

    def evaluate(free: Array) -> Point:
        xs = whole(free)[None]
        at = system.evaluate(xs)
        hessians, gradients = system.cost_model(xs, at)
        curvature.clear()
        curvature[free.tobytes()] = hessians[0]
        return Point(system.cost(xs, at.residuals)[0], gradients[0], at.residuals[0, hard], at.jacobians[0, entries])

    def hessian(free: Array, _multipliers: Array, cost_factor: float) -> Array:
        if free.tobytes() not in curvature:
            evaluate(free)
        return cost_factor * curvature[free.tobytes()][below] + _STIFFNESS * (below[0] == below[1])

    problem = SparseProblem(
        evaluate,
        (system.lower, system.upper),
        (np.where(system.kinds == EQUAL, -system.tolerances, -np.inf)[hard], system.tolerances[hard]),
        ((np.cumsum(hard) - 1)[rows[entries]], columns[entries]),
        hessian,
        (below[0], below[1]),
    )
    settings = options | {"constr_viol_tol": TOLERANCE / 2, "accept_after_max_steps": 4}
    run.counts["ipopt_solves"] += 1
    return whole(minimise(problem, start[: system.size], run, settings).x)
