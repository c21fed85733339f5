"""A layout made ready for fast questions: where is everything, and what touches what?"""

from __future__ import annotations

import itertools
import weakref
from collections.abc import Iterable, Mapping
from typing import ClassVar, NamedTuple

import numpy as np

from gnpp.base.arrays import Array, Indices
from gnpp.geometry.convex import pack
from gnpp.geometry.shapes import Convex
from gnpp.kinematics.arm import Arm
from gnpp.kinematics.proximity import distances_in, near_pairs
from gnpp.kinematics.tree import TreeBuilder
from gnpp.scene.layout import Layout
from gnpp.scene.pairs import PairRules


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
        self._rules = PairRules(layout, self.arms, self.solids, self.hulls)
        self._pairs: dict[tuple[str, str], Indices] = {}

    def pairs(self, first: str, second: str) -> Indices:
        """The pieces of two things, or of a robot and itself, that must not overlap."""
        if (first, second) not in self._pairs:
            is_empty = any(name in self.layout.bodies and self.layout.bodies[name].is_zone for name in (first, second))
            self._pairs[first, second] = self._rules.between(first, second)[: 0 if is_empty else None]
        return self._pairs[first, second]

    def pairs_with_zone(self, thing: str, zone: str) -> Indices:
        return self._rules.between(thing, zone)

    def scene_graph(self, placements: Mapping[str, Placement] | None = None) -> SceneGraph:
        """The world with these bodies moved; the others stand where the layout has them."""
        return SceneGraph(self, placements or {})


class Contact(NamedTuple):
    """The first configuration in which a pair came too near, and that pair's row and signed distance."""

    sample: int
    pair: int
    distance: float


class SceneGraph:
    """The world while no body changes its parent: one kinematic tree, moved by the configuration.

    The things in `floating` have no parent. Each is moved by x from its slot on: by a position and a quaternion, or
    with `on_joints` by its joint's value. `slots` is where x has the configuration, by default at its start.
    """

    def __init__(
        self,
        world: World,
        placements: Mapping[str, Placement],
        floating: Mapping[str, int] = {},
        slots: Indices | None = None,
        on_joints: bool = False,
    ) -> None:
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
        self.builder = builder = TreeBuilder()
        slots = np.arange(len(world.start)) if slots is None else slots
        for name, arm in world.arms.items():
            self.first_node[name] = first = builder.add_tree(arm.tree, slots[world.columns[name]], floating.get(name))
            self.frame[name] = first + arm.robot.tool
            self.owners += [name] * len(arm.robot.links)

        def add_body(name: str) -> None:
            (parent, pose), joint = self.placements[name], world.layout.bodies[name].joint
            if parent is not None and parent not in self.frame:
                add_body(parent)
            if name not in floating:
                node = builder.add_fixed(-1 if parent is None else self.frame[parent], pose)
            elif joint and on_joints:
                node = builder.add_joint(floating[name], joint.zero, joint.axis, joint.point)
            else:
                node = builder.add_free(-1, floating[name])
            self.first_node[name] = self.frame[name] = node
            self.carrier[name] = None if parent is None else self.carrier[parent]
            self.owners += [name] * (node + 1 - len(self.owners))

        for name in self.placements:
            if name not in self.frame:
                add_body(name)
        self.tree = builder.build()

    def pose(self, thing: str, configurations: Array) -> Array:
        """(..., n) -> (..., 4, 4): where a body, or a robot's tool, is."""
        return self.tree.pose(configurations, self.frame[thing])

    def pairs(self, things: Iterable[tuple[str, str]]) -> Indices:
        """The table for these pairs of things, with this graph's nodes."""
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

    def pairs_with_zone(self, robot: str, zone: str) -> Indices:
        """The robot, and all that it carries, against the zone."""
        things = [thing for thing, carrier in self.carrier.items() if carrier == robot]
        firsts = ((self.first_node[thing], 0, self.first_node[zone], 0) for thing in things)
        return np.concatenate([self.world.pairs_with_zone(thing, zone) + first for thing, first in zip(things, firsts)])

    def distances(self, configurations: Array, pairs: Indices, cutoff: float) -> Array:
        """(k, n) -> (k, pairs): signed distances, infinite where they are beyond `cutoff`."""
        return distances_in(self.tree, self.world.hulls, configurations, pairs, cutoff)

    def first_contact(self, configurations: Array, pairs: Indices, margins: Array | float) -> Contact | None:
        """Where a pair first comes nearer than its margin. A negative margin allows that much overlap."""
        near = near_pairs(self.tree, self.world.hulls, configurations, pairs, margins, slopes=False, first=True)
        return Contact(int(near.samples[0]), int(near.pairs[0]), float(near.gaps[0])) if len(near.gaps) else None
