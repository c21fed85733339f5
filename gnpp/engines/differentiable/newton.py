"""Damped Gauss-Newton with bounds. Each segment touches two knots, so the system is block tridiagonal."""

import numpy as np
from scipy.linalg import LinAlgError, blas, lapack

from gnpp.base.arrays import Array
from gnpp.base.run import Run
from gnpp.engines.differentiable.objective import Evaluation, Objective, Penalties

_FIRST_DAMPING, _LEAST_DAMPING, _MOST_DAMPING = 3.0, 0.02, 1e5
_STALL = 0.01
"""Three steps in a row that each gain less than this share of the cost end a descent."""


def minimise(
    objective: Objective, trajectory: Array, bounds: Array, penalties: Penalties, iterations: int, run: Run
) -> Evaluation:
    """`bounds` holds a lower and an upper trajectory; an entry where they are equal is fixed."""
    at = objective.at(np.clip(trajectory, *bounds), penalties)
    damping, stalled, model = _FIRST_DAMPING, 0, None
    for _ in range(iterations):
        run.check_time()
        run.counts["iterations"] += 1
        diagonal, beside, slope = model = model or _blocks(at, bounds)
        # Damping in proportion to the cost keeps far steps short and near ones long.
        step = solve_blocks(diagonal, beside, -slope, damping * at.cost / len(beside) + 1e-10)
        trial = objective.at(np.clip(at.trajectory + step, *bounds), penalties)
        if trial.cost < at.cost:
            stalled = stalled + 1 if trial.cost > (1 - _STALL) * at.cost else 0
            at, model, damping = trial, None, max(damping / 2.5, _LEAST_DAMPING)
        else:
            damping *= 5
        if stalled == 3 or damping > _MOST_DAMPING:
            break
    return at


def _blocks(at: Evaluation, bounds: Array) -> tuple[Array, Array, Array]:
    """The Hessian's blocks on and above the diagonal, and the gradient, without the entries that a bound holds."""
    hessians, gradients = at.model()
    count, width = at.trajectory.shape
    diagonal, slope = np.zeros((count, width, width)), np.zeros((count, width))
    diagonal[:-1], slope[:-1] = hessians[:, :width, :width], gradients[:, :width]
    diagonal[1:] += hessians[:, width:, width:]
    slope[1:] += gradients[:, width:]
    free = np.where(slope > 0, at.trajectory > bounds[0], at.trajectory < bounds[1])
    diagonal *= free[:, :, None] & free[:, None]
    return diagonal, hessians[:, :width, width:] * (free[:-1, :, None] & free[1:, None]), slope * free


def solve_blocks(diagonal: Array, beside: Array, right: Array, damping: float) -> Array:
    """Solve (H + damping) x = right by block Cholesky, where H has `beside` above its `diagonal`."""
    factors, couplings, forward = list[Array](), list[Array](), list[Array]()
    for index, block in enumerate(diagonal):
        block, side = block + damping * np.eye(len(block)), right[index]
        if index:
            block, side = block - couplings[-1].T @ couplings[-1], side - forward[-1] @ couplings[-1]
        factor, failed = lapack.dpotrf(block, lower=True)
        if failed:
            raise LinAlgError("the Gauss-Newton system is not positive definite")
        factors.append(factor)
        forward.append(blas.dtrsv(factor, side, lower=True))
        if index < len(beside):
            couplings.append(blas.dtrsm(1.0, factor, beside[index], lower=True))
    solution = np.empty(right.shape)
    for index in reversed(range(len(diagonal))):
        side = forward[index] - (couplings[index] @ solution[index + 1] if index < len(beside) else 0)
        solution[index] = blas.dtrsv(factors[index], side, lower=True, trans=1)
    return solution
