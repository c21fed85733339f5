"""Pulling a sliding body, such as a drawer, along its rail."""

from __future__ import annotations

import math
from collections.abc import Collection

import numpy as np

from gnpp.arrays import Array
from gnpp.motion.stretches import load_of
from gnpp.motion.traffic import Traffic
from gnpp.robotics.arm import REACHED
from gnpp.robotics.poses import difference
from gnpp.robotics.world import Rig

_SPACING = 0.01
_JOINT_JUMP = 0.25
"""More radians than this from one waypoint to the next mean a singularity."""
_ON_RAIL, _OVERLAP = 0.001, 0.002


def sliding_load(rig: Rig, robot: str) -> str | None:
    return next((body for body in load_of(rig, robot) if rig.world.layout.bodies[body].slide), None)


def pull(traffic: Traffic, robot: str, body: str, goal: Array, pinned: Collection[str]) -> None:
    """Move the tool in a straight line to where the configuration `goal` has it. The elbow may end up elsewhere."""
    arm, slide = traffic.world.arms[robot], traffic.world.layout.bodies[body].slide
    assert slide
    waypoints = [traffic.position(robot)]
    tool, wanted = arm.tool_poses(np.array([waypoints[0], goal]))
    travel, target = (wanted - tool)[:3, 3] @ slide.axis, tool.copy()
    target[:3, 3] += travel * slide.axis
    if max(difference(target, wanted)) > _ON_RAIL:
        raise traffic.failure(robot, f"{body} would leave its rail")
    for distance in np.linspace(0, travel, 2 + math.ceil(abs(travel) / _SPACING))[1:]:
        target[:3, 3] = tool[:3, 3] + distance * slide.axis
        found, errors = arm.reach(target[None], waypoints[-1][None])
        if errors[0] > REACHED or np.abs(found[0] - waypoints[-1]).max() > _JOINT_JUMP:
            raise traffic.failure(robot, f"the arm cannot follow the rail of {body}")
        waypoints.append(found[0])
    line = np.array(waypoints)
    traffic.make_way(robot, line, pinned)
    space = traffic.space(robot)
    if contact := space.first_contact(line, -_OVERLAP):
        raise traffic.failure(robot, "{} hits {} along the rail".format(*space.things(contact.pair)))
    if abs(travel) > REACHED:
        traffic.move({robot: line})
