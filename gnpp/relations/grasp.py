"""(grasp robot body): jaws close along one axis of the body, or a cup sits square on one of its faces.

That is for boxes, and the robot's `size` then tells how far its fingers pass the tool point. On any other body, or if
grasps are given or the jaws are lopsided, the tool is at one of the listed grasps.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.errors import InputError
from gnpp.geometry.poses import from_rows, inverse
from gnpp.graph.residual import Residual
from gnpp.kinematics.robot import JAW_SLACK
from gnpp.relations.faces import LEVER, axes_from, namespace_of
from gnpp.relations.grasps import grasps_of, is_free
from gnpp.relations.grasps.given import given_grasps
from gnpp.relations.relation import Draw, Features, Relation, SceneObject, feature

if TYPE_CHECKING:
    from gnpp.kinematics.arm import Arm
    from gnpp.scene.layout import Body
    from gnpp.scene.world import World

_METRIC = np.array([[0.03, 0.03, 0.03, 1]] * 3).ravel()
"""Weighs the entries of two tool poses, to say how far apart they are."""
_LEAST_DEPTH, _BARELY = 0.006, 0.0005
_WORSE = 0.012
"""A listed grasp with this much more lever than the best is drawn half as often."""
_SWIVEL = np.pi / 8
_TILT, _TILT_WITH_FEW_JOINTS = 0.001, 0.012
"""How far a listed grasp may turn in any direction. An arm of under six joints cannot meet a pose exactly."""


def grasp(robot: SceneObject, body: SceneObject) -> Residual:
    jnp = namespace_of(body.position)
    if body.kind == "grasp":
        return _listed(robot, body)
    point = (robot.position - body.position) @ body.rotation
    approach = robot.rotation[:, 2] @ body.rotation
    square = approach if robot.kind == "cup" else robot.jaw_axis @ body.rotation
    axes = axes_from(square)
    point, approach, square, half = axes @ point, axes @ approach, axes @ square, axes @ body.size / 2
    # Fingers that reach far past the tool point can take a thin plate off a table only if it is barely inside.
    spare = jnp.maximum(2 * half[1:] - robot.size[2] - 2 * _BARELY, _BARELY)
    room = half[1:] - jnp.minimum(jnp.minimum(_LEAST_DEPTH, half[1:] / 2), spare)
    inside = [point[1:] - room, -point[1:] - room]
    if robot.kind == "cup":
        on_face = point[0] + jnp.sign(square[0]) * half[0]
        return Residual([LEVER * square[1:], on_face], inside, 30 * point[1:])
    too_wide = 2 * half[0] - robot.opening
    prefer = [20 * point[1:] / jnp.maximum(1, 20 * half[1:]), 0.6 * approach[1] * approach[2]]
    return Residual([LEVER * square[1:], point[0]], [inside, too_wide], prefer, slack=0.006)


def _listed(robot: SceneObject, grasp: SceneObject) -> Residual:
    """The `size` of a listed grasp holds its swivel, its tilt and its cost, and its `centroid` is its pivot."""
    jnp = namespace_of(grasp.position)
    swivel, tilt, cost = grasp.size
    pivot = robot.position + robot.rotation @ ((grasp.centroid - grasp.position) @ grasp.rotation)
    turn = jnp.cross(robot.rotation.T, grasp.rotation.T).sum(0) / 2 @ robot.rotation
    flipped = (1 - (robot.rotation * grasp.rotation).sum()).clip(0)  # A half turn has no sine.
    axis = np.array([0, 0, 1.0]) if robot.kind == "cup" else robot.jaw_axis @ robot.rotation
    about = turn @ axis
    angles, most = jnp.append(turn - about * axis, about), jnp.array([tilt, tilt, tilt, jnp.sin(swivel) + tilt])
    within = [LEVER * (angles - most), LEVER * (-angles - most), LEVER * flipped]
    return Residual(pivot - grasp.centroid, within, [10 * angles[:3], (robot.kind != "cup") * 3 * about, cost])


def _sample(robots: Features, bodies: Features, draw: Draw) -> Array:
    """Listed grasps, some of them turned a little about the axis that the relation leaves free."""
    (robot,), swivel = robots.options, _SWIVEL * (bodies.options[0].kind != "grasp")
    rng, tools = draw.rng, np.array([grasp.tool for grasp in draw.grasps])
    levers = np.array([grasp.lever for grasp in draw.grasps])
    weights = 1 / (1 + 30 * levers) if swivel else 1 / (1 + ((levers - levers.min()) / _WORSE) ** 3)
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
    grasps = [] if is_free(arm, body) else grasps_of(arm, body)
    if not grasps and not body.grasps:  # Where the surface offers nothing, the bounding box is still worth a try.
        zero, size = np.zeros(3), np.array([0, 0, arm.tip_length if arm.robot.fingers else 0])
        kind = "jaws" if arm.robot.fingers else "cup"
        return [Features([SceneObject(kind, True, zero, np.eye(3), size, zero, arm.jaw_axis, arm.widest)]), None]
    if not grasps:
        _require_a_use(world, arm, body)
        return [None, Features([feature("grasp", True, np.eye(4), np.array([0, -1.0, 0]))])]  # No tilt is below -1.
    tilt = _TILT if arm.robot.arm.stop - arm.robot.arm.start >= 6 else _TILT_WITH_FEW_JOINTS
    least, table = min(grasp.lever for grasp in grasps), jaw_table(arm, body)
    options = [
        feature("grasp", True, own.tool, np.array([own.swivel, tilt, (own.lever - least) / _WORSE]), own.pivot)
        for own in grasps
    ]
    return [None, Features(options, lambda own, tool: grasp_scores(table, inverse(own) @ tool))]


def _require_a_use(world: World, arm: Arm, body: Body) -> None:
    """Given grasps may be meant for another robot. If they suit none, they are a mistake."""
    if not any(grasps_of(other, body) for other in world.arms.values()):
        faults = [f"at number {number}, {why}" for number, why in enumerate(given_grasps(arm, body)[:3], 1)]
        cause = f"{arm.robot.name} can make none of the `grasps` of {body.name}: {'; '.join(faults)}"
        raise InputError(cause, world.layout.file, world.layout.lines.get(body.name))


GRASP = Relation("grasp", grasp, ("robot", "body"), carries=(0, 1), relative=True, sample=_sample, features=_features)
