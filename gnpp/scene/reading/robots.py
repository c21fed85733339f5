"""A scene's entry for a robot, and its URDF, as a `Robot`."""

import functools
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from gnpp.base.arrays import Array
from gnpp.geometry import shapes
from gnpp.geometry.poses import motion_along, placed, pose_at
from gnpp.geometry.shapes import Convex
from gnpp.kinematics.robot import BASE_JOINTS, Joint, Link, Robot, Visual
from gnpp.scene.reading import values
from gnpp.scene.reading.document import Entry, entry_of
from gnpp.scene.reading.limits import KEYS, read_limits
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
PLATFORM_COLOR = (0.3, 0.32, 0.36, 1.0)
X, Y, Z = np.eye(3)


def read_robots(entries: dict[str, Entry], folder: Path) -> dict[str, Robot]:
    each_urdf_once = functools.cache(read_urdf)
    return {name: _robot(name, entry, folder, each_urdf_once) for name, entry in entries.items()}


def _robot(name: str, entry: Entry, folder: Path, read_urdf: Callable[[Path], Urdf]) -> Robot:
    fields = _with_model(entry)
    urdf = read_urdf(values.file(fields["urdf"], folder))
    gripper = fields["gripper"].fields(
        ["tool"], ["offset", "rpy", "fingers", "joint", "open", "urdf", "mount", "speed"]
    )
    if ("urdf" in gripper) != ("mount" in gripper):
        raise fields["gripper"].error("a gripper from its own file needs both `urdf` and the arm's link, `mount`")
    if "urdf" in gripper:
        urdf = urdf.carrying(
            read_urdf(values.file(gripper["urdf"], folder)), gripper["mount"].choice("link", urdf.links)
        )
    tool = gripper["tool"].choice("link", urdf.links)
    arm = [joint for joint in urdf.moving_joints_to(tool) if not joint.mimic]
    if not arm:
        raise gripper["tool"].error(f"no joint moves the link '{tool}'")
    fingers, grip = _jaws(fields["gripper"], gripper, urdf, arm)
    driven = arm + grip
    lower, upper, _ = np.array([urdf.true_limits(joint) for joint in driven]).T
    start = _joint_values(fields["start"], arm)
    for joint in grip:
        start = np.append(start, _joint_value(gripper["open"], joint) if "open" in gripper else upper[-1])
    final = np.append(_joint_values(fields["final"], arm), start[len(arm) :]) if "final" in fields else None
    speed, limits = read_limits(fields, urdf, arm, grip)
    mount = values.pose(fields)
    links = _platform(fields["base"], mount) if "base" in fields else []
    joints = (*BASE_JOINTS[: len(links)], *(joint.name for joint in driven))
    index = {link: len(links) + i for i, link in enumerate(urdf.links)}
    links += _links(urdf, index, joints, arm, np.eye(4) if links else mount)
    offset = pose_at(values.lengths(gripper["offset"], 3) if "offset" in gripper else (0, 0, 0), values.angles(gripper))
    links.append(Link("tool", index[tool], offset, Joint.FIXED, Z, -1, 1.0, 0.0, links[index[tool]].depth, (), ()))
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
        final=final,
        mobile="base" in fields,
        fingers=tuple(index[finger] for finger in fingers),
        prefix=fields["prefix"].text() if "prefix" in fields else "",
        opened=float(start[-1]) if fingers else 0.0,
    )
    return _with_base_joints(robot, fields) if robot.mobile else robot


def _with_model(entry: Entry) -> dict[str, Entry]:
    """The entry's own keys, and its model's where it has none."""
    required, optional = ["urdf", "start", "gripper"], ["model", "rpy", "base", "final", "prefix", *KEYS]
    fields = entry.fields(["position"], required + optional)
    if "model" not in fields:
        if "urdf" not in fields:
            raise entry.error("a robot needs `model: panda`, or a `urdf` with `start` and `gripper`")
        return entry.fields(["position", *required], optional)
    model = replace(entry, value=entry_of(MODELS[fields["model"].choice("model", MODELS)]).value).mapping()
    if "gripper" in fields and "tool" not in fields["gripper"].mapping():
        fields["gripper"] = replace(fields["gripper"], value=model["gripper"].mapping() | fields["gripper"].mapping())
    return model | fields


def _jaws(
    entry: Entry, gripper: dict[str, Entry], urdf: Urdf, arm: list[UrdfJoint]
) -> tuple[list[str], list[UrdfJoint]]:
    """The two fingers and the one joint that closes them, or nothing for a cup."""
    if "fingers" not in gripper or gripper["fingers"].value == []:
        if "joint" in gripper or "open" in gripper:
            raise entry.error("a gripper with `joint` or `open` needs `fingers`")
        return [], []
    if "joint" not in gripper:
        raise entry.error("a gripper with `fingers` needs the `joint` that closes them")
    fingers = [finger.choice("link", urdf.links) for finger in gripper["fingers"].items(2, "links")]
    joint = urdf.joints[gripper["joint"].choice("joint", urdf.joints)]
    if joint.mimic:
        raise gripper["joint"].error(f"'{joint.name}' mimics '{urdf.source_of(joint).leader}'; name that one")
    if joint in arm:
        raise gripper["joint"].error(f"'{joint.name}' moves the tool link, so it belongs to the arm")
    if not any(urdf.source_of(other).leader == joint.name for f in fingers for other in urdf.moving_joints_to(f)):
        raise gripper["joint"].error(f"'{joint.name}' moves neither finger")
    if not np.isfinite(joint.upper):
        raise gripper["joint"].error(f"'{joint.name}' needs position limits in the URDF")
    if fingers[0] == fingers[1]:
        raise gripper["fingers"].error("the two fingers must be different links")
    for finger in fingers:
        if not urdf.links[finger].pieces:
            raise gripper["fingers"].error(f"the link '{finger}' has no collision geometry to grasp with")
    return fingers, [joint]


def _joint_values(entry: Entry, arm: list[UrdfJoint]) -> Array:
    given = entry.items(len(arm), f"values, for {', '.join(joint.name for joint in arm)}")
    return np.array([_joint_value(value, joint) for value, joint in zip(given, arm)])


def _joint_value(entry: Entry, joint: UrdfJoint) -> float:
    value = entry.number(least=-1e3, most=1e3)
    if not joint.lower - 1e-4 <= value <= joint.upper + 1e-4:
        raise entry.error(f"{value:g} is outside the limits of {joint.name}, {joint.lower:g} to {joint.upper:g}")
    return min(max(value, joint.lower), joint.upper)


def _links(
    urdf: Urdf, index: dict[str, int], joints: tuple[str, ...], arm: list[UrdfJoint], mount: Array
) -> list[Link]:
    links = []
    for name, link in urdf.links.items():
        depth = sum(joint in arm for joint in urdf.moving_joints_to(name))
        made = Link(
            name, index[name] - 1, mount, Joint.FIXED, Z, -1, 1.0, 0.0, depth, link.pieces, link.visuals, link.inertial
        )
        if joint := link.joint:
            made = replace(made, parent=index[joint.parent], origin=joint.origin, axis=joint.axis, effort=joint.effort)
            leader, factor, offset = urdf.source_of(joint)
            if leader in joints:
                made = replace(made, joint=joint.kind, driver=joints.index(leader), factor=factor, offset=offset)
            elif offset:  # It mimics a joint that stays at zero.
                still = motion_along(joint.axis, offset, joint.kind == Joint.REVOLUTE)
                made = replace(made, origin=joint.origin @ still)
        links.append(made)
    return links


def _base_fields(entry: Entry) -> dict[str, Entry]:
    return entry.fields(["box", "x", "y"], ["speed", "acceleration", "jerk", "drive"])


def _platform(entry: Entry, mount: Array) -> list[Link]:
    """Three links that carry a box, whose top is where the arm stands."""
    box = shapes.box(values.sizes(_base_fields(entry)["box"], 3))
    below = pose_at([0, 0, -box.size[2] / 2])
    pieces, visuals = (Convex(placed(below, box.pieces[0].vertices)),), (Visual(box, below, PLATFORM_COLOR),)
    return [
        Link("base_x", -1, pose_at([0, 0, mount[2, 3]]), Joint.PRISMATIC, X, 0, 1.0, 0.0, 0, (), ()),
        Link("base_y", 0, np.eye(4), Joint.PRISMATIC, Y, 1, 1.0, 0.0, 0, (), ()),
        Link("platform", 1, np.eye(4), Joint.REVOLUTE, Z, 2, 1.0, 0.0, 0, pieces, visuals),
    ]


def _with_base_joints(robot: Robot, fields: dict[str, Entry]) -> Robot:
    base = _base_fields(fields["base"])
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
        final=None if robot.final is None else np.append(start, robot.final),
    )
