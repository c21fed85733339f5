"""Screening for feasibility: Levenberg-Marquardt on the violations, from many starts at once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gnpp.base.arrays import Array, Mask
from gnpp.base.run import Run
from gnpp.nlp.system import System

TOLERANCE = 1e-4
_MAX_ITERATIONS = 80
# A start is given up when its squared violation has not fallen to this share within its patience.
_PROGRESS = 0.8


class Attempt(NamedTuple):
    """Where each start ended."""

    xs: Array
    residuals: Array
    feasible: Mask


def descend(
    system: System, starts: Array, run: Run, patience: int = 4, tolerance: float = TOLERANCE, grace: int = 2
) -> Attempt:
    """A start may take `patience` steps without progress. Once one is feasible, the others get `grace` more."""
    count, size = len(starts), system.size
    xs, residuals = starts.copy(), np.zeros((count, len(system.kinds)))
    xs[:, :size] = np.clip(xs[:, :size], system.lower, system.upper)
    squares, milestone = np.full(count, np.inf), np.full(count, np.inf)
    idle, damping, feasible = np.zeros(count, int), np.full(count, 1.0), np.zeros(count, bool)
    hessians, gradients = np.zeros((count, size, size)), np.zeros((count, size))
    live, trials, diagonal = np.arange(count), xs.copy(), np.arange(size)
    for iteration in range(_MAX_ITERATIONS):
        run.check_time()
        at = system.evaluate(trials)
        violations = system.violations(at.residuals)
        tried = np.square(violations).sum(1)
        better = (tried < squares[live]) | (iteration == 0)
        moved = live[better]
        xs[moved], residuals[moved], squares[moved] = trials[better], at.residuals[better], tried[better]
        feasible[moved] = np.abs(violations[better]).max(1, initial=0) <= tolerance
        damping[live] *= np.where(better, 0.4, 6.0)
        advanced = squares < _PROGRESS * milestone
        milestone, idle = np.where(advanced, squares, milestone), np.where(advanced, 0, idle + 1)
        grace -= bool(feasible.any())
        live = np.flatnonzero(~feasible & (idle <= patience) & np.isfinite(squares))
        if grace < 0 or not len(live) or not size:
            break
        hessians[moved], gradients[moved] = system.violation_model(at.jacobians[better], violations[better])
        trials, slope = xs[live], np.nan_to_num(gradients[live])
        held = np.where(slope > 0, trials[:, :size] <= system.lower, trials[:, :size] >= system.upper)
        damped = hessians[live]
        # Damping in proportion to the violation keeps far steps short and near ones quadratic.
        weight = damping[live] * (squares[live] + 1e-2 * np.sqrt(squares[live])) + 1e-9
        damped[:, diagonal, diagonal] *= 1 + 1e-14  # Beside a huge Hessian, the weight is lost in rounding.
        damped[:, diagonal, diagonal] += weight[:, None] + 1e9 * held
        step = np.nan_to_num(np.linalg.solve(damped, slope[..., None])[..., 0])
        trials[:, :size] = np.clip(trials[:, :size] - step, system.lower, system.upper)
    return Attempt(xs, residuals, feasible)
