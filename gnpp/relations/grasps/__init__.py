"""The grasps of a body by a gripper. Every engine draws on these, and filters or refines them as its method asks."""

from __future__ import annotations

from functools import lru_cache
from typing import TYPE_CHECKING

from gnpp.geometry.shapes import Shape
from gnpp.relations.grasps.box import box_grasps
from gnpp.relations.grasps.grasp import Grasp
from gnpp.scene.layout import Body

if TYPE_CHECKING:
    from gnpp.kinematics.arm import Arm

__all__ = ["Grasp", "grasps_of", "is_free"]


def grasps_of(arm: Arm, body: Body) -> list[Grasp]:
    return _of_shape(arm, body.shape)


def is_free(arm: Arm, body: Body) -> bool:
    """Whether the listed grasps only stand for a family, in which a solver may slide and turn the hand."""
    return body.shape.kind == "box"


@lru_cache(maxsize=256)
def _of_shape(arm: Arm, shape: Shape) -> list[Grasp]:
    return box_grasps(arm, shape)
