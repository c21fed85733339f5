"""Print what is inferred of a robot's URDF as a block for a scene, with what looks wrong in the file."""

from __future__ import annotations

import argparse
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING

from gnpp.base.errors import InputError
from gnpp.base.files import write_whole
from gnpp.cli.common import ExitCode, require_writable

if TYPE_CHECKING:
    from gnpp.scene.layout import Layout


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("urdf", metavar="FILE", help="the URDF, named as in a scene")
    parser.add_argument("--gripper", metavar="FILE", help="the URDF of a gripper to mount on it")
    parser.add_argument(
        "--tool", action="append", default=[], metavar="LINK", help="the link at which an arm ends; once for each arm"
    )
    parser.add_argument("--up", choices=("y", "z"), help="the up axis of its GLB meshes (default: z)")
    parser.add_argument("-o", "--output", type=Path, metavar="PNG", help="draw it with its tool frame and its jaws")


def run(arguments: argparse.Namespace) -> int:
    if arguments.output and arguments.output.suffix.lower() != ".png":
        raise InputError("the name must end in .png", arguments.output)
    require_writable(arguments.output)
    import yaml

    from gnpp.kinematics.arm import Arm
    from gnpp.scene.robot_report import report_on

    entries, remarks, layout = report_on(arguments.urdf, arguments.tool, arguments.gripper, arguments.up)
    print(yaml.safe_dump({"robots": entries}, sort_keys=False, default_flow_style=None, width=120), end="")
    facts = []
    for name, robot in layout.robots.items():
        arm = Arm(robot)
        hand = f"jaws that open to {arm.widest * 1000:.0f} mm" if robot.fingers else "a suction cup"
        facts.append(f"{name} has {hand}, and reaches {arm.sphere[1]:.2f} m by {', '.join(robot.joints[robot.arm])}")
    for line in (*facts, *(f"note: {remark}" for remark in remarks)):
        print(textwrap.fill(line, 120, initial_indent="# ", subsequent_indent="#   ", break_long_words=False))
    if arguments.output:
        write_whole(arguments.output, _picture(layout))
    return ExitCode.OK


def _picture(layout: Layout) -> bytes:
    from gnpp.geometry.poses import placed
    from gnpp.kinematics.arm import Arm
    from gnpp.viewer.marks import Highlight, Mark, Stroke, frame_mark
    from gnpp.viewer.pictures import png_of

    marks = []
    for name, robot in layout.robots.items():
        arm = Arm(robot)
        poses = arm.tree.poses(robot.start)
        for finger in robot.fingers:
            strokes = tuple(Stroke(placed(poses[finger], piece.vertices)) for piece in robot.links[finger].pieces)
            marks.append(Mark("", poses[finger, :3, 3], strokes))
        marks.append(frame_mark(f"tool of {name}", poses[robot.tool], min(0.08, arm.sphere[1] / 10)))
    caption = "the tool approaches along blue; the fingers are outlined"
    return png_of(layout, None, Highlight(caption, marks=tuple(marks)))
