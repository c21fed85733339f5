"""The grasps of a body by a gripper. Every engine draws on these, and filters or refines them as its method asks.

They are the scene's own if it gives any (`given`), those of a box (`box`), or else found on the surface (`sampled`).
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from gnpp.base.arrays import Array
from gnpp.geometry.poses import placed
from gnpp.geometry.shapes import Shape
from gnpp.relations.grasps.box import box_grasps
from gnpp.relations.grasps.given import given_grasps
from gnpp.relations.grasps.grasp import Grasp
from gnpp.relations.grasps.pads import pad_table
from gnpp.relations.grasps.ranking import unit
from gnpp.relations.grasps.sampled import sampled_grasps
from gnpp.scene.layout import Body

if TYPE_CHECKING:
    from gnpp.kinematics.arm import Arm

__all__ = ["Grasp", "grasps_of", "is_free"]

_USUAL_MASS = 0.25


def grasps_of(arm: Arm, body: Body) -> list[Grasp]:
    if body.grasps:
        return _given(arm, body)
    if is_free(arm, body):
        return _of_box(arm, body.shape)
    if joint := body.joint:
        middle = placed(joint.zero, body.shape.center[None])[0]
        opening = joint.axis if joint.point is None else unit(np.cross(joint.axis, middle - joint.point))
        sign = 1 if joint.upper >= -joint.lower else -1
        return _sampled(arm, body.shape, _rounded(sign * opening @ joint.zero[:3, :3]), None)
    weight = 2.0 ** min(max(round(math.log2(max(body.mass, 1e-9) / _USUAL_MASS)), -2), 1)
    return _sampled(arm, body.shape, _rounded(body.pose[2, :3]), weight)


def is_free(arm: Arm, body: Body) -> bool:
    """Whether the listed grasps only stand for a family, in which a solver may slide and turn the hand."""
    return body.shape.kind == "box" and not body.grasps and (not arm.robot.fingers or _is_centred(arm, body.shape))


def _rounded(direction: Array) -> tuple[float, ...]:
    """So that like bodies share one search. A turntable has no direction to open in, and any will do."""
    return tuple((direction.round(2) + 0).tolist()) if direction.any() else (0.0, 0.0, 1.0)


@lru_cache(maxsize=256)
def _is_centred(arm: Arm, shape: Shape) -> bool:
    return pad_table(arm).meet_at_tool_point(shape.size[shape.size <= max(arm.widest, shape.size.min())])


@lru_cache(maxsize=256)
def _given(arm: Arm, body: Body) -> list[Grasp]:
    return [grasp for grasp in given_grasps(arm, body) if isinstance(grasp, Grasp)]


_of_box = lru_cache(maxsize=256)(box_grasps)
_sampled = lru_cache(maxsize=256)(sampled_grasps)
