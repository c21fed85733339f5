"""A scene's entries for robots, and their URDFs, as `Robot`s."""

import functools
import itertools
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.notes import note
from gnpp.kinematics.robot import BASE_JOINTS, Joint, Robot
from gnpp.scene.layout import Body
from gnpp.scene.reading import values
from gnpp.scene.reading.document import Entry, entry_of
from gnpp.scene.reading.grippers import Gripper, read_gripper
from gnpp.scene.reading.limits import KEYS, read_limits
from gnpp.scene.reading.robot_flaws import flaws_of
from gnpp.scene.reading.robot_links import links_of, platform_links, with_visual_solids
from gnpp.scene.reading.srdf import untested_pairs
from gnpp.scene.reading.urdf import Urdf, UrdfJoint, read_urdf

MODELS = {
    "panda": {
        "urdf": "package://pybullet_data/franka_panda/panda.urdf",
        "start": [0, -0.785, 0, -2.356, 0, 1.571, 0.785],
        "gripper": {
            "tool": "panda_grasptarget",
            "fingers": ["panda_leftfinger", "panda_rightfinger"],
            "joint": "panda_finger_joint1",
        },
    }
}
MACHINE_KEYS = ("model", "urdf", "position", "rpy", "base", "joints", "srdf", "up")
ARM_KEYS = ("start", "gripper", "final", "prefix", *KEYS)

Fields = dict[str, Entry]


def read_robots(entries: dict[str, Entry], folder: Path, obstacles: Mapping[str, Body] = {}) -> dict[str, Robot]:
    """A start that is inferred keeps clear of the `obstacles`."""
    return {name: robot for name, (robot, _) in robots_and_grippers(entries, folder, obstacles).items()}


def robots_and_grippers(
    entries: dict[str, Entry], folder: Path, obstacles: Mapping[str, Body] = {}
) -> dict[str, tuple[Robot, Gripper]]:
    fields = {name: _fields(entry) for name, entry in entries.items()}
    machines = {name: {name: own} for name, own in fields.items() if "part_of" not in own}
    for name, own in fields.items():
        if "part_of" in own:
            machines[own["part_of"].choice("robot with a `urdf`", machines)][name] = own
    read: dict[str, tuple[Robot, Gripper]] = {}
    files: dict[tuple[Path, bytes], Urdf] = {}

    def each_urdf_once(machine: Fields, entry: Entry) -> Urdf:
        file, turn = values.file(entry, folder), values.turn_to_z_up(machine)
        if (key := (file, turn.tobytes())) not in files:
            files[key] = with_visual_solids(read_urdf(file, turn))
        return files[key]

    for name, arms in machines.items():
        read |= _machine(arms, folder, functools.partial(each_urdf_once, fields[name]))
    robots = {name: read[name][0] for name in entries}
    if unstarted := [name for name in entries if "start" not in fields[name]]:
        from gnpp.scene.reading.starts import with_free_starts  # This needs compiled code.

        robots = with_free_starts(robots, unstarted, obstacles)
    if not all(robot.flaws for robot in robots.values()):  # The others may do the work.
        for name, robot in robots.items():
            for flaw in robot.flaws:
                note(f"{name} can move no body: {flaw}")
            robots[name] = replace(robot, flaws=())
    return {name: (robot, read[name][1]) for name, robot in robots.items()}


def _fields(entry: Entry) -> Fields:
    """The entry's own keys, and its model's where it has none."""
    fields = entry.fields([], ["part_of", *MACHINE_KEYS, *ARM_KEYS])
    no_gripper = {"gripper": replace(entry, value={}, path=f"{entry.path}.gripper")}
    if "part_of" in fields:
        for key in MACHINE_KEYS:
            if key in fields:
                raise fields[key].error(
                    f"this belongs to the whole machine; give it under '{fields['part_of'].text()}'"
                )
        return no_gripper | fields
    entry.fields(["position"], fields)
    if "model" not in fields:
        if "urdf" not in fields:
            raise entry.error("a robot needs `model: panda` or a `urdf`")
        return no_gripper | fields
    model = replace(entry, value=entry_of(MODELS[fields["model"].choice("model", MODELS)]).value).mapping()
    if "gripper" in fields and "tool" not in fields["gripper"].mapping():
        fields["gripper"] = replace(fields["gripper"], value=model["gripper"].mapping() | fields["gripper"].mapping())
    return model | fields


def _is_stated(fields: Fields) -> bool:
    """Such a robot infers nothing: a missing key has its default."""
    return "start" in fields and "tool" in fields["gripper"].mapping()


def _machine(arms: dict[str, Fields], folder: Path, read: Callable[[Entry], Urdf]) -> dict[str, tuple[Robot, Gripper]]:
    """The first of `arms` has the machine's keys, and gets all links that are no other arm's."""
    first, whole = next(iter(arms.items()))
    if "base" in whole and len(arms) > 1:
        raise whole["base"].error("a machine with several arms cannot have a `base` yet; it must stand still")
    urdf = read(whole["urdf"])
    urdf = urdf.holding(_set_joints(whole["joints"], urdf)) if "joints" in whole else urdf
    grippers: dict[str, Gripper] = {}
    for name in sorted(arms, key=lambda name: not {"tool", "mount"} & arms[name]["gripper"].mapping().keys()):
        taken = [other.mount[0] if other.mount else other.tool for other in grippers.values()]
        grippers[name] = read_gripper(arms[name]["gripper"], urdf, read, _is_stated(arms[name]), taken)
    chains = {name: [j.name for j in _arm_joints(gripper)] for name, gripper in grippers.items()}
    shared = {j: urdf.joints[j].rest for a, b in itertools.combinations(chains.values(), 2) for j in a if j in b}
    if shared:
        where = ", ".join(f"{joint} at {value:g}" for joint, value in shared.items())
        note(f"the arms of {first} share joints, which are held still: {where}; `joints` can set them")
    owned = {}
    for name, gripper in grippers.items():
        grippers[name] = gripper = replace(gripper, urdf=gripper.urdf.holding(shared))
        if not (joints := _arm_joints(gripper)):
            place = arms[name]["gripper"].mapping().get("tool", arms[name]["gripper"])
            raise place.error(f"no joint {'of its own ' * bool(shared)}moves the link '{gripper.tool}'")
        owned[name] = set(gripper.urdf.below(joints[0].child))
    others = {link for name, links in owned.items() if name != first for link in links if link in urdf.links}
    owned[first] = set(grippers[first].urdf.links) - others
    links = {link for gripper in grippers.values() for link in gripper.urdf.links}
    untested = untested_pairs(values.file(whole["srdf"], folder), links) if "srdf" in whole else frozenset()
    pose = {key: whole[key] for key in ("position", "rpy") if key in whole}
    robots = {name: _robot(name, fields | pose, grippers[name], owned[name]) for name, fields in arms.items()}
    for name, robot in robots.items():
        part_of, held = None if name == first else first, tuple(joint for joint in chains[name] if joint in shared)
        robots[name] = replace(robot, untested=untested, part_of=part_of, shared=held)
    return {name: (robot, grippers[name]) for name, robot in robots.items()}


def _arm_joints(gripper: Gripper) -> list[UrdfJoint]:
    return [joint for joint in gripper.urdf.moving_joints_to(gripper.tool) if not joint.mimic]


def _set_joints(entry: Entry, urdf: Urdf) -> dict[str, float]:
    movable = [name for name, joint in urdf.joints.items() if joint.kind != Joint.FIXED]
    held = {}
    for key, value in entry.mapping().items():
        joint = urdf.joints[replace(value, value=key, path=entry.path).choice("moving joint", movable)]
        if joint.mimic:
            raise value.error(f"'{joint.name}' mimics '{urdf.source_of(joint).leader}'; set that one")
        held[joint.name] = _joint_value(value, joint)
    return held


def _robot(name: str, fields: Fields, gripper: Gripper, owned: Collection[str]) -> Robot:
    urdf, arm, keys = gripper.urdf, _arm_joints(gripper), fields["gripper"].mapping()
    grip = [urdf.joints[gripper.joint]] if gripper.joint else []
    lower, upper, _ = np.array([urdf.true_limits(joint) for joint in arm + grip]).T
    start = np.clip(0.0, lower, upper)
    if "start" in fields:
        start[: len(arm)] = _joint_values(fields["start"], arm)
    if grip:
        start[-1] = _joint_value(keys["open"], grip[0]) if "open" in keys else upper[-1]
    speed, limits = read_limits(fields, urdf, arm, grip)
    mount = values.pose(fields)
    platform = platform_links(values.sizes(_base_fields(fields)["box"], 3), mount[2, 3]) if "base" in fields else []
    joints = (*BASE_JOINTS[: len(platform)], *(joint.name for joint in arm + grip))
    links = links_of(gripper, owned, joints, platform, mount, _is_stated(fields))
    index = {link.name: number for number, link in enumerate(links[:-1])}
    if stranger := next((finger for finger in gripper.fingers if finger not in owned), None):
        raise keys["fingers"].error(f"the link '{stranger}' is no part of this arm")
    moving = (joint for joint in urdf.joints.values() if joint.kind != Joint.FIXED and joint.child in owned)
    robot = Robot(
        name=name,
        urdf=urdf.file,
        mount=mount,
        links=tuple(links),
        joints=joints,
        lower=lower,
        upper=upper,
        speed=speed,
        limits=limits,
        start=start,
        final=None,
        mobile="base" in fields,
        fingers=tuple(index[finger] for finger in gripper.fingers),
        prefix=fields["prefix"].text() if "prefix" in fields else "",
        idle=tuple(joint.name for joint in moving if not joint.mimic and joint.name not in joints),
    )
    robot = _with_base_joints(robot, fields) if robot.mobile else robot
    if grip and "open" not in keys and not _is_stated(fields):
        from gnpp.kinematics.arm import Arm  # This needs compiled code.

        widest = np.clip(Arm(robot).jaw_table[1][-1].round(6), lower[-1], upper[-1])
        robot = replace(robot, start=np.append(robot.start[:-1], widest))
    if "final" in fields:
        final = robot.start.copy()
        final[robot.arm] = _joint_values(fields["final"], arm)
        robot = replace(robot, final=final)
    return replace(robot, opened=float(robot.start[-1]) if grip else 0.0, flaws=tuple(flaws_of(robot, gripper)))


def _joint_values(entry: Entry, arm: list[UrdfJoint]) -> Array:
    given = entry.items(len(arm), f"values, for {', '.join(joint.name for joint in arm)}")
    return np.array([_joint_value(value, joint) for value, joint in zip(given, arm)])


def _joint_value(entry: Entry, joint: UrdfJoint) -> float:
    value = entry.number(least=-1e3, most=1e3)
    if not joint.lower - 1e-4 <= value <= joint.upper + 1e-4:
        hint = f"; its <limit> in {joint.element.file.name} locks it" if joint.lower == joint.upper else ""
        raise entry.error(f"{value:g} is outside the limits of {joint.name}, {joint.lower:g} to {joint.upper:g}{hint}")
    return min(max(value, joint.lower), joint.upper)


def _base_fields(fields: Fields) -> Fields:
    return fields["base"].fields(["box", "x", "y"], ["speed", "acceleration", "jerk", "drive"])


def _with_base_joints(robot: Robot, fields: Fields) -> Robot:
    base = _base_fields(fields)
    roll, pitch, yaw = values.angles(fields)
    if roll or pitch:
        raise fields["rpy"].error("a robot on a `base` stands upright: roll and pitch must be 0")
    start = np.array([*robot.mount[:2, 3], yaw])
    lower, upper = np.array([values.interval(base["x"]), values.interval(base["y"]), [-np.inf, np.inf]]).T
    for axis, key in enumerate("xy"):
        if not lower[axis] <= start[axis] <= upper[axis]:
            raise base[key].error(f"the robot starts at {key} = {start[axis]:g}, outside this range")
    return replace(
        robot,
        lower=np.append(lower, robot.lower),
        upper=np.append(upper, robot.upper),
        differential="drive" in base and base["drive"].choice("drive", ("holonomic", "differential")) == "differential",
        start=np.append(start, robot.start),
    )
