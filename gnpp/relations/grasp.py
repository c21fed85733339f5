"""(grasp robot body): jaws close along one axis of the body, or a cup sits square on one of its faces.

That is for boxes. On any other body, the tool is at one of the listed grasps.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from gnpp.base.arrays import Array
from gnpp.geometry.poses import from_rows, inverse
from gnpp.graph.residual import Residual
from gnpp.kinematics.robot import JAW_SLACK
from gnpp.relations.faces import LEVER, axes_from, namespace_of
from gnpp.relations.grasps import grasps_of, is_free
from gnpp.relations.relation import Draw, Features, Relation, SceneObject, feature

if TYPE_CHECKING:
    from gnpp.kinematics.arm import Arm
    from gnpp.scene.layout import Body
    from gnpp.scene.world import World

_METRIC = np.array([[0.03, 0.03, 0.03, 1]] * 3).ravel()
"""Weighs the entries of two tool poses, to say how far apart they are."""
_LEAST_DEPTH = 0.006
_SWIVEL = np.pi / 8


def grasp(robot: SceneObject, body: SceneObject) -> Residual:
    jnp = namespace_of(body.position)
    if body.kind == "grasp":
        turn = jnp.cross(robot.rotation.T, body.rotation.T).sum(0) / 2
        flipped = (1 - (robot.rotation * body.rotation).sum()).clip(0)  # A half turn has no sine either.
        return Residual([robot.position - body.position, LEVER * turn * (1 + flipped)], LEVER * flipped)
    point = (robot.position - body.position) @ body.rotation
    approach = robot.rotation[:, 2] @ body.rotation
    square = approach if robot.kind == "cup" else robot.jaw_axis @ body.rotation
    axes = axes_from(square)
    point, approach, square, half = axes @ point, axes @ approach, axes @ square, axes @ body.size / 2
    room = half[1:] - jnp.minimum(_LEAST_DEPTH, half[1:] / 2)
    inside = [point[1:] - room, -point[1:] - room]
    if robot.kind == "cup":
        on_face = point[0] + jnp.sign(square[0]) * half[0]
        return Residual([LEVER * square[1:], on_face], inside, 30 * point[1:])
    too_wide = 2 * half[0] - robot.opening
    prefer = [20 * point[1:] / jnp.maximum(1, 20 * half[1:]), 0.6 * approach[1] * approach[2]]
    return Residual([LEVER * square[1:], point[0]], [inside, too_wide], prefer, slack=0.006)


def _sample(robots: Features, bodies: Features, draw: Draw) -> Array:
    """Listed grasps, some of them turned a little about the axis that the relation leaves free."""
    (robot,), swivel = robots.options, _SWIVEL * (bodies.options[0].kind != "grasp")
    rng, tools = draw.rng, np.array([grasp.tool for grasp in draw.grasps])
    weights = np.array([1 / (1 + 30 * grasp.lever) for grasp in draw.grasps])
    turns = rng.uniform(-1, 1, (draw.count, 1)) * swivel * (rng.random((draw.count, 1)) < 0.4)
    axis = robot.jaw_axis if robot.kind == "jaws" else np.array([0, 0, 2.0])
    swivels = from_rows(np.hstack([np.zeros((draw.count, 3)), np.tan(turns / 2) * axis, np.ones((draw.count, 1))]))
    return inverse(rng.choice(tools, draw.count, p=weights / weights.sum()) @ swivels)


def jaw_table(arm: Arm, body: Body) -> Array:
    """How the jaws are set for any grasp: by the row whose first 12 numbers times the tool's pose in the body, plus
    its next, is greatest. Its last two are the gripper's joint when shut and when a little open."""
    if is_free(arm, body) or not (grasps := grasps_of(arm, body)):
        weights = np.pad(np.eye(3)[:, :, None] * arm.jaw_axis, ((0, 0), (0, 0), (0, 1))).reshape(3, 12)
        jaws = arm.jaws_at(body.shape.size[:, None] + [0, 2 * JAW_SLACK])
        return np.vstack([np.column_stack([sign * weights, np.zeros(3), jaws]) for sign in (1, -1)])
    points = np.array([grasp.tool[:3].ravel() for grasp in grasps]) * _METRIC
    return np.column_stack([points * _METRIC, -(points**2).sum(1) / 2, [(grasp.shut, grasp.loose) for grasp in grasps]])


def grasp_scores(table: Array, tools: Array) -> Array:
    """The scores (..., rows) of a `jaw_table` for poses of the tool in the body's frame."""
    return tools[..., :3, :].reshape(*tools.shape[:-2], 12) @ table[:, :12].T + table[:, 12]


def _features(world: World, names: Sequence[str]) -> list[Features | None]:
    arm, body = world.arms[names[0]], world.layout.bodies[names[1]]
    if is_free(arm, body) or not (grasps := grasps_of(arm, body)):
        return [None, None]
    options, table = [feature("grasp", True, grasp.tool, np.zeros(3)) for grasp in grasps], jaw_table(arm, body)
    return [None, Features(options, lambda own, tool: grasp_scores(table, inverse(own) @ tool))]


GRASP = Relation("grasp", grasp, ("robot", "body"), carries=(0, 1), relative=True, sample=_sample, features=_features)
