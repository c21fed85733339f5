"""The poses near an observed one at which a relation holds exactly."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from gnpp.base.arrays import Array
from gnpp.checking.holding import nearest_surface
from gnpp.geometry.poses import difference, inverse, motion_along, placed
from gnpp.geometry.shapes import Shape
from gnpp.kinematics.arm import Arm
from gnpp.logic.facts import Atom
from gnpp.relations import ATTACH, GRASP, REST
from gnpp.relations.grasps import grasps_of, is_free
from gnpp.relations.grasps.hand import Hand
from gnpp.relations.surfaces import top_in_world
from gnpp.scene.layout import Body, Layout
from gnpp.scene.world import World

_UP = np.array([0.0, 0.0, 1.0])


class Fit(NamedTuple):
    """A body's pose; and if jaws grip it, their robot's joints and how far each finger has to move for that."""

    pose: Array
    joints: dict[str, Array]
    finger_travel: float = 0.0


def fits(
    world: World, poses: Mapping[str, Array], joints: Mapping[str, Array], name: str, relation: Atom
) -> Iterator[Fit]:
    """Proposals for the body `name`, the best first."""
    layout, pose, shape = world.layout, poses[name], world.layout.bodies[name].shape
    match relation:
        case (REST.name, _, target) if target in layout.targets:
            yield Fit(layout.targets[target], {})
        case (REST.name, _, support):
            yield from (Fit(_set_down(layout, poses, shape, level, support), {}) for level in _levelled(shape, pose))
        case (GRASP.name, robot, _) if not is_free(world.arms[robot], layout.bodies[name]):
            yield from _at_listed_grasp(world.arms[robot], joints[robot], layout.bodies[name], pose)
        case (GRASP.name, robot, _) if layout.robots[robot].fingers:
            yield from _between_jaws(world.arms[robot], joints[robot], shape, pose)
        case (GRASP.name, robot, _):
            yield _on_cup(world.arms[robot], joints[robot], shape, pose)
        case (ATTACH.name, tool_name, _) if (tip := layout.bodies[tool_name].tip) is not None:
            yield Fit(_touching(shape, pose, placed(poses[tool_name], tip[None])[0]), {})
        case _:
            yield Fit(pose, {})


def _levelled(shape: Shape, pose: Array) -> Iterator[Array]:
    yield _turned(shape, pose, _nearest_axis(pose, _UP), _UP)
    if shape.kind == "cylinder" and abs(pose[2, 2]) < 0.5:
        yield _turned(shape, pose, pose[:3, 2], pose[:3, 2] * [1, 1, 0])
    if shape.kind != "box":
        yield pose


def _set_down(layout: Layout, poses: Mapping[str, Array], shape: Shape, pose: Array, support: str) -> Array:
    """On the support's top; and on a fixed one, with its outline inside."""
    below = layout.bodies[layout.body_of(support)]
    centre, axes, half = top_in_world(layout, support, poses[below.name])
    points, radius = placed(pose, shape.vertices), shape.radius
    across = ((placed(pose, shape.centroid[None]) if below.movable else points) - centre) @ axes
    room = half - radius * (not below.movable)
    inward = np.maximum(-room - across.min(0), 0) - np.maximum(across.max(0) - room, 0)
    return _shifted(pose, axes @ inward + _UP * (centre[2] - points[:, 2].min() + radius))


def _between_jaws(arm: Arm, joints: Array, shape: Shape, pose: Array) -> Iterator[Fit]:
    tool = arm.tool_poses(joints)
    closing = tool[:3, :3] @ arm.jaw_axis
    gap = arm.width_at(joints[-1])
    gripped = _turned(shape, pose, _nearest_axis(pose, closing), closing)
    across = (placed(gripped, shape.vertices) - tool[:3, 3]) @ closing
    width = np.ptp(across)
    centred = _shifted(gripped, -closing * (across.max() + across.min()) / 2)
    yield Fit(centred, {arm.robot.name: np.append(joints[:-1], arm.jaws_at(width))}, float(abs(gap - width) / 2))


def _on_cup(arm: Arm, joints: Array, shape: Shape, pose: Array) -> Fit:
    tool = arm.tool_poses(joints)
    normal = pose[:3, :3] @ nearest_surface(shape, (inverse(pose) @ tool)[:3, 3])[1]
    return Fit(_touching(shape, _turned(shape, pose, normal, -tool[:3, 2]), tool[:3, 3]), {})


def _at_listed_grasp(arm: Arm, joints: Array, body: Body, pose: Array) -> Iterator[Fit]:
    """As it is seen, settled in the hand; or at the nearest of the grasps that the scene gives."""
    tool, name, shape = arm.tool_poses(joints), arm.robot.name, body.shape
    if body.grasps:
        grasps = [(grasp.tool, grasp.shut) for grasp in grasps_of(arm, body)]
        grasps.sort(key=lambda grasp: np.dot(difference(pose @ grasp[0], tool), [1, shape.size.max() / 2]))
    elif arm.robot.fingers:
        closing = tool[:3, :3] @ arm.jaw_axis
        squared = _turned(shape, pose, _nearest_axis(pose, closing), closing) if shape.kind == "box" else pose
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


def _touching(shape: Shape, pose: Array, point: Array) -> Array:
    distance, normal = nearest_surface(shape, placed(inverse(pose), point[None])[0])
    return _shifted(pose, distance * pose[:3, :3] @ normal)


def _nearest_axis(pose: Array, direction: Array) -> Array:
    along = direction @ pose[:3, :3]
    axis = np.abs(along).argmax()
    return pose[:3, axis] * np.sign(along[axis])


def _turned(shape: Shape, pose: Array, source: Array, goal: Array) -> Array:
    """Turned about its centre, by the least angle that takes the direction `source` to `goal`."""
    axis = np.cross(source, goal)
    sine = float(np.linalg.norm(axis))
    turned = motion_along(axis / max(sine, 1e-30), float(np.arctan2(sine, source @ goal)), turning=True) @ pose
    return _shifted(turned, (placed(pose, shape.center[None]) - placed(turned, shape.center[None]))[0])


def _shifted(pose: Array, shift: Array) -> Array:
    shifted = pose.copy()
    shifted[:3, 3] += shift
    return shifted
