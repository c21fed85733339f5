"""Where the pads of a pair of jaws are at each opening, from the fingers' own pieces."""

from __future__ import annotations

from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gnpp.base.arrays import Array
from gnpp.geometry.poses import frame_of, inverse, placed
from gnpp.kinematics.jaws import pads_of, tips_of

if TYPE_CHECKING:
    from gnpp.kinematics.arm import Arm

PAD_LENGTH = 0.018
"""A finger grips with its last stretch, of this length."""
_BEHIND_TIPS = 0.004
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
def pad_table(arm: Arm) -> Pads:
    robot, (widths, values) = arm.robot, arm.jaw_table
    across = np.cross(arm.jaw_axis, [0, 0, 1.0])
    frame = frame_of(across, np.cross(across, arm.jaw_axis))
    configurations = np.tile(robot.start, (len(values), 1))
    configurations[:, -1] = values
    links = arm.tree.poses(configurations)
    poses = inverse(links[:, -1:]) @ links[:, list(robot.fingers)]
    fingers = [robot.links[finger].pieces for finger in robot.fingers]
    (first, second), tips = pads_of(fingers, poses, arm.jaw_axis).T, tips_of(fingers, poses).min(1)
    points = np.vstack([placed(pose, piece.vertices) for pose, own in zip(poses[0], fingers) for piece in own]) @ frame
    x = points[points[:, 2] >= points[:, 2].max() - PAD_LENGTH, 0]
    return Pads(widths, values, (first - second) / 2, tips, frame, float(x.max() + x.min()) / 2, float(np.ptp(x)))
