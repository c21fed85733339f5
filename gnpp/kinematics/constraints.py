"""Constraints that hold along whole paths, and projection onto them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from gnpp.base.arrays import Array

if TYPE_CHECKING:
    from gnpp.kinematics.arm import Arm

PathConstraint = Callable[[Array], tuple[Array, Array]]
"""One robot's configurations (k, n) -> residuals (k, m) and their Jacobians (k, m, n), in metres or radians.

It holds where the residuals are zero. An inequality gives zero for both wherever it is kept.
"""

TOLERANCE = 0.004


def within_tilt(arm: Arm, up: Array, most: float) -> PathConstraint:
    """The direction `up`, given in the tool's frame, is within the angle `most` of the vertical."""
    exactly = level(arm, up)

    def excess(configurations: Array) -> tuple[Array, Array]:
        offsets, slopes = exactly(configurations)
        chords = np.linalg.norm(offsets, axis=1, keepdims=True) + 1e-12
        beyond = np.maximum(chords - 2 * np.sin(0.9 * most / 2), 0)
        return beyond, ((beyond > 0) * offsets / chords)[:, None] @ slopes

    return excess


def level(arm: Arm, up: Array) -> PathConstraint:
    """The direction `up`, given in the tool's frame, points upwards."""

    def tilt(configurations: Array) -> tuple[Array, Array]:
        pointing = arm.tool_poses(configurations)[:, :3, :3] @ up
        turns = arm.twists(configurations, pointing)[:, 3:]
        # With the height among the residuals, upside down is no solution.
        return pointing - (0, 0, 1), np.cross(turns, pointing[..., None], axis=1)

    return tilt


def evaluate(constraints: Sequence[PathConstraint], configurations: Array) -> tuple[Array, Array]:
    residuals, jacobians = zip(*(constraint(configurations) for constraint in constraints))
    return np.concatenate(residuals, axis=1), np.concatenate(jacobians, axis=1)


def project(
    constraints: Sequence[PathConstraint], configurations: Array, mobility: Array, lower: Array, upper: Array
) -> Array:
    """Nearby configurations that keep the constraints, if Newton's method finds them. Joints give by `mobility`."""
    for _ in range(12):
        residuals, jacobians = evaluate(constraints, configurations)
        if np.abs(residuals).max(initial=0) < TOLERANCE / 20:
            break
        pull = np.einsum("kmn,km->kn", jacobians, residuals)
        held = np.where(pull > 0, configurations <= lower, configurations >= upper)
        giving = jacobians * (mobility * ~held)[:, None]
        damping = 1e-6 + 0.1 * (residuals * residuals).sum(1)
        normal = giving @ jacobians.mT + damping[:, None, None] * np.eye(residuals.shape[1])
        step = giving.mT @ np.linalg.solve(normal, residuals[..., None])
        configurations = np.clip(configurations - step[..., 0], lower, upper)
    return configurations
