"""The values of a solved graph, read as keyframes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gnpp.arrays import Array
from gnpp.graph.factors import Values
from gnpp.logic.facts import Plan
from gnpp.robotics.keyframe import Keyframe
from gnpp.robotics.keyframes.frames import ArmFrame, Frame
from gnpp.robotics.keyframes.mapping import Slice
from gnpp.robotics.keyframes.things import Things
from gnpp.robotics.poses import from_rows
from gnpp.robotics.world import Placement


def keyframes_of(plan: Plan, slices: Sequence[Slice], values: Values, things: Things) -> list[Keyframe]:
    robots, start = things.layout.robots, slices[0].situation
    placements = {
        name: _placement(hold.parent, things.start_in(hold.parent, name), things) for name, hold in start.holds.items()
    }
    bases = {name: robot.start[:3] for name, robot in robots.items() if robot.mobile}
    keyframes = [Keyframe((), frozenset(start.relations), placements, {}, bases)]
    for action, keyframe in zip(plan.actions, slices[1:]):
        switched, arms = (keyframe.frames[name] for name in keyframe.before), keyframe.arms.values()
        keyframes.append(
            Keyframe(
                action,
                frozenset(keyframe.situation.relations),
                {f.name: _placement(f.parent.name, _local(f, values), things) for f in switched if f.parent},
                {arm.name: _configuration(arm, values, things) for arm in arms if arm.joints},
                {
                    arm.name: _configuration(arm, values, things)[:3]
                    for arm in arms
                    if robots[arm.name].mobile and arm.label
                },
            )
        )
    return keyframes


def _local(frame: Frame, values: Values) -> Array:
    return frame.pose if frame.pose is not None else from_rows(values[frame.variables[-1]])


def _placement(parent: str, pose: Array, things: Things) -> Placement:
    if parent in things.layout.targets:
        return Placement(None, things.layout.targets[parent] @ pose)
    if parent in things.layout.regions:
        return Placement(things.layout.body_of(parent), things.offset(parent) @ pose)
    return Placement(parent, pose)


def _configuration(frame: ArmFrame, values: Values, things: Things) -> Array:
    arm = things.world.arms[frame.name]
    configuration = arm.robot.start.copy()
    for variable, columns in ((frame.base, slice(0, 3)), (frame.joints, arm.robot.arm)):
        if variable in values:
            configuration[columns] = values[variable]
    if frame.grip and arm.robot.fingers:
        across = np.abs(arm.jaw_axis @ _local(frame.grip, values)[:3, :3]).argmax()
        configuration[-1] = things.jaw_values(frame.name, frame.grip.name)[0, across]
    return configuration
