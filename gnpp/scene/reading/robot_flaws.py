"""Mistakes in a robot's description that would otherwise show only as a search that finds nothing."""

from collections.abc import Iterator

import numpy as np

from gnpp.base.notes import note
from gnpp.geometry.poses import inverse, placed
from gnpp.geometry.shapes import Convex
from gnpp.kinematics.robot import Robot
from gnpp.scene.reading.grippers import Gripper

BURIED = 0.005
"""A cup may be 2 mm from its body, and a link may overlap that by 3 mm."""


def flaws_of(robot: Robot, gripper: Gripper) -> Iterator[str]:
    """Why this robot can never move a body."""
    locked = [name for name, lower, upper in zip(robot.joints, robot.lower, robot.upper) if lower == upper == 0]
    if locked := [name for name in locked if name in gripper.urdf.joints]:
        cause = f'{robot.urdf.name} locks {", ".join(locked)} with <limit lower="0" upper="0">'
        cause += ', which is also the default; give the true range, or use type="continuous"'
        if not robot.mobile and set(robot.joints[robot.arm]) <= set(locked):
            yield cause
        else:
            note(cause)
    urdf = gripper.urdf
    poses = urdf.poses()
    to_tool, rigid = inverse(poses[gripper.tool] @ gripper.pose), urdf.rigid_with(gripper.tool)
    depths = {
        link.name: max(_way_out(Convex(placed(to_tool @ poses[link.name], p.vertices), p.radius)) for p in link.pieces)
        for link in robot.links[3 * robot.mobile :]
        if link.pieces and link.name in rigid and link.name not in gripper.fingers
    }
    if depths and (depth := max(depths.values())) > BURIED:
        free = gripper.pose[:3, 3] + depth * gripper.pose[:3, 2]
        remedy = "to a point between the pads" if robot.fingers else f"such as {(free.round(3) + 0.0).tolist()}"
        link = max(depths, key=depths.__getitem__)
        yield f"the tool point lies {depth * 1000:.0f} mm deep in the link {link}; give an `offset` {remedy}"


def _way_out(piece: Convex) -> float:
    """How far along z the piece reaches from the origin, if it holds the point that lies BURIED ahead."""
    probe, points = np.array([0, 0, BURIED]), piece.vertices
    if (points.min(0) - piece.radius > probe).any() or (points.max(0) + piece.radius < probe).any():
        return 0.0
    if len(points) == 1:
        return float(points[0, 2] + piece.radius) if np.linalg.norm(points[0] - probe) < piece.radius else 0.0
    normals, offsets = piece.planes[:, :3], piece.planes[:, 3] - piece.radius
    if not len(normals) or (normals @ probe + offsets > 0).any():
        return 0.0
    ahead = normals[:, 2] > 1e-6
    return float((-offsets[ahead] / normals[ahead, 2]).min())
