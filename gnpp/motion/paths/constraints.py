"""Constraints that hold along whole paths, and projection onto them."""

from collections.abc import Callable, Sequence

import numpy as np

from gnpp.base.arrays import Array
from gnpp.kinematics.arm import Arm
from gnpp.logic.facts import Atom
from gnpp.relations import REST
from gnpp.scene.world import SceneGraph

PathConstraint = Callable[[Array], tuple[Array, Array]]
"""One robot's configurations (k, n) -> residuals (k, m) and their Jacobians (k, m, n), in metres or radians.

It holds where the residuals are zero. An inequality gives zero for both wherever it is kept.
"""

ConstraintSource = Callable[[frozenset[Atom], SceneGraph, str, Array], Sequence[PathConstraint]]
"""(relations, scene, the robot that moves, all robots' present joints) -> what its path must keep."""

TOLERANCE = 0.004


def carried_stacks(relations: frozenset[Atom], scene: SceneGraph, robot: str, at: Array) -> list[PathConstraint]:
    """A load with something resting on it stays level."""
    if not any(kind == REST.name and scene.carrier.get(names[1]) == robot for kind, *names in relations):
        return []
    return [level(scene.world.arms[robot], scene.pose(robot, at)[2, :3])]


def upright_loads(relations: frozenset[Atom], scene: SceneGraph, robot: str, at: Array) -> list[PathConstraint]:
    bodies = scene.world.layout.bodies
    carried = (bodies[name] for name, carrier in scene.carrier.items() if carrier == robot and name in bodies)
    return [
        within_tilt(scene.world.arms[robot], _in_tool(scene, robot, body.name, at) @ body.pose[2, :3], body.upright)
        for body in carried
        if body.upright is not None
    ]


def _in_tool(scene: SceneGraph, robot: str, body: str, at: Array) -> Array:
    return scene.pose(robot, at)[:3, :3].T @ scene.pose(body, at)[:3, :3]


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
