"""`rest` of a door or a drawer on a target with a range: the body is on its joint, at some value within the range."""

from __future__ import annotations

import numpy as np

from gnpp.base.arrays import Array
from gnpp.geometry.poses import frame_of, inverse, motion_along, placed, poses_from
from gnpp.graph.residual import Residual
from gnpp.relations.faces import namespace_of
from gnpp.relations.relation import Draw, Features, SceneObject, feature
from gnpp.scene.layout import Layout

KINDS = ("hinge", "rail")
_LEVER = 0.3


def stopped(body: SceneObject, stop: SceneObject) -> Residual:
    """Both are the joint's frame, with z along its axis. They coincide mid-range; `stop.size` is its width."""
    offset, turn = (body.position - stop.position) @ stop.rotation, stop.rotation.T @ body.rotation
    angle, half = namespace_of(offset).arctan2(turn[1, 0], turn[0, 0]), stop.size[0] / 2
    free, held, scale = (angle, offset[2], _LEVER) if stop.kind == "hinge" else (offset[2], _LEVER * angle, 1.0)
    inside = [scale * (free - half), scale * (-free - half), 0.5 - turn[2, 2]]
    return Residual([offset[:2], held, _LEVER * turn[:2, 2]], inside, 0.3 * free / (half + 1e-3), 0.004)


def stop_features(layout: Layout, target: str) -> list[Features | None]:
    name, lower, upper = layout.ranges[target]
    body, middle = layout.bodies[name], layout.targets[target]
    assert body.joint
    axis, point = body.joint.axis, body.joint.point
    origin = placed(middle, body.shape.center[None])[0]
    origin = origin if point is None else point + axis * ((origin - point) @ axis)
    frame = inverse(middle) @ poses_from(frame_of(np.eye(3)[np.abs(axis).argmin()], axis), origin)
    kind = "rail" if point is None else "hinge"
    return [Features([feature(kind, movable, frame, np.full(3, upper - lower))]) for movable in (True, False)]


def sample_stop(stop: SceneObject, draw: Draw) -> Array:
    frame, values = poses_from(stop.rotation, stop.position), draw.rng.uniform(-0.5, 0.5, draw.count) * stop.size[0]
    return frame @ motion_along(np.array([0, 0, 1.0]), values, stop.kind == "hinge") @ inverse(frame)
