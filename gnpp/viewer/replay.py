"""A solution as something to play: where everything is at any time, and which robot does what when.

Only the samples are used, never the logic, so a solution that fails its check can still be looked at.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.solution import Solution
from gnpp.geometry.poses import difference, from_rows, inverse
from gnpp.kinematics.tree import tree_of
from gnpp.scene.layout import Layout

RIGID = (0.001, np.radians(0.5))
FINE_STEP = 0.04
_MOST_SPLITS = 200
_STILL = 1e-6


class Span(NamedTuple):
    """An action on the timeline. Each of `robots` works towards it from its entry of `begins` until `end`."""

    words: list[str]
    robots: list[str]
    begins: list[float]
    end: float

    def is_current(self, time: float) -> bool:
        return min(self.begins) <= time <= self.end


class Replay:
    """Without a motion, the scene stands at its start for no time."""

    def __init__(self, layout: Layout, solution: Solution | None = None) -> None:
        self.layout, self._plan = layout, solution.plan if solution else ()
        self._starts = {name: body.pose for name, body in layout.bodies.items()}
        if solution and len(solution.time):
            self.time = solution.time - solution.time[0]
            self._joints = {name: solution.robots[name].positions for name in layout.robots}
            rows = {name: solution.objects[name] for name in layout.movable}
            self._starts |= {name: from_rows(own[0]) for name, own in rows.items()}
            self._rows = {name: own for name, own in rows.items() if np.abs(own - own[0]).max() > _STILL}
        else:
            self.time = np.zeros(1)
            self._joints = {name: robot.start[None] for name, robot in layout.robots.items()}
            self._rows = {}
        self._trees = {name: tree_of(robot.links) for name, robot in layout.robots.items()}
        self._tools = {name: self._trees[name].pose(q, layout.robots[name].tool) for name, q in self._joints.items()}
        self._bodies = {name: from_rows(rows) for name, rows in self._rows.items()}

    def moves(self, name: str | None) -> bool:
        return name in self._joints or name in self._rows

    @property
    def duration(self) -> float:
        return float(self.time[-1])

    def fine_times(self) -> Array:
        """The samples' times, with more wherever a joint goes so far that a carried body leaves the straight line."""
        steps = np.abs(np.diff(np.hstack([0 * self.time[:, None], *self._joints.values()]), axis=0)).max(axis=1)
        counts = np.clip(np.ceil(steps / FINE_STEP), 1, _MOST_SPLITS).astype(int)
        starts = np.r_[0, np.cumsum(counts)]
        return np.interp(np.arange(starts[-1] + 1), starts, self.time)

    def joints_at(self, times: Array) -> dict[str, Array]:
        return {
            name: np.stack([np.interp(times, self.time, column) for column in path.T], axis=1)
            for name, path in self._joints.items()
        }

    def frames_at(self, times: Array) -> dict[str | None, Array]:
        """(time, link, 4, 4) for each robot, each body (with one link) and the world (None)."""
        starts: dict[str | None, Array] = {None: np.eye(4)}
        starts.update(self._starts.items())
        frames = {name: np.broadcast_to(pose, (len(times), 1, 4, 4)) for name, pose in starts.items()}
        frames |= {name: self._trees[name].poses(q) for name, q in self.joints_at(times).items()}
        place = np.interp(times, self.time, np.arange(len(self.time)))
        before, after, share = np.floor(place).astype(int), np.ceil(place).astype(int), place[:, None] % 1
        for name, rows in self._rows.items():
            first, second = rows[before], rows[after]
            second[:, 3:] *= np.where((first[:, 3:] * second[:, 3:]).sum(axis=1, keepdims=True) < 0, -1, 1)
            poses, sampled = from_rows(first + share * (second - first)), self._bodies[name]
            moving = np.flatnonzero(np.abs(second - first).max(axis=1) > _STILL)
            for robot, tool in self._tools.items():
                grips = [inverse(tool[ends[moving]]) @ sampled[ends[moving]] for ends in (before, after)]
                distance, angle = difference(*grips)
                held = (distance < RIGID[0]) & (angle < RIGID[1])
                poses[moving[held]] = frames[robot][moving[held], -1] @ grips[0][held]
            frames[name] = poses[:, None]
        return frames

    def spans(self) -> list[Span]:
        spans, free_from = [], dict.fromkeys(self.layout.robots, 0)
        for action, sample in self._plan:
            words = action.strip("() ").split() or [action]
            robots = self._robots_of([word.lower() for word in words[1:]], sample)
            begins = []
            for robot in robots:
                moves = np.abs(np.diff(self._joints[robot][free_from[robot] : sample + 1], axis=0)).max(axis=1) > _STILL
                begins.append(float(self.time[free_from[robot] + moves.argmax() if moves.any() else sample]))
                free_from[robot] = sample
            spans.append(Span(words, robots, begins, float(self.time[sample])))
        return spans

    def _robots_of(self, arguments: list[str], sample: int) -> list[str]:
        """The robots that an action names, or else the one whose tool is nearest to the first body that it names."""
        if named := [name for name in dict.fromkeys(arguments) if name in self._tools]:
            return named
        robots = list(self._tools)
        if body := next((name for name in arguments if name in self.layout.movable), None):
            pose = self._bodies[body][sample] if body in self._bodies else self._starts[body]
            robots.sort(key=lambda name: float(difference(self._tools[name][sample], pose)[0]))
        return robots[:1]
