"""The fingers' gripping faces, as studs.

Between two flat faces PyBullet finds one contact point a step, often at a corner. A body held so rocks and creeps out
of a grip that is amply strong. A small sphere always has its one true contact, so a grid of them acts as a face should.
The face itself stays just behind them, for a can or an edge that passes between the studs.
A hinged jaw meets a box at an edge, so there a rib runs along each column of studs.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gnpp.base.arrays import Array
from gnpp.geometry.poses import difference, inverse, placed
from gnpp.geometry.shapes import Convex
from gnpp.kinematics.arm import Arm
from gnpp.kinematics.jaws import PAD_DEPTH
from gnpp.kinematics.robot import Joint, Link, Robot

_STUD_RADIUS = 0.003
_PROUD = 0.0015
"""How far the rest of a finger is set back behind its studs."""
_SKIN = 0.0003
"""And how far the face of its pad."""
_PAD_MASS = 0.03
_FLAT = 0.0005
_LEAST_AREA = 5e-5
_HINGED = 0.05
_SPACING = 0.012
_MOST_ROWS = (3, 2)
"""Along the finger, and across it."""
_SLANTS = np.radians(np.append(0, np.arange(-35, 35.1, 0.25)))
"""How the face of a hinged jaw may be turned from the direction of closing."""


def steady_and_pressing(robot: Robot) -> list[int]:
    """The fingers in an order that owes nothing to the scene's: a fixed one first, or else the first in the file."""
    return sorted(robot.fingers, key=lambda finger: (is_moving(robot, finger), finger))


def is_moving(robot: Robot, index: int) -> bool:
    """Whether the gripper's joint moves this link."""
    link = robot.links[index]
    return link.driver == len(robot.joints) - 1 or (link.parent >= 0 and is_moving(robot, link.parent))


def with_pads(arm: Arm, travel: float) -> list[Link]:
    """The robot's links, and then one for the pad of each finger that has a flat face.

    With some `travel`, the pressing finger's pad is on a slide, and has that much room to give way.
    """
    robot, links = arm.robot, list(arm.robot.links)
    if not robot.fingers:
        return links
    half_open = robot.start.copy()
    half_open[-1] = arm.jaws_at(arm.widest / 2)
    poses = arm.tree.poses(half_open)
    stroke = arm.tree.poses(np.array([np.append(half_open[:-1], arm.jaws_at(width)) for width in (0, arm.widest)]))
    for index, inwards in zip(robot.fingers, (-arm.jaw_axis, arm.jaw_axis)):
        finger, pose = links[index], inverse(poses[-1]) @ poses[index]
        reach = [placed(pose, piece.vertices)[:, 2].max() + piece.radius for piece in finger.pieces]
        front = [piece for piece, tip in zip(finger.pieces, reach) if tip > min(max(reach), 0) - PAD_DEPTH]
        axes = _face_axes(front, pose[:3, :3], inwards)
        points = _along(front, axes)
        if len(centres := _stud_centres(points)):
            slides = travel > 0 and index == steady_and_pressing(robot)[1]
            height = points[:, 2].max() - _PROUD - travel * slides
            pieces = tuple(_flattened(piece, axes[2], height) if piece in front else piece for piece in finger.pieces)
            links[index] = replace(finger, pieces=pieces)
            inertial, joint = replace(finger.inertial, mass=_PAD_MASS), Joint.PRISMATIC if slides else Joint.FIXED
            studs = [Convex(centre[None], _STUD_RADIUS) for centre in centres.reshape(-1, 3) @ axes]
            if difference(stroke[0, index], stroke[1, index])[1] > _HINGED:
                studs += (Convex(ends, _STUD_RADIUS) for ends in centres[:, [0, -1]] @ axes)
            skin = (_flattened(piece, axes[2], points[:, 2].max() - _SKIN) for piece in front)
            pad = replace(finger, pieces=(*studs, *skin), inertial=inertial, driver=-1)
            links.append(replace(pad, parent=index, origin=np.eye(4), joint=joint, axis=axes[2]))
    return links


def _face_axes(pieces: Sequence[Convex], turn: Array, inwards: Array) -> Array:
    """Rows in the finger's frame: along the finger, across it, and out of its gripping face.

    That is the face that looks straight `inwards`, or without one the largest slanted one, near the tip.
    """
    across = np.cross(inwards, (0, 0, 1))
    across /= np.linalg.norm(across)
    normals = np.cos(_SLANTS)[:, None] * inwards + np.sin(_SLANTS)[:, None] * np.cross(across, inwards)
    frames: Array = np.stack(np.broadcast_arrays(np.cross(across, normals), across, normals), 1) @ turn

    def area(axes: Array) -> float:
        points, ahead = _along(pieces, axes), np.sign(axes[0] @ turn[2])
        face = _face(points)
        is_at_tip = (ahead * points[:, 0]).max() - (ahead * face[:, 0]).max() < 2 * PAD_DEPTH
        return float(np.ptp(face, axis=0).prod() * is_at_tip)

    return frames[0] if area(frames[0]) > _LEAST_AREA else max(frames, key=area)


def _along(pieces: Sequence[Convex], axes: Array) -> Array:
    return np.vstack([piece.vertices + piece.radius * axes[2] for piece in pieces]) @ axes.T


def _face(points: Array) -> Array:
    """The x and y of the points that lie farthest along z."""
    return points[points[:, 2] > points[:, 2].max() - _FLAT, :2]


def _flattened(piece: Convex, normal: Array, height: float) -> Convex:
    excess = np.maximum(piece.vertices @ normal + piece.radius - height, 0)
    return Convex(piece.vertices - excess[:, None] * normal, piece.radius)


def _stud_centres(points: Array) -> Array:
    """A grid (columns, rows, 3) over the face of `points` that lies farthest along z, and flush with it."""
    face = _face(points)
    middle, half = (face.max(0) + face.min(0)) / 2, np.ptp(face, axis=0) / 2
    if half.min() < _FLAT:
        return np.zeros((0, 0, 3))
    counts = np.clip(1 + np.round(2 * half / _SPACING).astype(int), 2, _MOST_ROWS)
    grid = middle + 0.85 * half * np.stack(np.meshgrid(*(np.linspace(-1, 1, n) for n in counts)), -1)
    return np.dstack([grid, np.full(grid.shape[:2], points[:, 2].max() - _STUD_RADIUS)])
