"""The grasps of a body by a gripper. Every engine draws on these, and filters or refines them as its method asks."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from gnpp.base.arrays import Array
from gnpp.geometry.poses import frame_of, poses_from
from gnpp.geometry.shapes import Shape
from gnpp.kinematics.robot import JAW_SLACK

if TYPE_CHECKING:
    from gnpp.kinematics.arm import Arm

_DEPTH = 0.02
"""How far behind a face the tool point lies, if the body is thick enough."""
_TIP_ROOM = 0.004
_LEAST_PLAY = 0.002
_LONG = 0.025
"""A side that leaves this much room to either side of its middle is gripped near its ends too."""


@dataclass(frozen=True, eq=False)
class Grasp:
    """`tool` is the tool's pose in the body's frame. `shut` and `loose` are values of the gripper's joint.

    `closing` is the jaws' direction in the body's frame, zero for a cup. `lever` is how far off the middle they grip.
    """

    tool: Array
    closing: Array
    shut: float = 0.0
    loose: float = 0.0
    lever: float = 0.0

    @property
    def approach(self) -> Array:
        return self.tool[:3, 2]

    def suits(self, up: Array) -> bool:
        """Whether the hand keeps out of the support, while the body's direction `up` points upwards."""
        return bool(self.approach @ up < 0.2 and abs(self.closing @ up) < 0.5)

    def slant(self, up: Array) -> float:
        """0 for a grasp from above, 1 for one from the side."""
        return 1 + float(self.approach @ up)


@lru_cache(maxsize=256)
def grasps_of(arm: Arm, shape: Shape) -> list[Grasp]:
    return list(_with_jaws(arm, shape) if arm.robot.fingers else _with_cup(shape))


def _with_jaws(arm: Arm, shape: Shape) -> Iterator[Grasp]:
    """Jaws close along an axis, and come at each face and each edge around it."""
    half, axes = shape.size / 2, np.eye(3)
    inner = half - np.clip(shape.size - arm.tip_length - _TIP_ROOM, _LEAST_PLAY, np.minimum(_DEPTH, half))
    inner *= {"cylinder": axes[2], "sphere": 0.0}.get(shape.kind, 1.0)  # Round things are gripped across the middle.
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
            if shape.kind == "mesh":
                points.append(-approach * inner * (inner > _LONG))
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
