"""RRT-Connect (Kuffner and LaValle, 2000) with shortcuts: a way round whatever traps the optimiser."""

from __future__ import annotations

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.run import Run
from gnpp.motion.paths.approach import backed_off
from gnpp.motion.paths.space import ConfigurationSpace
from gnpp.motion.spline import lengths, on_polyline, resampled

_REACH = 0.8
_NODE_SPACING = 8
"""Of the configurations that an extension has tested, every so many become nodes."""
_BATCH = 32
_PATIENCE = 2000
"""After so many tests, a tree also grows along straight lines of the tool."""
_SHORTCUTS, _STRAIGHTENINGS = 30, 40


class _Tree:
    def __init__(self, root: Array) -> None:
        self.nodes, self.parents = np.tile(root, (256, 1)), [-1]

    def nearest(self, target: Array, weights: Array) -> int:
        offsets = self.nodes[: len(self.parents)] - target
        return int(((offsets * offsets) @ weights).argmin())

    def grow(self, parent: int, chain: Array) -> int:
        first = len(self.parents)
        while first + len(chain) > len(self.nodes):
            self.nodes = np.vstack([self.nodes, self.nodes])
        self.nodes[first : first + len(chain)] = chain
        self.parents += [parent, *range(first, first + len(chain) - 1)]
        return len(self.parents) - 1

    def to_root(self, node: int) -> Array:
        chain = [node]
        while self.parents[chain[-1]] >= 0:
            chain.append(self.parents[chain[-1]])
        return self.nodes[chain]


class RrtConnect:
    """Finds polylines that keep `margins` at configurations `step` apart."""

    def __init__(
        self, space: ConfigurationSpace, margins: Array, step: float, rng: np.random.Generator, run: Run
    ) -> None:
        self.space, self.margins, self.step, self.rng, self.run = space, margins, step, rng, run
        self._weights = space.metric**2
        self._tested = 0

    def path(self, start: Array, goal: Array, budget: int) -> Array | None:
        """Gives up after about the work of testing `budget` configurations."""
        trees, self._tested = (_Tree(start), _Tree(goal)), 0
        for tree, root in zip(trees, (start, goal)):  # Out of a shelf, the likeliest way is straight back.
            for target in backed_off(self.space, root):
                self._extend(tree, target, _REACH)
        while self._tested < budget:
            self.run.check_time()
            if self._tested > _PATIENCE:
                hemmed = min(trees, key=lambda tree: len(tree.parents))
                node = hemmed.nodes[self.rng.integers(len(hemmed.parents))]
                for target in backed_off(self.space, node, self.rng.normal(0, 0.8, 3)):
                    if not self._extend(hemmed, target, _REACH)[1]:
                        break
            for target in self._targets(start, goal):
                # The smaller tree is the one that is hemmed in.
                side = int(len(trees[1].parents) < len(trees[0].parents)) ^ (self.rng.random() < 0.25)
                grown, _ = self._extend(trees[side], target, _REACH)
                if grown is None:
                    continue
                met, arrived = self._extend(trees[1 - side], trees[side].nodes[grown], np.inf)
                if arrived and met is not None:
                    path = np.vstack([trees[side].to_root(grown)[::-1], trees[1 - side].to_root(met)[1:]])
                    return self._shortened(path[::-1] if side else path)
        return None

    def _targets(self, start: Array, goal: Array) -> Array:
        """Mostly near the way from the start over the robot's own start posture to the goal, some anywhere."""
        robot, free, rng = self.space.robot, self.space.free, self.rng
        targets = start + np.clip(rng.uniform(-0.3, 1.3, (_BATCH, 1)), 0, 1) * (goal - start)
        upper_arm = slice(robot.arm.start + 1, robot.arm.stop)
        tucking = rng.random((_BATCH, 1)) * (rng.random((_BATCH, 1)) < 0.5)
        targets[:, upper_arm] += tucking * (robot.start - targets)[:, upper_arm]
        lower = np.maximum(robot.lower, np.minimum(start, goal) - np.pi)[free]
        upper = np.minimum(robot.upper, np.maximum(start, goal) + np.pi)[free]
        anywhere = rng.uniform(lower, upper, (_BATCH, len(lower)))
        spread = np.tile(rng.choice([0.1, 0.25, 0.5, 1.0], (_BATCH, 1)), len(lower))
        if self.space.drives:
            spread[:, :2] = rng.choice([0.3, 1.0], (_BATCH, 1))
            spread[:, 2:] *= 0.6
        targets[:, free] += spread * (anywhere - targets[:, free])
        return self.space.project(targets)

    def _extend(self, tree: _Tree, target: Array, reach: float) -> tuple[int | None, bool]:
        """Grow towards `target`. Returns the last new node, and whether that is the target."""
        nearest = tree.nearest(target, self._weights)
        points, arrived = self._advance(tree.nodes[nearest], target, reach)
        if not arrived:
            points = points[:-1]  # A node right at an obstacle is a poor one to go on from.
        if not len(points):
            return None, False
        return tree.grow(nearest, points[::-_NODE_SPACING][::-1]), arrived

    def _advance(self, start: Array, target: Array, reach: float) -> tuple[Array, bool]:
        """The free configurations after `start` on the way to `target`, and whether they get there."""
        space, offset = self.space, target - start
        count = 1 + int(np.sqrt(offset * offset @ self._weights) / self.step)
        shares = np.arange(1, 1 + int(min(count, reach / self.step))) / count
        points: Array = start + shares[:, None] * offset
        if space.constraints:
            points = space.project(points)
            jumps = np.diff(points, axis=0, prepend=start[None]) ** 2 @ self._weights
            points = points[np.logical_and.accumulate(space.obeys(points) & (jumps < 4 * self.step**2))]
            self._tested += 30 + len(shares)
        contact = space.first_contact(points, self.margins)
        points = points[: contact.sample] if contact else points
        self._tested += 6 + len(points)
        return points, len(points) == count

    def _shortened(self, path: Array) -> Array:
        for _ in range(_SHORTCUTS):
            along = lengths(path, self.space.metric)
            ends = np.sort(np.clip(self.rng.uniform(-0.15, 1.15, 2), 0, 1)) * along[-1]
            at = np.interp(ends, along, np.arange(len(path)))
            first, last = self.space.project(on_polyline(path, at))
            if np.sqrt((last - first) ** 2 @ self._weights) > 0.95 * (ends[1] - ends[0]):
                continue
            points, arrived = self._advance(first, last, np.inf)
            if arrived:
                between = points[::-_NODE_SPACING][::-1]
                path = np.vstack([path[: int(at[0]) + 1], first, between, path[int(at[1]) + 1 :]])
        return path if self.space.constraints else self._straightened(path)

    def _straightened(self, path: Array) -> Array:
        """Shortcuts in some joints only: a wrist need not wander because the elbow has to."""
        free = np.arange(len(self.space.metric))[self.space.free]
        path = on_polyline(path, np.linspace(0, len(path) - 1, 4 * len(path) - 3))
        for _ in range(_STRAIGHTENINGS):
            first, last = np.sort(np.clip(self.rng.uniform(-0.3, 1.3, 2), 0, 1) * (len(path) - 1)).astype(int)
            joints, part = free[self.rng.random(len(free)) < 0.3], path[first : last + 1].copy()
            part[:, joints] = np.linspace(part[0, joints], part[-1, joints], len(part))
            is_shorter = (
                lengths(part, self.space.metric)[-1] < lengths(path[first : last + 1], self.space.metric)[-1] - 0.01
            )
            if is_shorter and not self.space.first_contact(resampled(part, self.space.metric, self.step), self.margins):
                path[first : last + 1] = part
        return path
