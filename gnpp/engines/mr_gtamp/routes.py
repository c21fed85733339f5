"""Where a mobile base can stand and drive, on a grid over the floor.

The method has each robot return to its start after every step. So a tree of shortest routes from there serves all
actions. Routes go round movable bodies where they can, and otherwise through as little of them as possible.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from gnpp.base.arrays import Array, Indices
from gnpp.geometry.poses import placed
from gnpp.geometry.shapes import Convex
from gnpp.geometry.tolerances import PENETRATION
from gnpp.scene.pairs import PLATFORM
from gnpp.scene.world import World

_CELL = 0.05
_MOST_CELLS = 240
_BASE_CLEARANCE = 0.03
_CROSSING_COST, _SQUEEZING_COST = 30.0, 4.0
"""What a metre costs through a movable body, and where the platform has no room to turn."""
_ANGLES = np.linspace(0, math.tau, 16, endpoint=False)
_COMPASS = np.array([np.cos(_ANGLES), np.sin(_ANGLES)])
_STANDS_DRAWN = 24


class Route(NamedTuple):
    points: Array
    blockers: frozenset[str]


class Routes:
    def __init__(self, world: World, name: str, movable: Sequence[str]) -> None:
        self._arm, self._layout = world.arms[name], world.layout
        robot = self._arm.robot
        self._home = robot.start[:3]
        platform = np.vstack([piece.vertices for piece in robot.links[PLATFORM].pieces])
        self._heights = placed(self._arm.tree.poses(robot.start)[PLATFORM], platform)[:, 2]
        self._radius = float(np.linalg.norm(platform[:, :2], axis=1).max()) + _BASE_CLEARANCE
        self._lay_grid()

        self._solid = {body for body in self._layout.bodies if len(world.pairs(name, body))}
        """Not zones, nor what the robot may touch."""
        bodies = (body for body in self._layout.bodies.values() if body.name in self._solid)
        fixed = [(body.shape.pieces, body.pose) for body in bodies if body.name not in movable]
        for other in (arm for arm in world.arms.values() if arm is not self._arm):
            links = zip(other.robot.links, other.tree.poses(other.robot.start))
            fixed += [(link.pieces, pose) for link, pose in links if link.depth == 0]
        room = np.min([np.full(len(self._points), np.inf), *(self._room(self._points, *part) for part in fixed)], 0)
        self._covers = {body: self.gaps(self._points, body, self._layout.bodies[body].pose) < 0 for body in movable}
        self._cell_costs = 1 + _SQUEEZING_COST * (room < self._radius)
        at_home = np.linalg.norm(self._points - self._home[:2], axis=1) < 2 * self._cell
        self._cell_costs[(room < np.abs(platform[:, :2]).max(0).min()) & ~at_home] = np.inf
        self._tree = lru_cache(64)(self._shortest_routes)

    def gaps(self, points: Array, body: str, pose: Array) -> Array:
        """The room that is left between the body and a platform that turns at each of `points`."""
        pieces = self._layout.bodies[body].shape.pieces if body in self._solid else ()
        return self._room(points, pieces, pose) - self._radius

    def stands(self, target: Array, ignored: frozenset[str], rng: np.random.Generator, count: int) -> Array:
        """Up to `count` poses of the base that face the point `target` from well within reach, the nearest first."""
        shoulder, reach = self._arm.sphere
        level_reach = math.sqrt(max(reach**2 - (target[2] - shoulder[2]) ** 2, 0.0))
        distances = np.maximum(rng.uniform(0.5, 0.85, _STANDS_DRAWN) * level_reach, self._radius + 0.1)
        headings = np.linspace(0, math.tau, _STANDS_DRAWN, endpoint=False) + rng.uniform(0, math.tau)
        points = target[:2] - distances[:, None] * np.array([np.cos(headings), np.sin(headings)]).T
        ahead = self._arm.tool_poses(self._arm.robot.start)[:2, 3] - self._home[:2]
        turns = (headings - math.atan2(ahead[1], ahead[0]) + math.pi) % math.tau - math.pi
        stands = np.column_stack([points, self._home[2] + turns])
        if np.linalg.norm(target - shoulder) < 0.8 * reach:
            stands[0] = self._home
        robot = self._arm.robot
        stands = stands[((stands >= robot.lower[:3]) & (stands <= robot.upper[:3])).all(1)]
        costs = self._tree(ignored)[0][self._cells(stands[:, :2])] + rng.uniform(0, 1.5, len(stands))
        return stands[[index for index in np.argsort(costs)[:count] if np.isfinite(costs[index])]]

    def to(self, stand: Array, ignored: frozenset[str]) -> Route:
        if np.array_equal(stand, self._home):
            return Route(np.zeros((0, 2)), frozenset())
        cells, previous = [int(self._cells(stand[:2]))], self._tree(ignored)[1]
        while previous[cells[-1]] >= 0:
            cells.append(previous[cells[-1]])
        return Route(self._points[cells], frozenset(body for body, cover in self._covers.items() if cover[cells].any()))

    def _shortest_routes(self, ignored: frozenset[str]) -> tuple[Array, Indices]:
        """The cost of getting to each cell, and the cell before it."""
        crossings = sum(cover for body, cover in self._covers.items() if body not in ignored)
        graph = self._graph(self._cell_costs + _CROSSING_COST * crossings)
        return dijkstra(graph, directed=False, indices=self._cells(self._home[:2]), return_predecessors=True)

    def _lay_grid(self) -> None:
        robot, bodies = self._arm.robot, self._layout.bodies.values()
        corners = [placed(body.pose, piece.vertices)[:, :2] for body in bodies for piece in body.shape.pieces]
        seen, around = np.vstack([self._home[:2], *corners]), self._arm.sphere[1] + self._radius
        self._low = np.maximum(robot.lower[:2], seen.min(0) - around)
        high = np.minimum(robot.upper[:2], seen.max(0) + around)
        self._cell = max(_CELL, float((high - self._low).max()) / _MOST_CELLS)
        self._shape = ((high - self._low) / self._cell).astype(int) + 1
        self._points = self._low + self._cell * np.indices(self._shape).reshape(2, -1).T

    def _cells(self, points: Array) -> Indices:
        indices = np.clip(np.round((points - self._low) / self._cell).astype(int), 0, self._shape - 1)
        return indices[..., 0] * self._shape[1] + indices[..., 1]

    def _graph(self, cell_costs: Array) -> coo_array:
        cells = np.arange(len(cell_costs)).reshape(self._shape)
        neighbours = [
            (cells[1:], cells[:-1]),
            (cells[:, 1:], cells[:, :-1]),
            (cells[1:, 1:], cells[:-1, :-1]),
            (cells[1:, :-1], cells[:-1, 1:]),
        ]
        first, second = (np.concatenate([pair[side].ravel() for pair in neighbours]) for side in range(2))
        costs = (
            np.linalg.norm(self._points[first] - self._points[second], axis=1)
            * (cell_costs[first] + cell_costs[second])
            / 2
        )
        open_ = np.isfinite(costs)
        return coo_array((costs[open_], (first[open_], second[open_])), shape=(len(cell_costs), len(cell_costs)))

    def _room(self, points: Array, pieces: Sequence[Convex], pose: Array) -> Array:
        """Seen from above, a lower bound on each point's distance from the pieces that are at the platform's height."""
        room = np.full(len(points), np.inf)
        level = pose[:2, np.abs(pose[2, :3]).argmin()]
        directions = np.array([level, [-level[1], level[0]]]).T @ _COMPASS / np.linalg.norm(level)
        for piece in pieces:
            outline = placed(pose, piece.vertices)
            low, high = outline[:, 2].min() - piece.radius, outline[:, 2].max() + piece.radius
            if high > self._heights.min() + PENETRATION and low < self._heights.max():
                extents = (outline[:, :2] @ directions).max(0) + piece.radius
                room = np.minimum(room, (points @ directions - extents).max(1))
        return room
