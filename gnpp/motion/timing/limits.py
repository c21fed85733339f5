"""Timing a segment under the limits of its robots."""

from collections.abc import Sequence

import numpy as np

from gnpp.motion.segments import Segment, TimedSegment
from gnpp.motion.timing.profile import RATE, timed, timed_line
from gnpp.scene.world import World


def time_segment(world: World, segment: Segment, tool_speed: Sequence[float] | None = None) -> TimedSegment:
    """`tool_speed` limits each tool point along the world's x, y and z."""
    robots, columns = [world.layout.robots[name] for name in segment.paths], list(segment.paths.values())
    speed = np.concatenate([robot.speed for robot in robots]) * world.layout.speed_scale
    acceleration = np.concatenate([robot.acceleration for robot in robots]) * world.layout.speed_scale
    waypoints = np.hstack(columns)
    if len(waypoints) == 2 and (waypoints[0] == waypoints[1])[:-1].all():
        jaws = timed_line(waypoints[0, -1], waypoints[1, -1], speed[-1], acceleration[-1])
        samples = np.column_stack([np.tile(waypoints[0, :-1], (len(jaws), 1)), jaws])
    else:
        if tool_speed is not None:  # A tool point's coordinates are timed like three more joints.
            points = [world.arms[name].tool_poses(path)[:, :3, 3] for name, path in segment.paths.items()]
            waypoints, speed = np.hstack([waypoints, *points]), np.append(speed, np.tile(tool_speed, len(points)))
            acceleration = np.append(acceleration, np.full(3 * len(points), np.inf))
        samples = timed(waypoints, speed, acceleration)
    samples = np.pad(samples, ((0, round(segment.dwell * RATE)), (0, 0)), "edge")
    parts = np.hsplit(samples, np.cumsum([column.shape[1] for column in columns]))
    return TimedSegment(segment, dict(zip(segment.paths, parts)))
