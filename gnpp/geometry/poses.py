"""Poses as 4 x 4 matrices, to and from the forms that files use. Leading axes are batches."""

import math

import numpy as np
from numpy.typing import ArrayLike

from gnpp.base.arrays import Array

UP = np.array([0.0, 0.0, 1.0])


def pose_at(position: ArrayLike = (0, 0, 0), rpy: ArrayLike = (0, 0, 0)) -> Array:
    """Roll, pitch and yaw turn about the fixed x, y and z axes, in this order, as in URDF."""
    (cr, sr), (cp, sp), (cy, sy) = ((math.cos(angle), math.sin(angle)) for angle in np.asarray(rpy, float))
    pose = np.eye(4)
    pose[:3, :3] = [
        [cy * cp, cy * sp * sr - sy * cr, cy * sp * cr + sy * sr],
        [sy * cp, sy * sp * sr + cy * cr, sy * sp * cr - cy * sr],
        [-sp, cp * sr, cp * cr],
    ]
    pose[:3, 3] = position
    return pose


def motion_along(axis: Array, amounts: Array | float, turning: bool) -> Array:
    """Turns about the unit vector `axis`, or shifts along it."""
    amounts = np.asarray(amounts, float)[..., None]
    angles, shifts = amounts * turning / 2, amounts * (not turning)
    return from_rows(np.concatenate([shifts * axis, np.sin(angles) * axis, np.cos(angles)], -1))


def from_rows(rows: Array) -> Array:
    """Poses from rows of x, y, z and a quaternion x, y, z, w of any length but zero."""
    x, y, z, w = np.moveaxis(rows[..., 3:] / np.linalg.norm(rows[..., 3:], axis=-1, keepdims=True), -1, 0)
    poses = np.zeros((*rows.shape[:-1], 4, 4))
    for i, (a, b, c) in enumerate([(x, y, z), (y, z, x), (z, x, y)]):
        poses[..., i, i] = 1 - 2 * (b * b + c * c)
        poses[..., i, (i + 1) % 3] = 2 * (a * b - c * w)
        poses[..., (i + 1) % 3, i] = 2 * (a * b + c * w)
    poses[..., :3, 3] = rows[..., :3]
    poses[..., 3, 3] = 1
    return poses


def to_rows(poses: Array) -> Array:
    """The inverse of `from_rows`, with unit quaternions."""
    turn = poses[..., :3, :3]
    trace = np.trace(turn, axis1=-2, axis2=-1)
    # This is 4 q q^T, so each row is a multiple of q; the one with the largest diagonal entry is the most accurate.
    outer = np.empty(poses.shape)
    outer[..., :3, :3] = turn + turn.mT + (1 - trace)[..., None, None] * np.eye(3)
    outer[..., 3, :3] = outer[..., :3, 3] = (turn - turn.mT)[..., [2, 0, 1], [1, 2, 0]]
    outer[..., 3, 3] = 1 + trace
    best = np.diagonal(outer, axis1=-2, axis2=-1).argmax(-1)
    quaternion = np.take_along_axis(outer, best[..., None, None], -2)[..., 0, :]
    return np.concatenate([poses[..., :3, 3], quaternion / np.linalg.norm(quaternion, axis=-1, keepdims=True)], -1)


def inverse(poses: Array) -> Array:
    result = np.zeros(poses.shape)
    result[..., :3, :3] = poses[..., :3, :3].mT
    result[..., :3, 3:] = -poses[..., :3, :3].mT @ poses[..., :3, 3:]
    result[..., 3, 3] = 1
    return result


def placed(poses: Array, points: Array) -> Array:
    """`points` (k, 3) as seen from outside each of `poses`: (..., k, 3)."""
    return points @ poses[..., :3, :3].mT + poses[..., None, :3, 3]


def difference(first: Array, second: Array) -> tuple[Array, Array]:
    """The distance and the angle between poses."""
    cosine = (np.einsum("...ij,...ij->...", first[..., :3, :3], second[..., :3, :3]) - 1) / 2
    return np.linalg.norm(first[..., :3, 3] - second[..., :3, 3], axis=-1), np.arccos(np.clip(cosine, -1, 1))


def frame_of(x: Array, z: Array) -> Array:
    """The rotation whose third column is along `z`, and whose first is as near to `x` as that allows."""
    z = z / math.hypot(*z)
    x = x - z * (x @ z)
    x = x / math.hypot(*x)
    return np.array([x, _cross(z, x), z]).T


def _cross(first: Array, second: Array) -> tuple[float, float, float]:
    """For one pair of vectors, NumPy's own takes twenty times as long."""
    (a, b, c), (x, y, z) = first.tolist(), second.tolist()
    return b * z - c * y, c * x - a * z, a * y - b * x


def poses_from(rotations: Array, positions: Array) -> Array:
    poses = np.zeros((*rotations.shape[:-2], 4, 4))
    poses[..., :3, :3], poses[..., :3, 3], poses[..., 3, 3] = rotations, positions, 1
    return poses
