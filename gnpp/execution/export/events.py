"""When each gripper takes hold and lets go."""

from collections.abc import Iterator
from typing import NamedTuple

from gnpp.base.solution import Solution
from gnpp.checking.motion import relations_along
from gnpp.logic.facts import Atom
from gnpp.relations import REST
from gnpp.relations.signatures import child_and_parent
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
    for sample, relations in zip([0, *(step.sample for step in solution.plan)], relations_along(problem, solution)):
        after = set(_held(problem, list(relations)))
        for robot, in_hand, body in sorted(before - after):
            events[robot].append(GripperEvent(sample, "release" if in_hand else "detach", body))
        for robot, in_hand, body in sorted(after - before):
            events[robot].append(GripperEvent(sample, "grasp" if in_hand else "attach", body))
        before = after
    return events


def _held(problem: Problem, relations: list[Atom]) -> Iterator[tuple[str, bool, str]]:
    """By any relation that carries, the user's own too: the robot, whether it holds the body itself, and the body."""
    holders = dict(filter(None, (child_and_parent(r, problem.relations) for r in relations if not REST.matches(r))))
    for body, holder in holders.items():
        robot = holder
        while robot in holders:
            robot = holders[robot]
        if robot in problem.layout.robots:
            yield robot, robot == holder, body
