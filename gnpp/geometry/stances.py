"""The ways in which a shape can stand on a level floor."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gnpp.base.arrays import Array
from gnpp.geometry.contact import base_of, margin_inside
from gnpp.geometry.poses import frame_of, motion_along, poses_from
from gnpp.geometry.shapes import Convex, Shape

_LEAST_TIPPING_ANGLE = np.radians(5)
_ALIKE = np.cos(np.radians(8))
_MOST_STANCES = 10


class Stance(NamedTuple):
    """A box around the shape, of this `size`, whose z axis points up while it stands so. `frame` is at its centre."""

    frame: Array
    size: Array


@lru_cache(maxsize=256)
def stances_of(shape: Shape, up: tuple[float, ...]) -> list[Stance]:
    """First the one in which the shape's direction `up` points up, if it stands so; then the steadiest others."""
    ups = [np.array(up)] if _tipping_angle(shape, np.array(up)) > -0.05 else []
    normals = [] if shape.kind == "sphere" else _equilibria(shape)
    for angle, index in sorted(((_tipping_angle(shape, normal), i) for i, normal in enumerate(normals)), reverse=True):
        if (angle >= _LEAST_TIPPING_ANGLE or not ups) and all(normals[index] @ other < _ALIKE for other in ups):
            ups.append(normals[index])
    return [_stance(shape, direction) for direction in ups[:_MOST_STANCES] or [np.array(up)]]


def _equilibria(shape: Shape) -> list[Array]:
    """The up directions for the facets of the hull that the centre of mass lies over."""
    if shape.kind == "cylinder":  # On its side it would roll.
        return [np.array([0, 0, 1.0]), np.array([0, 0, -1.0])]
    planes = Convex(shape.vertices).planes
    feet = shape.centroid - (planes[:, :3] @ shape.centroid + planes[:, 3])[:, None] * planes[:, :3]
    over = [index for index, foot in enumerate(feet) if (planes[:, :3] @ foot + planes[:, 3]).max() < 1e-7]
    return list(-planes[over[:: 1 + len(over) // 200], :3])


def _upright(up: Array) -> Array:
    return frame_of(np.eye(3)[np.abs(up).argmin()], up)


def _tipping_angle(shape: Shape, up: Array) -> float:
    pose = poses_from(_upright(up).T, np.zeros(3))
    (base, floor), centre = base_of(shape, pose), pose[:3, :3] @ shape.centroid
    return float(np.arctan2(margin_inside(base, centre[:2]), centre[2] - floor))


def _stance(shape: Shape, up: Array) -> Stance:
    turns = _upright(up) @ motion_along(np.array([0, 0, 1.0]), np.radians(np.arange(0, 90, 3)), True)[:, :3, :3]
    turn = turns[(np.ptp(shape.vertices @ turns, axis=1).prod(1) * np.linspace(1, 1.02, len(turns))).argmin()]
    points = shape.vertices @ turn
    return Stance(
        poses_from(turn, turn @ (points.min(0) + points.max(0)) / 2), np.ptp(points, axis=0) + 2 * shape.radius
    )
