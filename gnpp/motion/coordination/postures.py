"""What keyframes leave open: how far jaws close, where an arm waits, and how it is held when its base stops."""

from collections.abc import Iterator

import numpy as np

from gnpp.base.arrays import Array
from gnpp.kinematics.arm import REACHED
from gnpp.kinematics.robot import Robot
from gnpp.motion.paths.space import ConfigurationSpace

_RANDOM, _MOST_OTHERS = 24, 4
_TOUCHING = 3e-4


def nearest_turn(robot: Robot, goal: Array, here: Array) -> Array:
    """`goal`, with whole turns added to each endless joint so that it is nearest to `here`."""
    endless = np.isinf(robot.lower) & np.isinf(robot.upper)
    return goal + endless * 2 * np.pi * np.round((here - goal) / (2 * np.pi))


def gripping(space: ConfigurationSpace, contact: Array, body: str) -> float:
    """The gripper joint's value in `contact`, or if no finger touches `body` there, where the first one does."""
    nodes, scene = space.pairs[:, ::2], space.scene
    fingers = scene.first_node[space.name] + np.array(space.robot.fingers)
    space = space.subset((nodes[:, :1] == fingers).any(1) & (nodes[:, 1] == scene.frame[body]))
    if space.first_contact(contact[None], _TOUCHING):
        return float(contact[-1])
    rows, loose, tight = np.tile(contact, (17, 1)), contact[-1], space.arm.jaw_table[1][0]
    for _ in range(3):
        rows[:, -1] = np.linspace(loose, tight, len(rows))
        touch = space.first_contact(rows, 0.0)
        if touch is None:
            break
        loose, tight = rows[touch.sample - 1 : touch.sample + 1, -1]
    return float(loose)


def same_tool_pose(space: ConfigurationSpace, contact: Array, here: Array, rng: np.random.Generator) -> Iterator[Array]:
    """A few other free configurations with the tool where `contact` has it: `here`, turned about the first joint."""
    robot, seeds = space.robot, np.tile(here, (_RANDOM, 1))
    seeds[:, : robot.arm.start] = contact[: robot.arm.start]
    seeds[:, robot.arm.start] += np.linspace(-2 * np.pi, 2 * np.pi, _RANDOM)
    seeds = np.clip(
        seeds + rng.normal(0, 0.1, seeds.shape) * (np.arange(len(here)) > robot.arm.start), robot.lower, robot.upper
    )
    found, errors = space.arm.reach(np.tile(space.arm.tool_poses(contact), (_RANDOM, 1, 1)), seeds)
    is_free = (space.gaps(found, 0.002) >= space.gaps(contact[None], 0.002) - _TOUCHING).all(1)
    found, tried = found[(errors < REACHED) & is_free], [contact]
    for other in found[np.argsort(np.abs(found - here)[:, robot.arm.start + 1 : robot.arm.stop - 1].max(1))]:
        if len(tried) <= _MOST_OTHERS and np.abs(tried - other)[:, :-1].max(1).min() > 0.5:
            tried.append(other)
            yield other


def refuges(space: ConfigurationSpace, here: Array, later: Array | None, rng: np.random.Generator) -> Array:
    """Free configurations to wait in, by the detour that they mean on the way to `later`."""
    tucked = _tucked(space, here, rng)
    nearby = [here + share * (tucked[:5] - here) for share in (0.3, 0.6)]
    candidates = np.vstack([*nearby, tucked])
    if later is not None:
        onward = np.tile(here, (4, 1))
        onward[:, space.free] += (
            np.array([[0.3], [0.5], [0.7], [1.0 if space.drives else 0.8]]) * (later - here)[space.free]
        )
        candidates = np.vstack([onward, (onward + tucked[0]) / 2, candidates])
    if space.drives:
        elsewhere = np.tile(tucked[0], (_RANDOM, 1))
        elsewhere[:, :2] += rng.normal(0, 0.7, (_RANDOM, 2))
        candidates = np.vstack([candidates, elsewhere])
    candidates = _free(space, space.project(candidates))
    detour = np.linalg.norm((candidates - here) * space.metric, axis=1)
    if later is not None:
        detour += 0.9 * np.linalg.norm((candidates - later) * space.metric, axis=1)
    return candidates[np.argsort(detour, kind="stable")]


def parked(space: ConfigurationSpace, here: Array, base: Array, rng: np.random.Generator) -> Array:
    """Free configurations with the base at `base`: the arm as at the start if it fits there."""
    goal = nearest_turn(space.robot, np.concatenate([base, here[3:]]), here)
    tucked = _tucked(space, goal, rng)
    candidates = np.vstack([tucked[:1], goal, tucked[1:]])
    if space.constraints:
        candidates = space.with_base_still().project(candidates)
    return _free(space, candidates)


def _tucked(space: ConfigurationSpace, here: Array, rng: np.random.Generator) -> Array:
    """The start posture; four times that, turned about the first joint; and random ones around it."""
    robot = space.robot
    postures = np.tile(here, (5 + _RANDOM, 1))
    postures[:, robot.arm] = robot.start[robot.arm]
    postures[1:5, robot.arm.start] = here[robot.arm.start] + np.array([0, 1.0, -1.0, 2.0])
    spread = np.linspace(0.2, 0.8, _RANDOM)[:, None] * np.ones(robot.arm.stop - robot.arm.start)
    spread[:, 0] = 1.5
    postures[5:, robot.arm] += rng.normal(0, spread)
    return np.clip(postures, robot.lower, robot.upper)


def _free(space: ConfigurationSpace, candidates: Array) -> Array:
    """The candidates with full clearance. Gaps that no candidate can widen, as under a platform, do not count."""
    gaps = space.gaps(candidates, 2 * space.clearance)
    wanted = np.minimum(np.where(space.inner, 1, 1.5) * space.wanted, gaps.max(0) - 1e-4)
    return candidates[(gaps >= np.maximum(wanted, -1e-3)).all(1) & space.obeys(candidates)]
