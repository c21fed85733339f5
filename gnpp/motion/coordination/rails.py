"""Pulling a sliding body, such as a drawer, along its rail."""

import math
from collections.abc import Collection

import numpy as np

from gnpp.base.arrays import Array
from gnpp.geometry.poses import difference
from gnpp.kinematics.arm import REACHED
from gnpp.motion.coordination.coordinator import Coordinator
from gnpp.motion.segments import load_of
from gnpp.scene.world import SceneGraph

_SPACING = 0.01
_JOINT_JUMP = 0.25
"""More radians than this from one waypoint to the next mean a singularity."""
_ON_RAIL, _OVERLAP = 0.001, 0.002


def sliding_load(scene: SceneGraph, robot: str) -> str | None:
    return next((body for body in load_of(scene, robot) if scene.world.layout.bodies[body].joint), None)


def pull(coordinator: Coordinator, robot: str, body: str, goal: Array, pinned: Collection[str]) -> None:
    """Move the tool in a straight line to where the configuration `goal` has it. The elbow may end up elsewhere."""
    arm, slide = coordinator.world.arms[robot], coordinator.world.layout.bodies[body].joint
    assert slide
    waypoints = [coordinator.position(robot)]
    tool, wanted = arm.tool_poses(np.array([waypoints[0], goal]))
    travel, target = (wanted - tool)[:3, 3] @ slide.axis, tool.copy()
    target[:3, 3] += travel * slide.axis
    if max(difference(target, wanted)) > _ON_RAIL:
        raise coordinator.failure(robot, f"{body} would leave its rail")
    for distance in np.linspace(0, travel, 2 + math.ceil(abs(travel) / _SPACING))[1:]:
        target[:3, 3] = tool[:3, 3] + distance * slide.axis
        found, errors = arm.reach(target[None], waypoints[-1][None])
        if errors[0] > REACHED or np.abs(found[0] - waypoints[-1]).max() > _JOINT_JUMP:
            raise coordinator.failure(robot, f"the arm cannot follow the rail of {body}")
        waypoints.append(found[0])
    line = np.array(waypoints)
    coordinator.make_way(robot, line, pinned)
    space = coordinator.space(robot)
    if contact := space.first_contact(line, -_OVERLAP):
        raise coordinator.failure(robot, "{} hits {} along the rail".format(*space.things(contact.pair)))
    if abs(travel) > REACHED:
        coordinator.move({robot: line})
