"""The optimisation of one start, in stages of rising penalties."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.run import Run
from gnpp.engines.differentiable.newton import minimise
from gnpp.engines.differentiable.objective import Objective, Penalties
from gnpp.engines.differentiable.schedule import Schedule


class Stage(NamedTuple):
    penalties: Penalties
    iterations: int


WARM_UP = Stage(Penalties(0.02, 0.3), 12)
"""The bodies keep to their flights, while the arms and the weights come to meet them."""
STAGES = (Stage(Penalties(0.02, 0.5), 25), Stage(Penalties(0.006, 1.0), 25), Stage(Penalties(0.002, 1.0), 30))
_STILL = 0.01


def optimise(objective: Objective, start: Array, run: Run) -> Schedule:
    bounds = _bounds(objective, len(start))
    warm = minimise(objective, start, _in_flight(objective, start, bounds), *WARM_UP, run)
    return _settle(objective, warm.trajectory, bounds, run)


def shortened(schedule: Schedule, run: Run) -> Schedule:
    """Local minima put a body down or pass it back for no reason. Optimise again without each such interval in turn."""
    objective, trajectory = schedule.at.objective, schedule.at.trajectory
    for tie, segments in schedule.shortcuts:
        own = np.array(objective.actors.ties_of(objective.actors.ties[tie].body))
        bounds = _bounds(objective, len(trajectory))
        bounds[:, np.array(segments)[:, None], objective.weights.start + own] = own == tie
        shorter = _settle(objective, trajectory, bounds, run)
        if not shorter.violations and len(shorter.switches) < len(schedule.switches):
            return shortened(shorter, run)
    return schedule


def _settle(objective: Objective, trajectory: Array, bounds: Array, run: Run) -> Schedule:
    for stage in STAGES:
        at = minimise(objective, trajectory, bounds, *stage, run)
        trajectory = at.trajectory
    return Schedule(at)


def _in_flight(objective: Objective, start: Array, bounds: Array) -> Array:
    """Bounds that keep the bodies to `start`, and let no support bear a body while it flies.

    Otherwise the weight of a hand that is still far away falls to 0, and with it all that would draw the hand near.
    """
    actors, bounds = objective.actors, bounds.copy()
    for body in actors.movers:
        own = objective.spline_columns[:2, actors.spans[body]]
        bounds[:, :, own] = start[:, own]
    supports = np.array([not tie.is_hand for tie in actors.ties])
    flying = supports & (objective.at(start, Penalties(0, 0)).slips > _STILL)
    lower, upper = bounds[:, :-1, objective.weights]
    upper[flying] = lower[flying]
    return bounds


def _bounds(objective: Objective, knots: int) -> Array:
    """All begins at its start and ends at rest. A body spends the first and last segment with the parents it must."""
    actors, size = objective.actors, objective.size
    bounds = np.empty((2, knots, objective.width))
    bounds[0] = np.concatenate([actors.lower, np.full(size, -np.inf), np.zeros(len(actors.ties))])
    bounds[1] = np.concatenate([actors.upper, np.full(size, np.inf), np.ones(len(actors.ties))])
    bounds[:, 0, :size] = actors.start
    bounds[:, [0, -1], size : 2 * size] = 0
    weights = bounds[:, :, objective.weights]
    weights[:, [0, -1]] = 0
    for body in actors.movers:
        weights[:, 0, actors.tie_to(body, actors.transfers.start.get(body))] = 1
        for index in actors.ties_of(body):
            tie = actors.ties[index]
            if body in actors.goals:
                weights[:, -2, index] = tie.parent == actors.goals[body]
            elif tie.is_hand:
                weights[:, -2, index] = 0
    return bounds
