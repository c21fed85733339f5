"""The values of a solved graph, read as keyframes."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gnpp.base.arrays import Array
from gnpp.conflicts.extraction import Infeasible
from gnpp.geometry.poses import from_rows, inverse, to_rows
from gnpp.graph.factors import Values
from gnpp.keyframes.constants import SceneConstants
from gnpp.keyframes.frames import ArmFrame, Closure, Frame, RelationTerm, frames_of
from gnpp.keyframes.keyframe import Keyframe
from gnpp.keyframes.slices import Slice
from gnpp.logic.facts import Plan
from gnpp.relations.grasps.opening import grasp_scores
from gnpp.relations.surfaces import region_frame
from gnpp.scene.world import Placement


def keyframes_of(plan: Plan, slices: Sequence[Slice], values: Values, constants: SceneConstants) -> list[Keyframe]:
    robots, start = constants.layout.robots, slices[0].mode
    placements = {
        name: _placement(hold.parent, constants["start", hold.parent, name].value, constants)
        for name, hold in start.holds.items()
    }
    bases = {name: robot.start[:3] for name, robot in robots.items() if robot.mobile}
    keyframes = [Keyframe((), start, placements, {}, bases)]
    for action, keyframe in zip(plan.actions, slices[1:]):
        switched, arms = (keyframe.frames[name] for name in keyframe.before), keyframe.arms.values()
        keyframes.append(
            Keyframe(
                action,
                keyframe.mode,
                {f.name: _placement(f.parent.name, _local(f, values), constants) for f in switched if f.parent},
                {arm.name: _configuration(arm, values, constants) for arm in arms if arm.joints},
                {
                    arm.name: _configuration(arm, values, constants)[:3]
                    for arm in arms
                    if robots[arm.name].mobile and arm.label
                },
            )
        )
    return keyframes


def attempt_of(conflict: Infeasible, constants: SceneConstants) -> dict[str, Any]:
    """The keyframe, number `step`, at which the nearest attempt missed most: the joints of its `robots` and the poses
    of its `objects`. Each of `gaps` is a body as its old and as its new parent have it, where those differ."""
    values = conflict.attempt or {}
    if not conflict.misses:
        return {}
    step = max(conflict.misses, key=conflict.misses.__getitem__).time
    terms = [
        f for f in conflict.graph if f.time == step and frames_of(f.data) and all(v in values for v in f.variables)
    ]
    # A relative relation sees its things apart from the world.
    terms = [f for f in terms if not (isinstance(f.data, RelationTerm) and f.data.relation.is_relative)]
    links = [link for factor in terms for frame in frames_of(factor.data) for link in frame.chain]
    placed = [link for link in links if link.name in constants.layout.movable]

    def row(frame: Frame) -> list[float]:
        return to_rows(_in_world(frame, values, constants)).round(5).tolist()

    arms = (link for link in links if isinstance(link, ArmFrame))
    closures = (factor.data for factor in terms if factor in conflict.misses and isinstance(factor.data, Closure))
    return {
        "step": step,
        "robots": {arm.name: _configuration(arm, values, constants).round(5).tolist() for arm in arms},
        "objects": {link.name: row(link) for link in sorted(placed, key=lambda link: not link.arm)},
        "gaps": [{"body": after.name, "before": row(before), "after": row(after)} for before, after in closures],
    }


def _in_world(frame: Frame, values: Values, constants: SceneConstants) -> Array:
    if isinstance(frame, ArmFrame):
        return constants.world.arms[frame.name].tool_poses(_configuration(frame, values, constants))
    return (_in_world(frame.parent, values, constants) if frame.parent else np.eye(4)) @ _local(frame, values)


def _local(frame: Frame, values: Values) -> Array:
    return frame.pose.value if frame.pose else from_rows(values[frame.variables[-1]])


def _placement(parent: str, pose: Array, constants: SceneConstants) -> Placement:
    if parent in constants.layout.targets:
        return Placement(None, constants.layout.targets[parent] @ pose)
    if parent in constants.layout.regions:
        return Placement(constants.layout.body_of(parent), region_frame(constants.layout, parent) @ pose)
    return Placement(parent, pose)


def _configuration(frame: ArmFrame, values: Values, constants: SceneConstants) -> Array:
    arm = constants.world.arms[frame.name]
    configuration = arm.robot.start.copy()
    if frame.posture:
        configuration[: len(frame.posture.value)] = frame.posture.value
    for variable, columns in ((frame.base, slice(0, 3)), (frame.joints, arm.robot.arm)):
        if variable in values:
            configuration[columns] = values[variable]
    if frame.grip and frame.jaws:
        table = frame.jaws.value
        configuration[-1] = table[grasp_scores(table, inverse(_local(frame.grip, values))).argmax(), -2]
    return configuration
