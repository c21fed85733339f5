"""(grasp robot body): jaws close along one axis of the body, or a cup sits square on one of its faces."""

from __future__ import annotations

import jax.numpy as jnp
import numpy as np

from gnpp.base.arrays import Array
from gnpp.geometry.poses import inverse
from gnpp.graph.residual import Residual
from gnpp.kinematics.robot import JAW_SLACK
from gnpp.relations.faces import LEVER, axes_from, draw_axes, draw_face_contacts, draw_spins, poses_from
from gnpp.relations.relation import Draw, Relation, SceneObject

_LEAST_DEPTH = 0.006
_USUAL_DEPTH = 0.025


def grasp(robot: SceneObject, body: SceneObject) -> Residual:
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


def _sample(robot: SceneObject, body: SceneObject, draw: Draw) -> Array:
    count, rng = draw.count, draw.rng
    if robot.kind == "cup":
        return inverse(draw_face_contacts(body.position, body.size, count, rng))
    fitting = (np.flatnonzero(body.size <= limit) for limit in (robot.opening - 2 * JAW_SLACK, robot.opening, np.inf))
    roomy, tight, any_axis = fitting
    allowed = np.concatenate([roomy, roomy, roomy, tight]) if len(tight) else any_axis
    # The columns of `hand` are the approach, the side and the jaw axis: in the body's frame, and in the tool's.
    hand = draw_axes(count, rng, allowed) @ draw_spins(count, rng, square=0.6)
    ahead = np.array([0, 0, 1.0]) - robot.jaw_axis * robot.jaw_axis[2]
    ahead /= np.linalg.norm(ahead)
    in_tool = np.column_stack([ahead, np.cross(robot.jaw_axis, ahead), robot.jaw_axis])
    exits = (body.size / 2 / np.maximum(np.abs(hand[:, :, :2].mT), 1e-9)).min(-1)
    back = np.maximum(exits[:, 0] - _USUAL_DEPTH, 0)
    aside = np.maximum(exits[:, 1] - _USUAL_DEPTH, 0) * rng.uniform(-1, 1, count) * (rng.random(count) < 0.5)
    point = body.position - hand[:, :, 0] * back[:, None] + hand[:, :, 1] * aside[:, None]
    return inverse(poses_from(hand @ in_tool.T, point))


GRASP = Relation("grasp", grasp, ("robot", "body"), carries=(0, 1), relative=True, sample=_sample)
