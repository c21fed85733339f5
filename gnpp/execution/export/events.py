"""When each gripper takes hold and lets go."""

from collections.abc import Iterator
from typing import NamedTuple

from gnpp.base.solution import Solution
from gnpp.checking.motion import modes_along
from gnpp.relations.mode import Mode
from gnpp.scene.problem import Problem


class GripperEvent(NamedTuple):
    """`event` is "grasp" or "release", or "attach" or "detach" for a tool that the robot holds."""

    sample: int
    event: str
    body: str


def gripper_events(problem: Problem, solution: Solution) -> dict[str, list[GripperEvent]]:
    """Each robot's events in order. What it holds from the start is grasped at sample 0."""
    events: dict[str, list[GripperEvent]] = {name: [] for name in problem.layout.robots}
    before: set[tuple[str, bool, str]] = set()
    for sample, mode in zip([0, *(step.sample for step in solution.plan)], modes_along(problem, solution)):
        after = set(_held(mode))
        for robot, in_hand, body in sorted(before - after):
            events[robot].append(GripperEvent(sample, "release" if in_hand else "detach", body))
        for robot, in_hand, body in sorted(after - before):
            events[robot].append(GripperEvent(sample, "grasp" if in_hand else "attach", body))
        before = after
    return events


def _held(mode: Mode) -> Iterator[tuple[str, bool, str]]:
    """By any relation that carries, the user's own too: the robot, whether it holds the body itself, and the body."""
    holders = {body: hold.parent for body, hold in mode.holds.items() if not hold.relation.by_gravity}
    for body, holder in holders.items():
        robot = holder
        while robot in holders:
            robot = holders[robot]
        if robot in mode.layout.robots:
            yield robot, robot == holder, body
