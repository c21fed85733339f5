"""A layout made ready for fast questions: where is everything, and what touches what?"""

from __future__ import annotations

import itertools
import math
import weakref
from collections.abc import Iterable, Mapping
from typing import ClassVar, NamedTuple

import numpy as np

from gnpp.base.arrays import Array, Indices
from gnpp.base.numba_cache import inner, kernel
from gnpp.geometry.convex import _CENTRE, _SPHERE, is_near, new_scratch, pack, separation
from gnpp.geometry.shapes import Convex
from gnpp.geometry.vectors import dot
from gnpp.kinematics.arm import Arm
from gnpp.kinematics.tree import FIXED, PARENT, SLOT, Tree, fixed_geometry, forward
from gnpp.scene.layout import Layout

PLATFORM = 2
"""The link of a mobile robot that is its platform."""


class Placement(NamedTuple):
    """A body's pose in the frame of `parent`: a robot's tool, another body, or None for the world."""

    parent: str | None
    pose: Array


class World:
    """A *thing* is a robot or a body. A *configuration* is all robots' joints in a row; `columns` says whose are where.

    A table of *pairs* has rows of (node, piece, node, piece); within `World`, nodes count from a thing's first link.
    """

    _known: ClassVar[weakref.WeakValueDictionary[int, World]] = weakref.WeakValueDictionary()

    @classmethod
    def of(cls, layout: Layout) -> World:
        """The world of `layout`, shared by all who use it at the same time."""
        world = cls._known.get(id(layout))
        if world is None:
            world = cls._known[id(layout)] = cls(layout)
        return world

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.arms = {name: Arm(robot) for name, robot in layout.robots.items()}
        ends = itertools.accumulate(len(robot.joints) for robot in layout.robots.values())
        self.columns = {name: slice(end - len(layout.robots[name].joints), end) for name, end in zip(self.arms, ends)}
        self.start = np.concatenate([np.zeros(0), *(robot.start for robot in layout.robots.values())])
        links = {name: [link.pieces for link in robot.links] for name, robot in layout.robots.items()}
        links |= {name: [body.shape.pieces] for name, body in layout.bodies.items()}
        pieces: list[Convex] = []
        self.solids: dict[str, Indices] = {}
        """Each thing's rows of (link, piece)."""
        for name, owned in links.items():
            rows = [link for link, own in enumerate(owned) for _ in own]
            self.solids[name] = np.array([rows, range(len(pieces), len(pieces) + len(rows))], np.int64).T
            pieces += itertools.chain.from_iterable(owned)
        self.hulls = pack(pieces)
        self._pairs: dict[tuple[str, str], Indices] = {}

    def pairs(self, first: str, second: str) -> Indices:
        """The pieces of two things, or of a robot and itself, that must not overlap."""
        if (first, second) not in self._pairs:
            self._pairs[first, second] = self._own_pairs(first) if first == second else self._cross(first, second)
        return self._pairs[first, second]

    def scene_graph(self, placements: Mapping[str, Placement] | None = None) -> SceneGraph:
        """The world with these bodies placed anew; the others stand where the layout has them."""
        return SceneGraph(self, placements or {})

    def _cross(self, first: str, second: str) -> Indices:
        if frozenset((first, second)) in self.layout.may_touch:
            return np.zeros((0, 4), np.int64)
        return every_pair(self._solid_against(first, second), self._solid_against(second, first))

    def _solid_against(self, name: str, other: str) -> Indices:
        solid, robot, body = self.solids[name], self.layout.robots.get(name), self.layout.bodies.get(other)
        if robot and not robot.mobile and body and not body.movable:  # A bolted base may sink into its table.
            return solid[[robot.links[link].depth > 0 for link in solid[:, 0]]]
        return solid

    def _own_pairs(self, name: str) -> Indices:
        """Links two or more arm joints apart that do not touch at the start, and the arm against its platform."""
        robot = self.layout.robots[name]
        pairs = every_pair(self.solids[name], self.solids[name])
        depth = np.array([link.depth for link in robot.links])
        on_platform = robot.mobile & (pairs[:, 0] == PLATFORM) & (depth[pairs[:, 2]] > 0)
        apart = depth[pairs[:, 2]] - depth[pairs[:, 0]] >= 2
        pairs, on_platform = pairs[apart | on_platform], on_platform[apart | on_platform]
        gaps = np.empty((1, len(pairs)))
        _distances(*self.arms[name].tree, *self.hulls, robot.start[None].copy(), pairs, 0.0, new_scratch(), gaps)
        links = pairs[:, 0] * len(depth) + pairs[:, 2]
        return pairs[on_platform | ~np.isin(links, links[gaps[0] <= 0])]


def every_pair(first: Indices, second: Indices) -> Indices:
    pairs = np.empty((len(first), len(second), 4), np.int64)
    pairs[:, :, :2], pairs[:, :, 2:] = first[:, None], second
    return pairs.reshape(-1, 4)


class Contact(NamedTuple):
    """The first configuration in which a pair came too near, and that pair's row and signed distance."""

    sample: int
    pair: int
    distance: float


class SceneGraph:
    """The world while no body changes its parent: one tree, moved by the configuration alone."""

    def __init__(self, world: World, placements: Mapping[str, Placement]) -> None:
        self.world = world
        self.placements = {name: Placement(None, body.pose) for name, body in world.layout.bodies.items()}
        self.placements |= placements
        self.first_node: dict[str, int] = {}
        self.frame: dict[str, int] = {}
        """The node of each body, and of each robot's tool."""
        self.carrier: dict[str, str | None] = {name: name for name in world.arms}
        """The robot that moves each thing, if any."""
        self.owners: list[str] = []
        """The thing that each node belongs to."""
        nodes, geometry = [], []
        for name, arm in world.arms.items():
            own = arm.tree.nodes.copy()
            own[own[:, PARENT] >= 0, PARENT] += len(self.owners)
            own[:, SLOT] += world.columns[name].start
            self.first_node[name], self.frame[name] = len(self.owners), len(self.owners) + arm.robot.tool
            self.owners += [name] * len(own)
            nodes += own.tolist()
            geometry += list(arm.tree.geometry)

        def add_body(name: str) -> None:
            parent, pose = self.placements[name]
            if parent is not None and parent not in self.frame:
                add_body(parent)
            self.first_node[name] = self.frame[name] = len(self.owners)
            self.carrier[name] = None if parent is None else self.carrier[parent]
            self.owners.append(name)
            nodes.append([-1 if parent is None else self.frame[parent], FIXED, 0])
            geometry.append(fixed_geometry(pose))

        for name in self.placements:
            if name not in self.frame:
                add_body(name)
        self.tree = Tree(np.array(nodes, np.int64), np.array(geometry))

    def pose(self, thing: str, configurations: Array) -> Array:
        """(..., n) -> (..., 4, 4): where a body, or a robot's tool, is."""
        return self.tree.pose(configurations, self.frame[thing])

    def pairs(self, things: Iterable[tuple[str, str]]) -> Indices:
        """The table for these pairs of things, with this scene_graph's nodes."""
        things = list(things)
        tables = [self.world.pairs(*pair) for pair in things]
        pairs = np.concatenate([np.zeros((0, 4), np.int64), *tables])
        firsts = np.array([(self.first_node[a], self.first_node[b]) for a, b in things], np.int64).reshape(-1, 2)
        pairs[:, ::2] += np.repeat(firsts, [len(table) for table in tables], axis=0)
        return pairs

    def pairs_moved_by(self, robots: Iterable[str]) -> Indices:
        """All that can come to touch when `robots` move, with what they carry; a robot's grip on its load too."""
        robots = list(robots)
        moved = [thing for thing, carrier in self.carrier.items() if carrier in robots]
        still = [thing for thing, carrier in self.carrier.items() if carrier not in robots]
        return self.pairs([*zip(robots, robots), *itertools.combinations(moved, 2), *itertools.product(moved, still)])

    def distances(self, configurations: Array, pairs: Indices, cutoff: float) -> Array:
        """(k, n) -> (k, pairs): signed distances, infinite where they are beyond `cutoff`."""
        distances = np.empty((len(configurations), len(pairs)))
        configurations = np.ascontiguousarray(configurations, float)
        _distances(*self.tree, *self.world.hulls, configurations, pairs, float(cutoff), new_scratch(), distances)
        return distances

    def first_contact(self, configurations: Array, pairs: Indices, margins: Array | float) -> Contact | None:
        """Where a pair first comes nearer than its margin. A negative margin allows that much overlap."""
        configurations, margins = np.ascontiguousarray(configurations, float), np.zeros(len(pairs)) + margins
        found = _first_contact(*self.tree, *self.world.hulls, configurations, pairs, margins, new_scratch())
        return Contact(*found) if found[0] >= 0 else None


@inner
def spans(pieces: Array, pairs: Indices) -> Array:
    """For each pair, how far apart its two nodes' origins can be while its pieces touch."""
    found = np.zeros(len(pairs))
    for row in range(len(pairs)):
        for piece in (pairs[row, 1], pairs[row, 3]):
            centre = pieces[piece, _CENTRE], pieces[piece, _CENTRE + 1], pieces[piece, _CENTRE + 2]
            found[row] += math.sqrt(dot(centre, centre)) + pieces[piece, _SPHERE]
    return found


@inner
def are_within(poses: Array, first: int, second: int, distance: float) -> bool:
    """Of two nodes' origins. This is many times cheaper than `is_near`, and rules out most pairs."""
    x, y = poses[first, 0, 3] - poses[second, 0, 3], poses[first, 1, 3] - poses[second, 1, 3]
    z = poses[first, 2, 3] - poses[second, 2, 3]
    return x * x + y * y + z * z <= distance * distance


@kernel
def _distances(
    nodes: Indices,
    geometry: Array,
    vertices: Array,
    pieces: Array,
    xs: Array,
    pairs: Indices,
    cutoff: float,
    scratch: Array,
    distances: Array,
) -> None:
    poses, span = np.empty((len(nodes), 4, 4)), spans(pieces, pairs)
    for sample in range(len(xs)):
        forward(nodes, geometry, xs[sample], poses)
        for row in range(len(pairs)):
            pair = pairs[row, 0], pairs[row, 1], pairs[row, 2], pairs[row, 3]
            distances[sample, row] = np.inf
            if not are_within(poses, pair[0], pair[2], span[row] + max(cutoff, 0.0)):
                continue
            if is_near(pieces, poses, pair[0], pair[1], pair[2], pair[3], cutoff):
                distance = separation(vertices, pieces, poses, pair, cutoff, scratch)[0]
                if distance <= cutoff:
                    distances[sample, row] = distance


@kernel
def _first_contact(
    nodes: Indices,
    geometry: Array,
    vertices: Array,
    pieces: Array,
    xs: Array,
    pairs: Indices,
    margins: Array,
    scratch: Array,
) -> tuple[int, int, float]:
    poses, span = np.empty((len(nodes), 4, 4)), spans(pieces, pairs)
    for sample in range(len(xs)):
        forward(nodes, geometry, xs[sample], poses)
        for row in range(len(pairs)):
            pair = pairs[row, 0], pairs[row, 1], pairs[row, 2], pairs[row, 3]
            if not are_within(poses, pair[0], pair[2], span[row] + max(margins[row], 0.0)):
                continue
            if is_near(pieces, poses, pair[0], pair[1], pair[2], pair[3], margins[row]):
                distance = separation(vertices, pieces, poses, pair, margins[row], scratch)[0]
                if distance < margins[row]:
                    return sample, row, distance
    return -1, -1, np.inf
