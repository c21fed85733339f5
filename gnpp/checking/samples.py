"""What a solution's tables must satisfy before any geometry is looked at."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.errors import InputError, unknown
from gnpp.base.solution import JointPath, Solution
from gnpp.kinematics.robot import Robot
from gnpp.scene.layout import Layout

AT_START = 1e-3
PAST_LIMIT = 1e-4
PAST_SPEED = 1.01
MAX_VALUE = 1e12


@dataclass(frozen=True)
class Fault:
    """Why a solution is not valid. `sample` is None where no one sample is to blame; `things` are the scene's names."""

    message: str
    sample: int | None = None
    things: tuple[str, ...] = ()

    def __str__(self) -> str:
        return self.message if self.sample is None else f"sample {self.sample}: {self.message}"


def misfit(layout: Layout, solution: Solution) -> Fault | None:
    """Whether the solution is one for this scene at all: its names, joints, and one finite row per sample."""
    return next(_misfits(layout, solution), None)


def fitted(layout: Layout, solution: Solution) -> Solution:
    """The solution with its joints in the layout's order. Raises InputError unless it has a motion for this scene."""
    if fault := misfit(layout, solution):
        raise InputError(f"the solution cannot be used with this scene: {fault}")
    robots = {}
    for name, robot in layout.robots.items():
        path = solution.robots[name]
        robots[name] = JointPath(robot.joints, path.positions[:, [path.joints.index(joint) for joint in robot.joints]])
    return replace(solution, robots=robots)


def limit_faults(robot: Robot, time: Array, path: Array) -> Iterator[Fault]:
    """The first fault of each kind in one robot's `path`."""
    speeds = np.zeros(path.shape)
    with np.errstate(over="ignore"):
        speeds[1:] = np.abs(np.diff(path, axis=0)) / np.diff(time)[:, None]
    astray, short = np.zeros((2, *path.shape), bool)
    astray[0] = np.abs(path[0] - robot.start) > AT_START
    final = robot.start if robot.final is None else robot.final
    short[-1, robot.arm] = (robot.final is not None) & (np.abs(path[-1] - final) > AT_START)[robot.arm]
    for wrong, values, bounds, message in (
        (astray, path, robot.start, "begins at {:.4g}, not at its start of {:.4g}"),
        (path < robot.lower - PAST_LIMIT, path, robot.lower, "is at {:.4g}, below its limit of {:.4g}"),
        (path > robot.upper + PAST_LIMIT, path, robot.upper, "is at {:.4g}, above its limit of {:.4g}"),
        (speeds > robot.speed * PAST_SPEED, speeds, robot.speed, "moves at {:.4g}, past its speed limit of {:.4g}"),
        (short, path, final, "ends at {:.4g}, not at its final value of {:.4g}"),
    ):
        if wrong.any():
            sample, joint = divmod(int(wrong.argmax()), len(robot.joints))
            said = message.format(values[sample, joint], bounds[joint])
            yield Fault(f"{robot.joints[joint]} of {robot.name} {said}", sample, (robot.name,))


def _misfits(layout: Layout, solution: Solution) -> Iterator[Fault]:
    if solution.status != "solved":
        yield Fault(f"its status is {solution.status}, so it holds no motion")
    count = len(solution.time)
    if not count:
        yield Fault("it has no samples")
    yield from _table_misfits("time", solution.time[:, None], count, 1)
    if (stalls := np.diff(solution.time) <= 0).any():
        yield Fault("time does not increase", int(stalls.argmax()) + 1)
    yield from _name_misfits("robot", solution.robots, list(layout.robots))
    yield from _name_misfits("movable body", solution.objects, layout.movable)
    for name, path in solution.robots.items():
        joints = layout.robots[name].joints
        if sorted(path.joints) != sorted(joints):
            yield Fault(f"{name} must list the joints {', '.join(joints)}", None, (name,))
        yield from _table_misfits(name, path.positions, count, len(joints))
    for name, rows in solution.objects.items():
        yield from _table_misfits(name, rows, count, 7)
        if (void := np.abs(rows[:, 3:]).max(1) < 1e-6).any():
            yield Fault(f"the quaternion of {name} is zero", int(void.argmax()), (name,))
    previous = 0
    for step in solution.plan:
        if not previous <= step.sample < count:
            yield Fault(f"{step.action} is at sample {step.sample}, outside {previous} to {count - 1}")
        previous = step.sample


def _name_misfits(kind: str, given: Mapping[str, object], needed: list[str]) -> Iterator[Fault]:
    yield from (Fault("it has rows for an " + unknown(kind, name, needed)) for name in given if name not in needed)
    yield from (Fault(f"it has no rows for the {kind} {name}", None, (name,)) for name in needed if name not in given)


def _table_misfits(name: str, rows: Array, count: int, width: int) -> Iterator[Fault]:
    if rows.shape != (count, width):
        yield Fault(f"{name} needs {count} rows of {width} numbers, not {' of '.join(map(str, rows.shape))}")
    if not (finite := np.abs(rows) < MAX_VALUE).all():
        yield Fault(f"{name} has a value that is not finite", int(finite.all(1).argmin()))
