"""A solution as files for controllers and spreadsheets."""

from __future__ import annotations

import csv
import hashlib
import io
import json
import re
from collections.abc import Sequence
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.errors import InputError
from gnpp.base.files import PathLike, write_whole
from gnpp.base.solution import JointPath, Solution, Step
from gnpp.checking.motion import first_fault
from gnpp.checking.samples import fitted
from gnpp.execution.export.events import GripperEvent, gripper_events
from gnpp.execution.export.waits import moves_of
from gnpp.motion.timing.limits import rate_limits
from gnpp.motion.timing.quintics import derivatives
from gnpp.motion.timing.retiming import retimed
from gnpp.scene.moves import unfolded
from gnpp.scene.problem import Problem

_LONGEST_STEM = 100
_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d")  # Windows opens these whatever follows the dot.


def export(problem: Problem, solution: Solution, folder: PathLike, *, start: float = 0.0) -> list[Path]:
    """Write the plan and each robot's trajectory into `folder`, which is made if need be, and return the files.

    These files go to real arms, so a solution that fails the check is refused, and one that is too fast for them is
    slowed down. `start` is the time on the controllers' clock at which all begin; 0 means at once.
    """
    if not isinstance(start, Real) or not 0 <= start < 2**31:
        raise InputError(f"the start must be a time from 0 to 2^31 seconds, not {start!r}")
    layout, solution = problem.layout, fitted(problem.layout, solution)
    if flaw := first_fault(problem, solution):
        raise InputError(f"the solution is not valid: {flaw}")
    positions = np.hstack([path.positions for path in solution.robots.values()])
    time = retimed(solution.time, positions, np.hstack([rate_limits(robot) for robot in layout.robots.values()]))
    files = {"plan.pddl": "".join(f"{step.action}\n" for step in solution.plan)}
    told, solution = solution.plan, unfolded(problem.pddl, solution)
    for name, events in gripper_events(problem, solution).items():
        robot, stem = layout.robots[name], _file_stem(name)
        path = solution.robots[name]._replace(joints=tuple(robot.prefix + joint for joint in robot.joints))
        files[f"{stem}.csv"] = _table(time, path, events)
        groups = {"base": slice(robot.arm.start), "arm": robot.arm, "gripper": slice(robot.arm.stop, None)}
        for group, columns in groups.items():
            if path.joints[columns]:
                files[f"{stem}.{group}.json"] = _trajectory(
                    start, time, path.joints[columns], path.positions[:, columns]
                )
        listed = [{"time_from_start": _duration(time[at]), "event": what, "body": body} for at, what, body in events]
        files[f"{stem}.events.json"] = _json(listed)
    files["schedule.json"] = _json(_schedule(problem, solution, told, start, time))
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


def _schedule(problem: Problem, solution: Solution, told: Sequence[Step], start: float, time: Array) -> dict[str, Any]:
    def span(first: int, last: int) -> dict[str, Any]:
        return {"time_from_start": _duration(time[first]), "duration": _duration(time[last] - time[first])}

    moves = [
        {"robot": move.robot, "points": [move.first, move.last], **span(move.first, move.last)}
        | {"after": sorted(move.after), "with": sorted(move.together)}
        for move in moves_of(problem, solution)
    ]
    actions = []
    for action, last in told:
        lasts = problem.layout.durations.get((problem.pddl.outer or problem.pddl).parse_action(action)[0], 0)
        first = int(np.searchsorted(time, time[last] - lasts + 1e-9, "right")) - 1
        actions.append({"action": action, **span(max(first, 0), last)})
    return {"stamp": _duration(start), "segments": moves, "actions": actions}


def _json(content: object) -> str:
    return json.dumps(content, indent=1, ensure_ascii=False) + "\n"


def _trajectory(start: float, time: Array, joints: Sequence[str], positions: Array) -> str:
    points = [
        f'{{"positions": {_array(q)}, "velocities": {_array(speed)}, "accelerations": {_array(acceleration)}, '
        f'"time_from_start": {json.dumps(_duration(seconds))}}}'
        for seconds, q, speed, acceleration in zip(time, positions, *derivatives(time, positions))
    ]
    head = json.dumps({"header": {"stamp": _duration(start)}, "joint_names": joints}, ensure_ascii=False)
    return f'{head[:-1]}, "points": [\n' + ",\n".join(points) + "\n]}\n"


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
