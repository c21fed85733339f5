"""Moving a door or a drawer along its joint."""

import math
from collections.abc import Collection

import numpy as np

from gnpp.base.arrays import Array
from gnpp.conflicts.failures import Blocked
from gnpp.geometry.poses import difference, inverse
from gnpp.geometry.tolerances import GAP, LEVER
from gnpp.keyframes.routes import Arc
from gnpp.kinematics.arm import REACHED, Arm
from gnpp.motion.coordination.coordinator import Coordinator
from gnpp.motion.paths.approach import JOINT_JUMP
from gnpp.motion.paths.space import ConfigurationSpace
from gnpp.motion.segments import load_of
from gnpp.scene.world import SceneGraph

_SPACING = 0.01
_ON_JOINT = 0.001


def jointed_load(scene: SceneGraph, robot: str) -> str | None:
    return next((body for body in load_of(scene, robot) if scene.world.layout.bodies[body].joint), None)


def pull(coordinator: Coordinator, robot: str, body: str, goal: Array, pinned: Collection[str]) -> None:
    """Take the body to where the configuration `goal` has it. The elbow may end up elsewhere."""
    arm, joint = coordinator.world.arms[robot], coordinator.world.layout.bodies[body].joint
    assert joint
    here, grip = coordinator.position(robot), load_of(coordinator.scene, robot)[body]
    ends = arm.tool_poses(np.array([here, goal])) @ grip
    first, last = joint.value_at(ends)
    if max(difference(joint.pose_at(last), ends[1])) > _ON_JOINT:
        raise coordinator.failure(robot, f"{body} would leave its joint")
    if (travel := abs(last - first) * (1 if joint.point is None else LEVER)) <= REACHED:
        return
    poses = joint.pose_at(np.linspace(first, last, 2 + math.ceil(travel / _SPACING))[1:])
    tracked = (_tracked(arm, here, poses @ inverse(grip), bias) for bias in (goal, None))
    lines, space = [line for line in tracked if line is not None], coordinator.own_space(robot, pinned)

    def clear(space: ConfigurationSpace) -> Array | None:
        return next((line for line in lines if not space.first_contact(line, -GAP)), None)

    if (line := clear(space)) is None:
        contact = space.first_contact(lines[0], -GAP) if lines else None
        hit = space.things(contact.pair) if contact else (robot, body)
        cause = "{} hits {} on the way".format(*hit) if contact else f"the arm cannot follow {body} with this grasp"
        failure = coordinator.failure(robot, cause, *hit)
        if hit[1] not in (robot, body):
            raise coordinator.blame(failure, space, clear, np.array([here, goal]))
        raise Blocked(failure, Arc(robot, joint.pose_at(np.linspace(first, last, 4)[1:-1]), (body,), {}), False)
    coordinator.make_way(robot, line, pinned)
    coordinator.move({robot: line})


def _tracked(arm: Arm, here: Array, tools: Array, goal: Array | None) -> Array | None:
    """Configurations for these tool poses. A spare joint drifts towards `goal`, if there is one."""
    waypoints = [here]
    for left, tool in zip(range(len(tools), 0, -1), tools):
        seed = waypoints[-1] if goal is None else waypoints[-1] + (goal - waypoints[-1]) / left
        found, errors = arm.reach(tool[None], seed[None])
        if errors[0] > REACHED or np.abs(found[0] - waypoints[-1]).max() > JOINT_JUMP:
            return None
        waypoints.append(found[0])
    return np.array(waypoints)
