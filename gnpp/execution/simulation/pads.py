"""The fingers' gripping faces, as studs.

Between two flat faces PyBullet finds one contact point a step, often at a corner. A body held so rocks and creeps out
of a grip that is amply strong. A small sphere always has its one true contact, so a grid of them acts as a face should.
"""

from dataclasses import replace

import numpy as np

from gnpp.base.arrays import Array
from gnpp.geometry.shapes import Convex
from gnpp.kinematics.arm import Arm
from gnpp.kinematics.robot import Joint, Link

_STUD_RADIUS = 0.003
_PROUD = 0.0015
"""How far the rest of a finger is set back behind its studs."""
_PAD_MASS = 0.03
_FLAT = 0.0005
_SPACING = 0.012
_MOST_ROWS = (3, 2)
"""Along the finger, and across it."""


def with_pads(arm: Arm, travel: float) -> list[Link]:
    """The robot's links, and then one for the pad of each finger that has a flat face.

    With some `travel`, the second finger's pad is on a slide, and has that much room to give way.
    """
    robot, links = arm.robot, list(arm.robot.links)
    if not robot.fingers:
        return links
    half_open = robot.start.copy()
    half_open[-1] = arm.jaws_at(arm.widest / 2)
    turns = arm.tree.poses(half_open)[:, :3, :3]
    across = np.cross(arm.jaw_axis, (0, 0, 1))
    across /= np.linalg.norm(across)
    for index, inwards in zip(robot.fingers, (-arm.jaw_axis, arm.jaw_axis)):
        finger = links[index]
        axes = np.array([np.cross(across, inwards), across, inwards]) @ turns[-1].T @ turns[index]
        points = np.vstack([piece.vertices + piece.radius * axes[2] for piece in finger.pieces]) @ axes.T
        if studs := tuple(Convex(centre[None], _STUD_RADIUS) for centre in _stud_centres(points) @ axes):
            slides = travel > 0 and index == robot.fingers[1]
            height = points[:, 2].max() - _PROUD - travel * slides
            links[index] = replace(finger, pieces=tuple(_flattened(piece, axes[2], height) for piece in finger.pieces))
            pad = replace(finger, pieces=studs, inertial=replace(finger.inertial, mass=_PAD_MASS), driver=-1)
            joint = Joint.PRISMATIC if slides else Joint.FIXED
            links.append(replace(pad, parent=index, origin=np.eye(4), joint=joint, axis=axes[2]))
    return links


def _flattened(piece: Convex, normal: Array, height: float) -> Convex:
    excess = np.maximum(piece.vertices @ normal + piece.radius - height, 0)
    return Convex(piece.vertices - excess[:, None] * normal, piece.radius)


def _stud_centres(points: Array) -> Array:
    """Spread over the face of `points` that lies farthest along z, and flush with it."""
    height = points[:, 2].max()
    face = points[points[:, 2] > height - _FLAT, :2]
    middle, half = (face.max(0) + face.min(0)) / 2, np.ptp(face, axis=0) / 2
    if half.min() < _FLAT:
        return np.zeros((0, 3))
    counts = np.clip(1 + np.round(2 * half / _SPACING).astype(int), 2, _MOST_ROWS)
    grid = middle + 0.85 * half * np.stack(np.meshgrid(*(np.linspace(-1, 1, n) for n in counts)), -1).reshape(-1, 2)
    return np.column_stack([grid, np.full(len(grid), height - _STUD_RADIUS)])
