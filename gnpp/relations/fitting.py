"""Small moves of an observed body, towards a pose at which a relation holds exactly."""

from typing import NamedTuple

import numpy as np

from gnpp.base.arrays import Array
from gnpp.geometry.poses import inverse, motion_along, placed
from gnpp.geometry.shapes import Shape


class Fit(NamedTuple):
    """A body's pose; and if jaws grip it, their robot's joints and how far each finger has to move for that."""

    pose: Array
    joints: dict[str, Array]
    finger_travel: float = 0.0


def touching(shape: Shape, pose: Array, point: Array) -> Array:
    from gnpp.geometry.nearest import nearest_surface

    distance, normal = nearest_surface(shape, placed(inverse(pose), point[None])[0])
    return shifted(pose, distance * pose[:3, :3] @ normal)


def nearest_axis(pose: Array, direction: Array) -> Array:
    along = direction @ pose[:3, :3]
    axis = np.abs(along).argmax()
    return pose[:3, axis] * np.sign(along[axis])


def turned(shape: Shape, pose: Array, source: Array, goal: Array) -> Array:
    """Turned about its centre, by the least angle that takes the direction `source` to `goal`."""
    axis = np.cross(source, goal)
    sine = float(np.linalg.norm(axis))
    turned = motion_along(axis / max(sine, 1e-30), float(np.arctan2(sine, source @ goal)), turning=True) @ pose
    return shifted(turned, (placed(pose, shape.center[None]) - placed(turned, shape.center[None]))[0])


def shifted(pose: Array, shift: Array) -> Array:
    shifted = pose.copy()
    shifted[:3, 3] += shift
    return shifted
