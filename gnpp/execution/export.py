"""A solution as files for controllers and spreadsheets."""

from __future__ import annotations

import csv
import hashlib
import io
import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.errors import InputError
from gnpp.base.files import PathLike, write_whole
from gnpp.base.solution import JointPath, Solution
from gnpp.checking.motion import first_fault, relations_along
from gnpp.checking.samples import fitted
from gnpp.relations import ATTACH, GRASP
from gnpp.scene.problem import Problem

_LONGEST_STEM = 100
_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d")  # Windows opens these whatever follows the dot.


class GripperEvent(NamedTuple):
    """`event` is "grasp" or "release", or "attach" or "detach" for the tip of a tool that the robot holds."""

    sample: int
    event: str
    body: str


def export(problem: Problem, solution: Solution, folder: PathLike) -> list[Path]:
    """Write the plan and each robot's trajectory into `folder`, which is made if need be, and return the files.

    These files go to real arms, so a solution that fails the check is refused.
    """
    solution = fitted(problem.layout, solution)
    if flaw := first_fault(problem, solution):
        raise InputError(f"the solution is not valid: {flaw}")
    time = solution.time - solution.time[0]
    files = {"plan.pddl": "".join(f"{step.action}\n" for step in solution.plan)}
    for name, events in gripper_events(problem, solution).items():
        robot, path, stem = problem.layout.robots[name], solution.robots[name], _file_stem(name)
        files[f"{stem}.csv"] = _table(time, path, events)
        groups = {"base": slice(robot.arm.start), "arm": robot.arm, "gripper": slice(robot.arm.stop, None)}
        for group, columns in groups.items():
            if path.joints[columns]:
                files[f"{stem}.{group}.json"] = _trajectory(time, path.joints[columns], path.positions[:, columns])
        listed = [{"time_from_start": _duration(time[at]), "event": what, "body": body} for at, what, body in events]
        files[f"{stem}.events.json"] = json.dumps(listed, indent=1, ensure_ascii=False) + "\n"

    paths = [Path(folder, name) for name in files]
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as fault:
        raise InputError(f"cannot be made a folder: {fault.strerror}", folder) from None
    for file in paths:
        if file.is_symlink() or file.is_dir():
            raise InputError("cannot be written: it is a link or a folder", file)
    for file, text in zip(paths, files.values()):
        write_whole(file, text)
    return paths


def gripper_events(problem: Problem, solution: Solution) -> dict[str, list[GripperEvent]]:
    """Each robot's events in order. What it holds from the start is grasped at sample 0."""
    events: dict[str, list[GripperEvent]] = {name: [] for name in problem.layout.robots}
    before: set[tuple[str, str, str]] = set()
    for sample, relations in zip([0, *(step.sample for step in solution.plan)], relations_along(problem, solution)):
        holds = [found for found in relations if GRASP.matches(found) or ATTACH.matches(found)]
        holders = {body: holder for _, holder, body in holds}
        after = set()
        for kind, holder, body in holds:
            for _ in holders:  # From a tool up to the robot that carries it.
                holder = holders.get(holder, holder)
            if holder in events:
                after.add((holder, kind, body))
        for robot, kind, body in sorted(before - after):
            events[robot].append(GripperEvent(sample, "release" if kind == GRASP.name else "detach", body))
        for robot, kind, body in sorted(after - before):
            events[robot].append(GripperEvent(sample, kind, body))
        before = after
    return events


def derivatives(time: Array, positions: Array) -> tuple[Array, Array]:
    """Velocities and accelerations from the parabola through each three samples.

    Both are zero at the two ends. So is the velocity where a joint stops or turns back, so that a controller's spline
    does not overshoot into what the gripper has just reached.
    """
    spans = np.diff(time)[:, None]
    slopes = np.diff(positions, axis=0) / spans
    velocities, accelerations = np.zeros((2, *positions.shape))
    both = spans[:-1] + spans[1:]
    velocities[1:-1] = (slopes[:-1] * slopes[1:] > 0) * (slopes[:-1] * spans[1:] + slopes[1:] * spans[:-1]) / both
    accelerations[1:-1] = 2 * np.diff(slopes, axis=0) / both
    return velocities, accelerations


def _trajectory(time: Array, joints: Sequence[str], positions: Array) -> str:
    points = [
        f'{{"positions": {_array(q)}, "velocities": {_array(speed)}, "accelerations": {_array(acceleration)}, '
        f'"time_from_start": {json.dumps(_duration(seconds))}}}'
        for seconds, q, speed, acceleration in zip(time, positions, *derivatives(time, positions))
    ]
    return f'{{"joint_names": {json.dumps(joints, ensure_ascii=False)}, "points": [\n' + ",\n".join(points) + "\n]}\n"


def _duration(seconds: float) -> dict[str, int]:
    return dict(zip(("sec", "nanosec"), divmod(round(seconds * 1e9), 10**9)))


def _decimals(numbers: Array) -> list[str]:
    """Never with an exponent: ROS's tools read JSON as YAML, where 1e-05 is a string."""
    return [f"{number:z.9f}" for number in numbers.tolist()]


def _array(numbers: Array) -> str:
    return f"[{', '.join(_decimals(numbers))}]"


def _table(time: Array, path: JointPath, events: list[GripperEvent]) -> str:
    notes = [""] * len(time)
    for sample, event, body in events:
        notes[sample] = f"{notes[sample]} {event} {body}".lstrip()
    stream = io.StringIO()
    # Quoting all text keeps a name in one cell where a spreadsheet splits at semicolons or tabs.
    text = csv.writer(stream, quoting=csv.QUOTE_ALL, lineterminator="\n")
    text.writerow(["time", *map(_inert, path.joints), "event"])
    for row, note in zip(np.c_[time, path.positions], notes):
        stream.write(",".join(_decimals(row)) + ",")
        text.writerow([_inert(note)] if note else [])
    return stream.getvalue()


def _inert(text: str) -> str:
    """Put an apostrophe before whatever a spreadsheet might take for a formula, however it splits the line."""
    return re.sub(r"(^|[,;\t\r\n])(?=[\s\"]*[=+\-@])", r"\1'", text)


def _file_stem(name: str) -> str:
    """A name that stays in its folder on every system. Different names give different stems."""
    stem = re.sub(r"^-|[^\w-]", "_", name)
    if stem == name and len(stem.encode()) <= _LONGEST_STEM and not _DEVICES.fullmatch(stem):
        return stem
    return f"{stem[: _LONGEST_STEM // 4]}~{hashlib.sha256(name.encode()).hexdigest()[:8]}"
