"""The values of a solved graph, read as keyframes."""

from collections.abc import Sequence

from gnpp.base.arrays import Array
from gnpp.geometry.poses import from_rows, inverse
from gnpp.graph.factors import Values
from gnpp.keyframes.builder import Slice
from gnpp.keyframes.constants import SceneConstants
from gnpp.keyframes.frames import ArmFrame, Frame
from gnpp.keyframes.keyframe import Keyframe
from gnpp.logic.facts import Plan
from gnpp.relations.grasp import grasp_scores
from gnpp.relations.surfaces import region_frame
from gnpp.scene.world import Placement


def keyframes_of(plan: Plan, slices: Sequence[Slice], values: Values, constants: SceneConstants) -> list[Keyframe]:
    robots, start = constants.layout.robots, slices[0].mode
    placements = {
        name: _placement(hold.parent, constants.start_in(hold.parent, name), constants)
        for name, hold in start.holds.items()
    }
    bases = {name: robot.start[:3] for name, robot in robots.items() if robot.mobile}
    keyframes = [Keyframe((), frozenset(start.relations), placements, {}, bases)]
    for action, keyframe in zip(plan.actions, slices[1:]):
        switched, arms = (keyframe.frames[name] for name in keyframe.before), keyframe.arms.values()
        keyframes.append(
            Keyframe(
                action,
                frozenset(keyframe.mode.relations),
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


def _local(frame: Frame, values: Values) -> Array:
    return frame.pose if frame.pose is not None else from_rows(values[frame.variables[-1]])


def _placement(parent: str, pose: Array, constants: SceneConstants) -> Placement:
    if parent in constants.layout.targets:
        return Placement(None, constants.layout.targets[parent] @ pose)
    if parent in constants.layout.regions:
        return Placement(constants.layout.body_of(parent), region_frame(constants.layout, parent) @ pose)
    return Placement(parent, pose)


def _configuration(frame: ArmFrame, values: Values, constants: SceneConstants) -> Array:
    arm = constants.world.arms[frame.name]
    configuration = arm.robot.start.copy()
    for variable, columns in ((frame.base, slice(0, 3)), (frame.joints, arm.robot.arm)):
        if variable in values:
            configuration[columns] = values[variable]
    if frame.grip and arm.robot.fingers:
        table = constants.jaw_table(frame.name, frame.grip.name)
        configuration[-1] = table[grasp_scores(table, inverse(_local(frame.grip, values))).argmax(), -2]
    return configuration
