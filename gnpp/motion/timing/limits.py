"""Timing a segment under the limits of its robots."""

from collections.abc import Sequence

import numpy as np

from gnpp.base.arrays import Array
from gnpp.conflicts.failures import MotionFailure
from gnpp.geometry.poses import placed
from gnpp.kinematics.dynamics import path_torques
from gnpp.kinematics.robot import Inertial, Robot
from gnpp.motion.segments import Segment, TimedSegment
from gnpp.motion.spline import curve
from gnpp.motion.timing.profile import RATE, Demands, timed
from gnpp.scene.layout import Body
from gnpp.scene.world import World

_SHARE = 0.95
"""Of a limit on torque or on the tool's speed, since those are kept at the points of a grid only."""


def rate_limits(robot: Robot) -> Array:
    """(3, joints): on speed, acceleration and jerk."""
    return np.array([robot.limits.speed, robot.limits.acceleration, robot.limits.jerk])


def time_segment(world: World, segment: Segment, axis_speeds: Sequence[float] | None = None) -> TimedSegment:
    """`axis_speeds` limit each tool point along the world's x, y and z. Raises MotionFailure if a load is too heavy."""
    robots, columns = [world.layout.robots[name] for name in segment.paths], list(segment.paths.values())
    limits = np.hstack([rate_limits(robot) for robot in robots]) * world.layout.speed_scale

    def demands(grid: Array) -> Demands:
        caps, *rows = zip(*(_demands(world, segment, robot, grid, axis_speeds) for robot in robots))
        return Demands(np.min(caps, axis=0), *map(np.hstack, rows))

    is_plain = not axis_speeds and all(
        np.isinf([robot.limits.tool_speed, *robot.limits.torque]).all() for robot in robots
    )
    samples = timed(np.hstack(columns), limits, None if is_plain else demands)
    samples = np.concatenate([samples, samples[-1:].repeat(round(segment.dwell * RATE), 0)])
    parts = np.hsplit(samples, np.cumsum([column.shape[1] for column in columns]))
    return TimedSegment(segment, dict(zip(segment.paths, parts)))


def _demands(world: World, segment: Segment, robot: Robot, grid: Array, axis_speeds: Sequence[float] | None) -> Demands:
    arm, limited = world.arms[robot.name], np.flatnonzero(np.isfinite(robot.limits.torque))
    q, slope, bend = (curve(segment.paths[robot.name], grid, order) for order in range(3))
    velocity = np.matvec(arm.twists(q, arm.tool_poses(q)[:, :3, 3])[:, :3], slope)
    haste = np.linalg.norm(velocity, axis=1) / (robot.limits.tool_speed * world.layout.speed_scale)
    haste = np.maximum(haste, (np.abs(velocity) / (axis_speeds or np.inf)).max(1))
    rows = np.zeros((3, len(grid), 0))
    if len(limited):
        loads = [_as_load(world.layout.bodies[body], grip) for body, grip in segment.loads[robot.name].items()]
        rows = np.array(path_torques(arm, q, slope, bend, loads))[..., limited] / (
            _SHARE * robot.limits.torque[limited]
        )
        if (static := np.abs(rows[2]).max(0)).max() >= 1:
            joint, holding = limited[static.argmax()], " and ".join(["itself", *segment.loads[robot.name]])
            needed = f"{static.max() * _SHARE * robot.limits.torque[joint]:.1f}"
            cause = f"{robot.joints[joint]} of {robot.name} needs {needed}, past its `torque`, just to hold {holding}"
            raise MotionFailure(segment.keyframe, cause)
    return Demands(_SHARE**2 / (haste**2 + 1e-9), *rows)


def _as_load(body: Body, grip: Array) -> Inertial:
    """With the inertia of its bounding box."""
    squares, turn = body.shape.size**2, grip[:3, :3]
    inertia = turn @ np.diag(body.mass / 12 * (squares.sum() - squares)) @ turn.T
    return Inertial(body.mass, placed(grip, body.shape.centroid[None])[0], inertia)
