"""A gripper without its arm, tried on a shape in many poses at once. Poses are the tool's, in the shape's frame."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gnpp.base.arrays import Array
from gnpp.geometry.convex import pack
from gnpp.geometry.poses import inverse, placed, to_rows
from gnpp.geometry.shapes import Shape
from gnpp.kinematics.proximity import near_pairs
from gnpp.kinematics.tree import TreeBuilder
from gnpp.relations.grasps.ranking import all_round

if TYPE_CHECKING:
    from gnpp.kinematics.arm import Arm

_TOUCH = 1e-4
"""Shut fingers stay this far from the surface."""
_SEEN = 0.012


class Closed(NamedTuple):
    """Poses and values of the gripper's joint, and for each finger its gap (k, 2) and the direction (k, 2, 3) in which
    it pushes, in the tool's frame."""

    tools: Array
    values: Array
    gaps: Array
    pushes: Array


class Hand:
    """The hand is all that lies behind the arm's last joint."""

    def __init__(self, arm: Arm, shape: Shape) -> None:
        self.arm, robot = arm, arm.robot
        own = [(index, piece) for index in _hand_links(arm) for piece in robot.links[index].pieces]
        self._corners = [(index, _extreme(piece.vertices)) for index, piece in own]
        self._skin = max((piece.radius for _, piece in own), default=0.0)
        self._hulls, builder = pack([*(piece for _, piece in own), *shape.pieces]), TreeBuilder()
        builder.add_tree(arm.tree, np.arange(len(robot.joints)))
        node = builder.add_free(robot.tool, len(robot.joints))
        self._tree = builder.build()
        rows = [(link, a, node, len(own) + b) for a, (link, _) in enumerate(own) for b in range(len(shape.pieces))]
        self._pairs = np.array(rows, np.int64).reshape(-1, 4)

    def outline(self, values: Array) -> tuple[Array, float]:
        """The vertices (k, points, 3) of the hand in the tool's frame, and what they are grown by at most."""
        links = self.arm.tree.poses(self._configurations(values))
        links = inverse(links[:, -1:]) @ links
        points = [np.zeros((len(values), 1, 3)), *(placed(links[:, index], own) for index, own in self._corners)]
        return np.concatenate(points, 1), self._skin

    def clearance(self, tools: Array, values: Array, most: float, fingers: bool = True) -> Array:
        """The least gap between the shape and the hand, with or without its `fingers`, up to `most`."""
        pairs = self._pairs if fingers else self._pairs[~np.isin(self._pairs[:, 0], self.arm.robot.fingers)]
        near, least = (
            near_pairs(self._tree, self._hulls, self._states(tools, values), pairs, most, False),
            np.full(len(tools), most),
        )
        np.minimum.at(least, near.samples, near.gaps)
        return least

    def finger_gaps(self, tools: Array, values: Array, most: float = _SEEN) -> tuple[Array, Array]:
        """(k, 2), up to `most`; and (k, 2, 4), their slopes by the gripper's joint and the shape's position."""
        robot, states = self.arm.robot, self._states(tools, values)
        gaps, slopes = np.full((len(tools), 2), most), np.zeros((len(tools), 2, 4))
        for side, finger in enumerate(robot.fingers):
            near = near_pairs(self._tree, self._hulls, states, self._pairs[self._pairs[:, 0] == finger], most)
            order = np.argsort(near.gaps, kind="stable")
            samples, first = np.unique(near.samples[order], return_index=True)
            gaps[samples, side], slopes[samples, side] = near.gaps[order[first]], near.gradients[order[first], -8:-4]
        return gaps, slopes

    def close(self, tools: Array, values: Array, play: float, seen: float = _SEEN) -> Closed:
        """Shut the jaws from `values`, and shift the hand along them by at most `play`, until both fingers touch."""
        robot, axis, shifts, shifted = self.arm.robot, self.arm.jaw_axis, np.zeros(len(tools)), tools.copy()
        values, rows = values.copy(), np.arange(len(tools))
        gaps, slopes = self.finger_gaps(tools, values, seen)
        for _ in range(5):
            by_joint, by_shift, miss = slopes[rows, :, 0], slopes[rows, :, 1:] @ -axis, _TOUCH - gaps[rows]
            determinant = by_joint[:, 0] * by_shift[:, 1] - by_joint[:, 1] * by_shift[:, 0]
            step = (by_joint[:, 0] * miss[:, 1] - by_joint[:, 1] * miss[:, 0]) / np.where(
                determinant, determinant, np.inf
            )
            step = np.clip(shifts[rows] + step, -play, play) - shifts[rows]
            # Where the shift cannot even out the gaps, the finger that touches first stops both.
            moving = np.abs(by_joint) > 1e-4
            turns = (miss - by_shift * step[:, None]) / np.where(moving, by_joint, np.inf)
            turn = turns[np.arange(len(rows)), np.where(moving, turns * np.sign(by_joint), -np.inf).argmax(1)]
            shifts[rows], values[rows] = (
                shifts[rows] + step,
                np.clip(values[rows] + turn, robot.lower[-1], robot.upper[-1]),
            )
            shifted[:, :3, 3] = tools[:, :3, 3] + shifts[:, None] * (tools[:, :3, :3] @ axis)
            farthest = float(np.abs(miss).max(initial=0))
            gaps[rows], slopes[rows] = self.finger_gaps(shifted[rows], values[rows], min(seen, farthest + 0.002))
            rows = rows[np.abs(gaps[rows] - _TOUCH).max(1) > _TOUCH / 2]
        return Closed(shifted, values, np.where(slopes.any(2), gaps, np.inf), slopes[..., 1:])

    def _configurations(self, values: Array) -> Array:
        configurations = np.tile(self.arm.robot.start, (len(values), 1))
        if self.arm.robot.fingers:
            configurations[:, -1] = values
        return configurations

    def _states(self, tools: Array, values: Array) -> Array:
        return np.hstack([self._configurations(values), to_rows(inverse(tools))])


def _extreme(vertices: Array) -> Array:
    return vertices if len(vertices) <= 64 else vertices[np.unique((all_round(9) @ vertices.T).argmax(1))]


def _hand_links(arm: Arm) -> list[int]:
    links, robot = arm.robot.links, arm.robot
    wrist = max(
        index for index in arm.tree.lineage(robot.tool) if robot.arm.start <= links[index].driver < robot.arm.stop
    )
    return [index for index, link in enumerate(links) if link.pieces and wrist in arm.tree.lineage(index)]
