"""One start, taken through rising penalties."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gnpp.arrays import Array
from gnpp.engines.differentiable.newton import minimise
from gnpp.engines.differentiable.objective import Evaluation, Objective, Penalties
from gnpp.run import Run


class Stage(NamedTuple):
    penalties: Penalties
    iterations: int


WARM_UP = Stage(Penalties(0.02, 0.3), 12)
"""The bodies keep to their flights, while the arms and the weights come to meet them."""
STAGES = (Stage(Penalties(0.02, 0.5), 25), Stage(Penalties(0.006, 1.0), 25), Stage(Penalties(0.002, 1.0), 30))


def optimise(objective: Objective, start: Array, run: Run) -> Evaluation:
    bounds = bounds_of(objective, len(start))
    flying = bounds.copy()
    for body in objective.cast.movers:
        for offset in (0, objective.size):
            span = objective.cast.spans[body]
            flying[:, :, span.start + offset : span.stop + offset] = start[:, span.start + offset : span.stop + offset]
    at = minimise(objective, start, flying, *WARM_UP, run)
    for stage in STAGES:
        at = minimise(objective, at.trajectory, bounds, *stage, run)
    return at


def bounds_of(objective: Objective, knots: int) -> Array:
    """All begins at its start and ends at rest. A body spends the first and last segment with the parents it must."""
    cast, size = objective.cast, objective.size
    bounds = np.empty((2, knots, objective.width))
    bounds[0] = np.concatenate([cast.lower, np.full(size, -np.inf), np.zeros(len(cast.ties))])
    bounds[1] = np.concatenate([cast.upper, np.full(size, np.inf), np.ones(len(cast.ties))])
    bounds[:, 0, :size] = cast.start
    bounds[:, [0, -1], size : 2 * size] = 0
    weights = bounds[:, :, objective.weights]
    weights[:, [0, -1]] = 0
    for body in cast.movers:
        weights[:, 0, cast.tie_to(body, cast.transfers.start.get(body))] = 1
        for index in cast.ties_of(body):
            tie = cast.ties[index]
            if body in cast.goals:
                weights[:, -2, index] = tie.parent == cast.goals[body]
            elif tie.is_hand:
                weights[:, -2, index] = 0
    return bounds
