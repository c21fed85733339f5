"""A scene's regions and targets."""

from typing import NamedTuple

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.errors import unknown
from gnpp.kinematics.robot import Robot
from gnpp.scene.layout import Body, JointRange, Region
from gnpp.scene.reading import values
from gnpp.scene.reading.document import Entry


def read_region(name: str, entry: Entry, bodies: dict[str, Body]) -> Region:
    fields = entry.fields(["body", "size"], ["center", "depth", "link"])
    center = values.lengths(fields["center"], 2) if "center" in fields else np.zeros(2)
    body, link = bodies[fields["body"].choice("body", bodies)], None
    if "link" in fields and not (link := body.links.get(fields["link"].text())):
        cause = f"has an {unknown('link with a shape', fields['link'].text(), body.links)}"
        raise fields["link"].error(f"{body.name} {cause if body.links else 'is not from a `urdf`'}")
    up, size = np.abs(body.pose[2, :3]).argmax(), (link or body.shape).size
    if (np.abs(center) > np.delete(size, up) / 2).any():
        raise fields["center"].error(f"this is beside {body.name}; it counts from the middle of that body's top")
    depth = fields["depth"].number(least=0, most=size[up]) if "depth" in fields else None
    return Region(name, body.name, values.sizes(fields["size"], 2), center, depth, link)


class Targets(NamedTuple):
    """These fields of a `Layout`."""

    targets: dict[str, Array]
    ranges: dict[str, JointRange]
    approaches: dict[str, Array]
    postures: dict[str, tuple[str, Array]]


def read_targets(entries: dict[str, Entry], bodies: dict[str, Body], robots: dict[str, Robot]) -> Targets:
    poses, ranges, approaches, postures = found = Targets({}, {}, {}, {})
    joints = {name: body.joint for name, body in bodies.items() if body.joint}
    for name, entry in entries.items():
        if "joints" in entry.mapping():
            poses[name], postures[name] = _posture(entry.fields(["robot", "joints"]), robots)
            continue
        if "part" not in entry.mapping():
            fields = entry.fields(["position"], ["rpy", "approach", "part", "joints"])
            poses[name] = values.pose(fields)
            if "approach" in fields:
                approaches[name] = poses[name][:3, :3] @ values.direction(fields["approach"])
            continue
        fields = entry.fields(["part", "range"])
        joint = joints[part := fields["part"].choice("body with a joint", joints)]
        lower, upper = values.interval(fields["range"])
        if lower > joint.upper or upper < joint.lower:
            raise fields["range"].error(f"the joint of {part} only goes from {joint.lower:g} to {joint.upper:g}")
        ranges[name] = span = JointRange(part, max(lower, joint.lower), min(upper, joint.upper))
        poses[name] = joint.pose_at((span.lower + span.upper) / 2)
    return found


def _posture(fields: dict[str, Entry], robots: dict[str, Robot]) -> tuple[Array, tuple[str, Array]]:
    from gnpp.kinematics.arm import Arm

    robot = robots[fields["robot"].choice("robot with a fixed base", [n for n in robots if not robots[n].mobile])]
    whole = robot.start.copy()
    whole[robot.arm] = fields["joints"].numbers(robot.arm.stop - robot.arm.start)
    for joint, value, lower, upper in zip(robot.joints[robot.arm], whole, robot.lower, robot.upper):
        if not lower <= value <= upper:
            raise fields["joints"].error(f"{value:g} is outside the range of {joint}, {lower:g} to {upper:g}")
    return Arm(robot).tool_poses(whole), (robot.name, whole[robot.arm])
