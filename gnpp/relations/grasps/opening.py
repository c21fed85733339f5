"""How far the jaws are shut in any grasp of a body, as a table that a kernel can look up."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from gnpp.base.arrays import Array
from gnpp.kinematics.robot import JAW_SLACK
from gnpp.relations.grasps import grasps_of, is_free
from gnpp.scene.layout import Body

if TYPE_CHECKING:
    from gnpp.kinematics.arm import Arm

_METRIC = np.array([[0.03, 0.03, 0.03, 1]] * 3).ravel()
"""Weighs the entries of two tool poses, to say how far apart they are."""


def jaw_table(arm: Arm, body: Body) -> Array:
    """How the jaws are set for any grasp: by the row whose first 12 numbers times the tool's pose in the body, plus
    its next, is greatest. Its last two are the gripper's joint when shut and when a little open."""
    if is_free(arm, body) or not (grasps := grasps_of(arm, body)):
        weights = np.pad(np.eye(3)[:, :, None] * arm.jaw_axis, ((0, 0), (0, 0), (0, 1))).reshape(3, 12)
        jaws = arm.jaws_at(body.shape.size[:, None] + [0, 2 * JAW_SLACK])
        return np.vstack([np.column_stack([sign * weights, np.zeros(3), jaws]) for sign in (1, -1)])
    points = np.array([grasp.tool[:3].ravel() for grasp in grasps]) * _METRIC
    return np.column_stack([points * _METRIC, -(points**2).sum(1) / 2, [(grasp.shut, grasp.loose) for grasp in grasps]])


def grasp_scores(table: Array, tools: Array) -> Array:
    """The scores (..., rows) of a `jaw_table` for poses of the tool in the body's frame."""
    return tools[..., :3, :].reshape(*tools.shape[:-2], 12) @ table[:, :12].T + table[:, 12]
