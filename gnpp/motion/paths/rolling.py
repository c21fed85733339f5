"""Paths for a differential base: turns on the spot, and straight runs forwards or backwards between them."""

import heapq
import itertools

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.run import Run
from gnpp.motion.paths.space import ConfigurationSpace

_POINTS = (0, 25, 80)
_RUN_UPS = np.array([-0.7, -0.35, -0.15, 0.15, 0.35, 0.7])
_STEP = 0.02
_SECONDS_PER_METRE, _SECONDS_PER_STOP = 2.0, 1.0


def rolled(space: ConfigurationSpace, here: Array, base: Array, rng: np.random.Generator, run: Run) -> Array | None:
    """The corners of a clear way to `base`, with the arm held still: A* among ever more points, testing moves last."""
    ends = np.array([here, [*base, *here[3:]]])
    margins = np.minimum(space.wanted, space.gaps(ends, space.clearance).min(0) - 5e-4)
    lower, upper = space.robot.lower[:2], space.robot.upper[:2]
    along = [end[:2] + _RUN_UPS[:, None] * [np.cos(end[2]), np.sin(end[2])] for end in ends]
    for count in _POINTS:
        scatter = rng.uniform(
            np.maximum(ends[:, :2].min(0) - 2, lower), np.minimum(ends[:, :2].max(0) + 2, upper), (count, 2)
        )
        points = np.vstack([ends[:, :2], *along, scatter]).clip(lower, upper)
        if (found := _search(space, margins, here, base, points, run)) is not None:
            return np.hstack([found, np.tile(here[3:], (len(found), 1))])
    return None


def _search(
    space: ConfigurationSpace, margins: Array, here: Array, base: Array, points: Array, run: Run
) -> Array | None:
    def is_clear(first: Array, second: Array) -> bool:
        steps = np.linspace(first, second, 2 + int(np.abs(second - first).max() / _STEP))
        return not space.first_contact(np.hstack([steps, np.tile(here[3:], (len(steps), 1))]), margins)

    def towards(pose: Array, heading: float) -> Array:
        return np.array([*pose[:2], pose[2] + (heading - pose[2] + np.pi) % (2 * np.pi) - np.pi])

    order, seen = itertools.count(), set[tuple[int, int]]()
    queue = [(0.0, next(order), 0.0, 0, [here[:3]] * 3)]
    while queue:
        run.check_time()
        _, _, seconds, point, poses = heapq.heappop(queue)
        state = point, round(poses[-1][2] % (2 * np.pi) / 0.4)
        if state in seen or not (is_clear(*poses[-3:-1]) and is_clear(*poses[-2:])):
            continue
        if point < 0:
            return np.array(poses[2:])
        seen.add(state)
        if point == 1:
            last = towards(poses[-1], base[2])
            total = seconds + abs(last[2] - poses[-1][2])
            heapq.heappush(queue, (total, next(order), total, -1, [*poses, last, last]))
        for other, spot in enumerate(points):
            way = spot - poses[-1][:2]
            ahead = np.arctan2(way[1], way[0])
            for heading in (ahead, ahead + np.pi) if way.any() else [poses[-1][2]] * (other != point):
                turned = towards(poses[-1], heading)
                total = (
                    seconds + abs(turned[2] - poses[-1][2]) + _SECONDS_PER_METRE * np.hypot(*way) + _SECONDS_PER_STOP
                )
                left = 1.5 * _SECONDS_PER_METRE * np.hypot(*(base[:2] - spot))
                heapq.heappush(
                    queue, (total + left, next(order), total, other, [*poses, turned, np.array([*spot, turned[2]])])
                )
    return None
