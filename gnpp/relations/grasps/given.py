"""The grasps that a scene lists for a body, as one gripper would make them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from gnpp.base.arrays import Array
from gnpp.geometry.poses import poses_from
from gnpp.geometry.tolerances import GAP
from gnpp.kinematics.robot import JAW_SLACK
from gnpp.relations.grasps.grasp import Grasp
from gnpp.relations.grasps.pads import pad_table
from gnpp.scene.layout import Body, GivenGrasp

if TYPE_CHECKING:
    from gnpp.kinematics.arm import Arm

SHIFT = 0.0015
"""The hand may move this far along its jaws, for both fingers to touch."""
_SQUARE = np.cos(np.radians(2.5))


def tool_pose(arm: Arm, given: GivenGrasp) -> Array:
    """A given pose has the jaws along y, which a robot's own tool frame need not."""
    if not arm.robot.fingers:
        return given.pose
    frame = pad_table(arm).frame
    return given.pose @ poses_from((frame * ([-1, -1, 1] if frame[1, 1] < -0.5 else 1)).T, np.zeros(3))


def given_grasps(arm: Arm, body: Body) -> list[Grasp | str]:
    """For each of the body's, the grasp, or why this gripper cannot make it."""
    tools = np.array([tool_pose(arm, given) for given in body.grasps])
    ways = [None if given.approach is None else given.pose[:3, :3] @ given.approach for given in body.grasps]
    return (_with_jaws if arm.robot.fingers else _with_cup)(arm, body, tools, ways)


def _with_jaws(arm: Arm, body: Body, tools: Array, ways: Sequence[Array | None]) -> list[Grasp | str]:
    from gnpp.relations.grasps.hand import Hand

    hand, pads = Hand(arm, body.shape), pad_table(arm)
    # On a rim or a handle, wide open jaws would be in another part of the body: begin at the narrowest that is clear.
    openings = pads.value_for(np.linspace(max(pads.widths[0], 0), pads.widths[-1], 25))
    gaps = hand.finger_gaps(np.repeat(tools, len(openings), 0), np.tile(openings, len(tools)), 0.001)[0]
    clear = gaps.min(1).reshape(len(tools), -1) > -GAP / 4
    tools, shut, gaps, _ = hand.close(tools, openings[clear.argmax(1)], SHIFT, seen=float(pads.widths[-1]))
    loose = pads.value_for(pads.at(shut, pads.widths) + 2 * JAW_SLACK)
    room = hand.clearance(tools, shut, 0.001, fingers=False)

    def made(row: int) -> Grasp | str:
        closing = tools[row, :3, :3] @ arm.jaw_axis
        if not clear[row].any():
            return "a finger is in the body however far the jaws open"
        if room[row] < 0.0005:
            return "the hand is in the body"
        if gaps[row].min() > GAP:
            return "the jaws close on nothing"
        if gaps[row].max() > 0.9 * GAP:
            return f"when one finger touches, the other is {1000 * min(gaps[row].max(), arm.widest):.1f} mm away"
        if body.shape.kind == "box" and np.abs(closing).max() < _SQUARE:
            return "the jaws, which close along its y, are askew on the box"
        return Grasp(tools[row], closing, shut[row], loose[row], way_in=ways[row])

    return [made(row) for row in range(len(tools))]


def _with_cup(arm: Arm, body: Body, tools: Array, ways: Sequence[Array | None]) -> list[Grasp | str]:
    from gnpp.relations.grasps.solid import Solid

    begins, ends, normals, _ = Solid(body.shape).crossings(tools[:, :3, 3], tools[:, :3, 2], 0.01)
    begins = np.where(ends > -GAP, begins, np.inf)
    facing = -np.vecdot(normals[np.arange(len(tools)), begins.argmin(1)], tools[:, :3, 2])
    least = _SQUARE if body.shape.kind in ("box", "mesh") else np.cos(np.radians(12))  # Facets stand for round sides.

    def made(row: int) -> Grasp | str:
        if abs(begins[row].min()) > 0.9 * GAP:
            return "the cup is not on the surface"
        return Grasp(tools[row], np.zeros(3), way_in=ways[row]) if facing[row] > least else "the cup is askew"

    return [made(row) for row in range(len(tools))]
