"""The grasps near an observed pose of a body."""

from collections.abc import Iterator

import numpy as np

from gnpp.base.arrays import Array
from gnpp.geometry.nearest import nearest_surface
from gnpp.geometry.poses import difference, inverse, placed
from gnpp.geometry.shapes import Shape
from gnpp.kinematics.arm import Arm
from gnpp.relations.fitting import Fit, nearest_axis, shifted, touching, turned
from gnpp.relations.grasps import grasps_of, is_free
from gnpp.relations.grasps.hand import Hand
from gnpp.scene.layout import Body


def nearest_grasps(arm: Arm, joints: Array, body: Body, pose: Array) -> Iterator[Fit]:
    if not is_free(arm, body):
        return _at_listed_grasp(arm, joints, body, pose)
    return iter([(_between_jaws if arm.robot.fingers else _on_cup)(arm, joints, body.shape, pose)])


def _between_jaws(arm: Arm, joints: Array, shape: Shape, pose: Array) -> Fit:
    tool = arm.tool_poses(joints)
    closing = tool[:3, :3] @ arm.jaw_axis
    gap = arm.width_at(joints[-1])
    gripped = turned(shape, pose, nearest_axis(pose, closing), closing)
    across = (placed(gripped, shape.vertices) - tool[:3, 3]) @ closing
    width = np.ptp(across)
    centred = shifted(gripped, -closing * (across.max() + across.min()) / 2)
    return Fit(centred, {arm.robot.name: np.append(joints[:-1], arm.jaws_at(width))}, float(abs(gap - width) / 2))


def _on_cup(arm: Arm, joints: Array, shape: Shape, pose: Array) -> Fit:
    tool = arm.tool_poses(joints)
    normal = pose[:3, :3] @ nearest_surface(shape, (inverse(pose) @ tool)[:3, 3])[1]
    return Fit(touching(shape, turned(shape, pose, normal, -tool[:3, 2]), tool[:3, 3]), {})


def _at_listed_grasp(arm: Arm, joints: Array, body: Body, pose: Array) -> Iterator[Fit]:
    """As it is seen, settled in the hand; or at the nearest of the grasps that the scene gives."""
    tool, name, shape = arm.tool_poses(joints), arm.robot.name, body.shape
    if body.grasps:
        grasps = [(grasp.tool, grasp.shut) for grasp in grasps_of(arm, body)]
        grasps.sort(key=lambda grasp: np.dot(difference(pose @ grasp[0], tool), [1, shape.size.max() / 2]))
    elif arm.robot.fingers:
        closing = tool[:3, :3] @ arm.jaw_axis
        squared = turned(shape, pose, nearest_axis(pose, closing), closing) if shape.kind == "box" else pose
        closed = Hand(arm, shape).close((inverse(squared) @ tool)[None], joints[-1:], play=arm.widest, seen=arm.widest)
        grasps = [(closed.tools[0], closed.values[0])]
    else:
        yield _on_cup(arm, joints, shape, pose)
        return
    for own, shut in grasps[:1]:
        if arm.robot.fingers:
            travel = float(abs(arm.width_at(shut) - arm.width_at(joints[-1])) / 2)
            yield Fit(tool @ inverse(own), {name: np.append(joints[:-1], shut)}, travel)
        else:
            yield Fit(tool @ inverse(own), {})
    yield Fit(pose, {})
