"""An observation as a new start: the same domain, goal and scene, with things and facts as they are now."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from gnpp.base.arrays import Array
from gnpp.base.errors import InputError, unknown
from gnpp.base.solution import Step, actions_of
from gnpp.checking.loading import problem_of
from gnpp.execution.sensing.holds import Holds
from gnpp.execution.sensing.state import completed
from gnpp.geometry.poses import from_rows
from gnpp.kinematics.robot import Robot
from gnpp.logic.pddl.sources import read_literals
from gnpp.logic.pddl.task import translate
from gnpp.scene.moves import without_inner_steps
from gnpp.scene.problem import Problem

_PAST_LIMIT = 0.02
"""How far beyond its limit a joint may be measured."""


def observe(
    problem: Problem,
    poses: Mapping[str, ArrayLike],
    joints: Mapping[str, ArrayLike],
    *,
    done: Iterable[Step | str] = (),
    facts: str | Iterable[str] = (),
    tolerance: float = 0.005,
) -> Problem:
    """The problem of reaching the goal from what is seen now.

    `poses` has each movable body's x, y, z and quaternion x, y, z, w, good to `tolerance` metres; `joints` has each
    robot's joint values in the order of a solution. `done` are the actions carried out since the start of `problem`.
    They give the atoms that cannot be seen, unless `facts`, such as "(not (clean a))", says otherwise.
    """
    pddl, layout = without_inner_steps(problem.pddl, problem.layout)
    if not isinstance(tolerance, Real) or not 0 < tolerance <= 0.05:
        raise InputError(f"the tolerance must be above 0 and at most 0.05 m, not {tolerance!r}")
    rows = _rows("poses", "movable body", poses, dict.fromkeys(layout.movable, 7))
    values = _rows("joints", "robot", joints, {name: len(robot.joints) for name, robot in layout.robots.items()})
    for name, row in rows.items():
        if abs(np.linalg.norm(row[3:]) - 1) > 0.05:
            raise InputError(f"poses: the last four numbers of '{name}' are no unit quaternion")
    starts = {name: _start(layout.robots[name], row, tolerance) for name, row in values.items()}
    expected, stated = pddl.replay(actions_of(done), to_goal=False).states[-1], read_literals(pddl, facts)

    task, seen = translate(pddl), {name: from_rows(row) for name, row in rows.items()}
    holds = Holds(problem, task.atoms, expected, stated, seen, starts, tolerance)
    state = completed(task, expected, holds.facts() | dict(fact[:2] for fact in stated))
    now = replace(
        layout,
        robots={name: replace(robot, start=holds.joints[name]) for name, robot in layout.robots.items()},
        bodies={name: replace(body, pose=holds.poses[name]) for name, body in layout.bodies.items()},
        file=None,
        lines={},
    )
    try:
        return problem_of(pddl.with_init(state), now, problem.bindings.own.values())
    except InputError as fault:
        raise InputError(f"what is observed cannot be planned from: {fault.cause}") from None


def _rows(argument: str, kind: str, given: Mapping[str, ArrayLike], widths: Mapping[str, int]) -> dict[str, Array]:
    rows = {}
    for key, value in given.items():
        if (name := str(key).lower()) not in widths:
            raise InputError(f"{argument}: {unknown(kind, key, widths)}")
        try:
            rows[name] = np.array(value, float)
        except (TypeError, ValueError):
            rows[name] = np.zeros(0)
        if rows[name].shape != (widths[name],) or not np.isfinite(rows[name]).all():
            raise InputError(f"{argument}: '{key}' needs {widths[name]} finite numbers")
    if missing := [name for name in widths if name not in rows]:
        raise InputError(f"{argument}: nothing is given for {', '.join(missing)}")
    return {name: rows[name] for name in widths}


def _start(robot: Robot, measured: Array, tolerance: float) -> Array:
    start = np.clip(measured, robot.lower, robot.upper)
    if (beyond := np.abs(start - measured) > _PAST_LIMIT).any():
        joint = int(beyond.argmax())
        limits = f"{robot.lower[joint]:g} to {robot.upper[joint]:g}"
        raise InputError(f"joints: {robot.joints[joint]} of {robot.name} is at {measured[joint]:g}, outside {limits}")
    if robot.mobile and np.linalg.norm((start - robot.start)[:3]) <= tolerance / 2:
        start[:3] = robot.start[:3]  # What was learnt about its reach holds for this very place.
    return start
