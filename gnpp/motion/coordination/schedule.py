"""When each segment begins: as early as it can without changing who passes any place first.

The segments are clear if they run one after another. So they are clear at any other times at which, wherever two come
near each other, the one that was planned later gets there after the other has passed. Bounding spheres say where.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from gnpp.base.arrays import Array, Indices
from gnpp.motion.segments import Event, TimedSegment
from gnpp.scene.world import World

_STRIDE = 3
_SLACK = 0.02


def in_sequence(items: Sequence[TimedSegment | Event]) -> list[int]:
    """The sample at which each item begins, if one robot moves at a time."""
    durations = [item.duration if isinstance(item, TimedSegment) else 0 for item in items]
    return np.cumsum([0, *durations])[:-1].tolist()


def earliest(world: World, items: Sequence[TimedSegment | Event], predecessors: Sequence[set[int]]) -> list[int]:
    """The sample at which each item begins. `predecessors` has, for each action, the actions that it must follow."""
    balls = _Balls(world)
    ready: defaultdict[str, int] = defaultdict(int)
    placed: dict[str, list[tuple[int, _Sweep]]] = {name: [] for name in world.arms}
    actions: list[int] = []
    starts = []
    for item in items:
        if isinstance(item, Event):
            waits = [*(ready[thing] for thing in item.things), *(actions[i] for i in predecessors[len(actions)])]
            start = max(waits, default=0)
            ready.update(dict.fromkeys(item.things, start))
            actions.append(start)
        else:
            sweeps = {robot: _Sweep(balls, item, robot) for robot in item.samples}
            start = max(ready[robot] for robot in sweeps)
            for sweep, robot in itertools.product(sweeps.values(), (name for name in placed if name not in sweeps)):
                for begin, other in reversed(placed[robot]):
                    if begin + other.duration <= start:
                        break
                    start = max(start, begin + sweep.lag_behind(other))
            for robot, sweep in sweeps.items():
                placed[robot].append((start, sweep))
                ready[robot] = start + item.duration
        starts.append(start)
    return starts


class _Balls:
    """A sphere about each piece of a robot that can move, and about each body."""

    def __init__(self, world: World) -> None:
        self.world = world
        self._known: dict[str, tuple[Indices, Array, Array]] = {}

    def of(self, thing: str) -> tuple[Indices, Array, Array]:
        """Links, homogeneous centres in them, and radii."""
        if thing not in self._known:
            solids, robot = self.world.solids[thing], self.world.layout.robots.get(thing)
            if robot is None:
                shape = self.world.layout.bodies[thing].shape
                return np.zeros(1, int), np.array([[*shape.center, 1]]), np.linalg.norm([shape.size / 2], axis=1)
            links = [link for link in np.unique(solids[:, 0]) if robot.mobile or robot.links[link].depth > 0]
            centres, radii = [], []
            for pieces in (robot.links[link].pieces for link in links):
                vertices = np.vstack([piece.vertices for piece in pieces])
                centres.append([*(centre := (vertices.min(0) + vertices.max(0)) / 2), 1])
                radii.append(np.linalg.norm(vertices - centre, axis=1).max() + max(piece.radius for piece in pieces))
            self._known[thing] = np.array(links, int), np.array(centres).reshape(-1, 4), np.array(radii)
        return self._known[thing]


class _Sweep:
    """Spheres that cover a robot and its load along a segment, for every few of its samples."""

    def __init__(self, balls: _Balls, timed: TimedSegment, robot: str) -> None:
        self._balls, self._timed, self._robot, self.duration = balls, timed, robot, timed.duration

    @cached_property
    def spheres(self) -> tuple[Array, Array, Indices, Indices]:
        """Centres, radii, and the first and last sample that each covers."""
        world, timed, robot = self._balls.world, self._timed, self._robot
        marks = np.append(np.arange(0, self.duration, _STRIDE), self.duration)
        poses = world.arms[robot].tree.poses(timed.samples[robot][marks])[:, :, :3]
        links, local, radii = self._balls.of(robot)
        for body, grip in timed.segment.loads[robot].items():
            _, centre, radius = self._balls.of(body)
            links, local, radii = np.append(links, -1), np.vstack([local, centre @ grip.T]), np.append(radii, radius)
        centres = (poses[:, links] @ local[:, :, None])[..., 0]
        radii = radii + np.linalg.norm(np.diff(centres, axis=0), axis=2) / 2 + (world.layout.clearance + _SLACK) / 2
        middles = (centres[1:] + centres[:-1]) / 2
        return middles.reshape(-1, 3), radii.ravel(), marks[:-1].repeat(len(links)), marks[1:].repeat(len(links))

    @cached_property
    def box(self) -> tuple[Array, Array]:
        centres, radii = self.spheres[0], self.spheres[1][:, None]
        return (centres - radii).min(0, initial=np.inf), (centres + radii).max(0, initial=-np.inf)

    def lag_behind(self, other: _Sweep) -> int:
        """How many samples after `other` this segment may begin; very negative if they never meet."""
        never = -(10**9)
        if (self.box[0] > other.box[1]).any() or (other.box[0] > self.box[1]).any():
            return never
        centres, radii, arrives, _ = self._within(other.box)
        their_centres, their_radii, _, leaves = other._within(self.box)
        squared = (centres**2).sum(1)[:, None] + (their_centres**2).sum(1) - 2 * centres @ their_centres.T
        mine, theirs = np.nonzero(squared < (radii[:, None] + their_radii) ** 2)
        return int((leaves[theirs] - arrives[mine]).max(initial=never))

    def _within(self, box: tuple[Array, Array]) -> tuple[Array, Array, Indices, Indices]:
        centres, radii, first, last = self.spheres
        inside = ((centres + radii[:, None] > box[0]) & (centres - radii[:, None] < box[1])).all(1)
        return centres[inside], radii[inside], first[inside], last[inside]
