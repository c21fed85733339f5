"""What is inferred of a robot's file, as a scene states it, and what looks wrong in that file."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.notes import collecting_notes
from gnpp.kinematics.robot import Robot
from gnpp.scene.layout import Layout
from gnpp.scene.pairs import own_pairs
from gnpp.scene.reading import values
from gnpp.scene.reading.document import entry_of
from gnpp.scene.reading.grippers import Gripper
from gnpp.scene.reading.inference import hands_in
from gnpp.scene.reading.limits import UNSTATED_SPEED
from gnpp.scene.reading.robots import robots_and_grippers
from gnpp.scene.reading.starts import world_of
from gnpp.scene.reading.urdf import read_urdf
from gnpp.scene.reading.urdf_shapes import roll_pitch_yaw
from gnpp.scene.world import World

_DIGITS = 5


class RobotReport(NamedTuple):
    """`entries` are those of a scene's `robots`, and leave nothing to infer. `layout` has the robots alone."""

    entries: dict[str, dict[str, Any]]
    remarks: list[str]
    layout: Layout


def report_on(urdf: str, tools: Sequence[str] = (), gripper: str | None = None, up: str | None = None) -> RobotReport:
    """With a `gripper` file, `tools` are the links to mount it on. Without `tools`, each hand in the file is an arm."""
    if not tools and not gripper:
        hands = hands_in(read_urdf(values.file(entry_of(urdf), Path.cwd())))
        tools = hands if len(hands) > 1 else ()
    keys = [{"mount" if gripper else "tool": tool} for tool in tools] or [{}]
    names = [f"arm_{number + 1}" for number in range(len(keys))] if len(keys) > 1 else ["arm"]
    entries: dict[str, dict[str, Any]] = {}
    for name, own in zip(names, keys):
        machine = {"urdf": urdf, "position": [0, 0, 0], **({"up": up} if up else {})}
        entries[name] = {"part_of": names[0]} if entries else machine
        entries[name]["gripper"] = ({"urdf": gripper} if gripper else {}) | own
    with collecting_notes() as remarks:
        read = robots_and_grippers(entry_of(entries).mapping(), Path.cwd())
    world = world_of({name: robot for name, (robot, _) in read.items()}, {})
    for name, (robot, hand) in read.items():
        given = entries[name].pop("gripper")
        entries[name] |= {"start": _plain(robot.start[robot.arm]), "gripper": given | _gripper_keys(robot, hand)}
        remarks += (f"{name}: {remark}" for remark in (*robot.flaws, *_warnings(robot, hand, world)))
    return RobotReport(entries, remarks, world.layout)


def _gripper_keys(robot: Robot, gripper: Gripper) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    if gripper.mount:
        keys["mount"], pose = gripper.mount
        if not np.allclose(pose, np.eye(4), atol=1e-6):
            keys["mount_pose"] = {"position": _plain(pose[:3, 3]), "rpy": _angles(pose)}
    keys |= {"tool": gripper.tool, "offset": _plain(gripper.pose[:3, 3]), "rpy": _angles(gripper.pose)}
    if gripper.fingers:
        keys |= {"fingers": list(gripper.fingers), "joint": gripper.joint, "open": _plain(robot.start[-1:])[0]}
        keys["jaws"] = "concave" if gripper.concave else "convex"
    return keys


def _angles(pose: Array) -> list[float]:
    """At a pitch of 90°, rounding errors would otherwise choose the yaw."""
    return _plain(roll_pitch_yaw(np.where(np.abs(pose) < 1e-5, 0.0, pose)))


def _plain(numbers: Array) -> list[float]:
    return [int(number) if number.is_integer() else number for number in numbers.round(_DIGITS).tolist()]


def _warnings(robot: Robot, gripper: Gripper, world: World) -> Iterator[str]:
    joints, arm = [gripper.urdf.joints[name] for name in robot.joints], robot.joints[robot.arm]
    if len(arm) < 6:
        yield f"with {len(arm)} joints, it can hold its tool in only some of the ways that a place allows"
    if slow := [joint.name for joint in joints if np.isinf(joint.speed)]:
        yield f"no velocity limit for {', '.join(slow)}, so {UNSTATED_SPEED:g} is assumed; `speed` sets another"
    if weak := [joint.name for joint in joints if np.isinf(joint.effort)]:
        yield f"no effort limit for {', '.join(weak)}, so a simulation cannot show an overload"
    if light := [link.name for link in robot.links if link.pieces and link.driver >= 0 and not link.inertial.mass]:
        yield f"no mass for {', '.join(light)}, so torques leave them out"
    if not any(link.pieces for link in robot.links if link.depth):
        yield "no moving link has a shape, so the arm collides with nothing"
    every, tested = (
        {(robot.links[a].name, robot.links[b].name) for a, b in pairs[:, ::2].tolist()}
        for pairs in (own_pairs(robot, world.solids[robot.name]), world.pairs(robot.name, robot.name))
    )
    if touching := [f"{first} and {second}" for first, second in sorted(every - tested)]:
        more = f"; and {len(touching) - 4} more" if len(touching) > 4 else ""
        yield f"links that touch at the start, and so are never tested: {'; '.join(touching[:4])}{more}"
