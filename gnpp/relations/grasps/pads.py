"""Where the pads of a pair of jaws are at each opening, from the fingers' own pieces."""

from __future__ import annotations

from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gnpp.base.arrays import Array
from gnpp.geometry.poses import frame_of, inverse, placed

if TYPE_CHECKING:
    from gnpp.kinematics.arm import Arm

PAD_LENGTH = 0.018
"""A finger grips with its last stretch, of this length."""
_BEHIND_TIPS = 0.004
_OPENINGS = 17
_CENTRED = 0.001


class Pads(NamedTuple):
    """For rising `widths` between the pads: the gripper's joint, the `middles` between them along the jaw axis, and
    how far both `tips` reach past the tool point. `frame` has its y along that axis and its z along the approach, in
    the tool's frame. Along its x, the pads have their middle at `aside` and are `breadth` wide."""

    widths: Array
    values: Array
    middles: Array
    tips: Array
    frame: Array
    aside: float
    breadth: float

    def at(self, values: Array | float, table: Array) -> Array:
        """One of the tables, at values of the gripper's joint."""
        order = np.argsort(self.values)
        return np.asarray(np.interp(values, self.values[order], table[order]))

    def value_for(self, widths: Array) -> Array:
        return np.asarray(np.interp(widths, self.widths, self.values))

    def centre(self, values: Array | float) -> Array:
        """(..., 3): the point of the tool's frame that is in the body. For most grippers it is the tool point."""
        middle, depth = self.at(values, self.middles), np.minimum(self.at(values, self.tips) - _BEHIND_TIPS, 0)
        return np.stack([0 * middle, np.where(np.abs(middle) < _CENTRED, 0, middle), depth], -1) @ self.frame.T

    def meet_at_tool_point(self, widths: Array) -> bool:
        """Whether the jaws are symmetric about the tool point, and reach it, when they are this far apart."""
        values = self.value_for(widths)
        return bool((np.abs(self.at(values, self.middles)) < _CENTRED).all() and (self.at(values, self.tips) > 0).all())


@lru_cache(maxsize=64)
def pads_of(arm: Arm) -> Pads:
    robot, ahead = arm.robot, np.array([0, 0, 1.0])
    frame = frame_of(np.cross(arm.jaw_axis, ahead), np.cross(np.cross(arm.jaw_axis, ahead), arm.jaw_axis))
    configurations = np.tile(robot.start, (_OPENINGS, 1))
    configurations[:, -1] = values = np.linspace(robot.lower[-1], robot.upper[-1], _OPENINGS)
    links = arm.tree.poses(configurations)
    links = inverse(links[:, -1:]) @ links
    fingers = [
        [
            (placed(links[:, finger], piece.vertices) @ frame * [1, side, 1], piece.radius)
            for piece in robot.links[finger].pieces
        ]
        for finger, side in zip(robot.fingers, (1, -1))
    ]
    ends = [np.max([points[..., 2].max(1) + radius for points, radius in own], axis=0) for own in fingers]
    tips = np.minimum(*ends)
    first, second = (np.min([_inner(p, tips - PAD_LENGTH, tips) - r for p, r in own], axis=0) for own in fingers)
    # A hinged jaw that has swung far back faces the other no more.
    rows = np.flatnonzero(
        np.isfinite(first + second) & (np.abs(ends[0] - ends[1]) <= np.abs(ends[0] - ends[1]).min() + 0.03)
    )
    if len(rows) < 2:
        first, second = (np.min([p[..., 1].min(1) - r for p, r in own], axis=0) for own in fingers)
        rows = np.arange(_OPENINGS)
    rows = rows[np.argsort((first + second)[rows], kind="stable")]
    points = np.vstack([points[rows[0]] for own in fingers for points, _ in own])
    across = points[points[:, 2] >= min(tips[rows[0]] - PAD_LENGTH, points[:, 2].max()), 0]
    return Pads(
        (first + second)[rows],
        values[rows],
        (first - second)[rows] / 2,
        tips[rows],
        frame,
        float(across.max() + across.min()) / 2,
        float(np.ptp(across)),
    )


def _inner(points: Array, low: Array, high: Array) -> Array:
    """The least y of each convex hull in `points` (k, vertices, 3) between two levels of z, or infinity."""
    y, z = points[..., 1], points[..., 2]
    least = np.where((low[:, None] <= z) & (z <= high[:, None]), y, np.inf).min(1)
    for row in np.flatnonzero((z.max(1) > low) & (z.min(1) < high)):
        for level in (low[row], high[row]):
            below, above = points[row, z[row] < level, None], points[row, z[row] > level]
            shares = (level - below[..., 2]) / (above[:, 2] - below[..., 2])
            least[row] = (below[..., 1] + shares * (above[:, 1] - below[..., 1])).min(initial=least[row])
    return np.asarray(least)
