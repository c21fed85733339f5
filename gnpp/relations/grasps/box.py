"""Grasps of a box: across its faces and edges for jaws, and in the middle of its faces for a cup."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from gnpp.geometry.poses import frame_of, poses_from
from gnpp.geometry.shapes import Shape
from gnpp.kinematics.robot import JAW_SLACK
from gnpp.relations.grasps.grasp import Grasp

if TYPE_CHECKING:
    from gnpp.kinematics.arm import Arm

_DEPTH = 0.02
"""How far behind a face the tool point lies, if the body is thick enough."""
_TIP_ROOM = 0.004
_LEAST_PLAY = 0.001
_LONG = 0.025
"""A side that leaves this much room to either side of its middle is gripped near its ends too."""


def box_grasps(arm: Arm, shape: Shape) -> list[Grasp]:
    return list(_with_jaws(arm, shape) if arm.robot.fingers else _with_cup(shape))


def _with_jaws(arm: Arm, shape: Shape) -> Iterator[Grasp]:
    """Jaws close along an axis, and come at each face and each edge around it."""
    half, axes = shape.size / 2, np.eye(3)
    inner = half - np.clip(shape.size - arm.tip_length - _TIP_ROOM, _LEAST_PLAY, np.minimum(_DEPTH, half))
    to_tool = frame_of(arm.jaw_axis, axes[2]).T
    for axis in np.flatnonzero(shape.size <= arm.widest + 1e-4):
        shut, loose = arm.jaws_at(shape.size[axis] + np.array([0, 2 * JAW_SLACK]))
        around = np.delete(axes, axis, 0)
        for signs in itertools.product((-1, 0, 1), repeat=2):
            if not any(signs):
                continue
            approach, along = signs @ around, np.equal(signs, 0) @ around * inner
            shifts = [np.zeros(3), along, -along] if along.max() > _LONG else [np.zeros(3)]
            points = [-approach * inner + shift for shift in shifts]
            for point, closing in itertools.product(points, (axes[axis], -axes[axis])):
                tool = poses_from(frame_of(closing, approach) @ to_tool, shape.center + point)
                yield Grasp(tool, closing, shut, loose, math.sqrt(max(point @ point - (point @ tool[:3, 2]) ** 2, 0)))


def _with_cup(shape: Shape) -> Iterator[Grasp]:
    """The middle of each face, with the cup turned four ways."""
    axes = np.eye(3)
    for axis, sign, quarter in itertools.product(range(3), (1, -1), range(4)):
        angle = quarter * math.pi / 2
        across = [math.cos(angle), math.sin(angle)] @ np.delete(axes, axis, 0)
        normal = sign * axes[axis]
        yield Grasp(poses_from(frame_of(across, -normal), shape.center + normal * shape.size / 2), np.zeros(3))
