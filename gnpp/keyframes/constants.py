"""The constants of a scene in the forms that keyframe factors need, each worked out once."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gnpp.base.arrays import Array, Indices
from gnpp.geometry.poses import inverse
from gnpp.keyframes.frames import ArmFrame, Clearance, Frame
from gnpp.kinematics.tree import PARENT, SLOT, Tree
from gnpp.relations.grasp import jaw_table
from gnpp.relations.relation import Features, Relation, SceneObject
from gnpp.relations.surfaces import frame_of_place
from gnpp.scene.world import World

# The least distances at a keyframe. Robots' hulls include a skin of 1 mm.
_ROBOT_MARGIN, _BODY_MARGIN, _PRESSING_MARGIN = 0.0005, -0.0005, -0.0015
# Bodies are set down this many clearances apart where there is room, so that fingers fit between them later.
_ROOM_FOR_FINGERS = 4
_ROWS_PER_COLLISION = 4
ROUTE, ROAD, ZONE = "route", "road", "zone"
"""Kinds of `Clearance`: a body leaves room for a waypoint of an arm or of a driving base; a thing is out of a zone."""
_ROUTE_MARGIN, _ROUTE_SLACK, _ROAD_MARGIN = 0.015, 0.1, 0.15


class PairTable(NamedTuple):
    """Pairs of pieces, the distance that each must keep, and how much more it should."""

    pairs: Indices
    margins: Array
    slack: float

    @property
    def rows(self) -> int:
        """Only the nearest few pairs become constraints."""
        return min(len(self.pairs), _ROWS_PER_COLLISION)


class SceneConstants:
    def __init__(self, world: World) -> None:
        self.world, self.layout = world, world.layout
        self._start = world.scene_graph()
        self._start_poses = self._start.tree.poses(world.start)
        self._relative: dict[tuple[str, str], Array] = {}
        self._gaps: dict[tuple[str, str], float] = {}
        self._tables: dict[tuple[object, ...], PairTable] = {}
        self._described: dict[str, SceneObject] = {}
        self._features: dict[tuple[Relation, tuple[str, ...]], list[Features]] = {}
        self._jaws: dict[tuple[str, str], Array] = {}
        self.trees: dict[str, Tree] = {}
        """Each robot's links, and behind them its fingers once more, to be opened by the next slot after its own."""
        self._opened: dict[str, Indices] = {}
        for name, arm in world.arms.items():
            self.trees[name], self._opened[name] = _with_open_fingers(arm.tree, arm.robot.arm.stop)

    def start_of(self, name: str) -> Array:
        """The pose at the start of a robot's tool, a body, a region or a target."""
        return frame_of_place(self.layout, name, lambda thing: self._start_poses[self._start.frame[thing]])

    def start_in(self, parent: str, child: str) -> Array:
        if (parent, child) not in self._relative:
            self._relative[parent, child] = inverse(self.start_of(parent)) @ self.start_of(child)
        return self._relative[parent, child]

    def diameter(self, body: str) -> float:
        return math.hypot(*self.layout.bodies[body].shape.size)

    def gap(self, robot: str, name: str) -> float:
        """From the sphere that the tool never leaves to a thing's bounding box at the start."""
        if (robot, name) not in self._gaps:
            (centre, radius), pose, thing = self.world.arms[robot].sphere, self.start_of(name), self.described(name)
            beyond = np.abs((centre - pose[:3, 3]) @ pose[:3, :3] - thing.position) - thing.size / 2
            self._gaps[robot, name] = float(np.linalg.norm(np.maximum(beyond, 0))) - radius
        return self._gaps[robot, name]

    def described(self, name: str) -> SceneObject:
        """A thing whose frame is at the origin."""
        if name not in self._described:
            self._described[name] = self._describe(name)
        return self._described[name]

    def features(self, relation: Relation, names: tuple[str, ...]) -> list[Features]:
        """For each argument: what the relation sees of it."""
        if (relation, names) not in self._features:
            parts = relation.features(self.world, names) if relation.features else [None] * len(names)
            self._features[relation, names] = [own or Features([self.described(n)]) for n, own in zip(names, parts)]
        return self._features[relation, names]

    def jaw_table(self, robot: str, body: str) -> Array:
        if (robot, body) not in self._jaws:
            self._jaws[robot, body] = jaw_table(self.world.arms[robot], self.layout.bodies[body])
        return self._jaws[robot, body]

    def pair_table(self, clearance: Clearance) -> PairTable:
        first, second, contact = clearance
        return self.table_between(first.name, second.name, contact, (_is_whole(first), _is_whole(second)))

    def table_between(self, first: str, second: str, contact: str, whole: tuple[bool, bool]) -> PairTable:
        """Of a robot that is not `whole`, only the links below its first joint count."""
        key = (first, second, contact, whole)
        if key not in self._tables:
            self._tables[key] = self._pair_table(*key)
        return self._tables[key]

    def _describe(self, name: str) -> SceneObject:
        zero, turn = np.zeros(3), np.eye(3)
        if arm := self.world.arms.get(name):
            return SceneObject(
                "jaws" if arm.robot.fingers else "cup", True, zero, turn, zero, zero, arm.jaw_axis, arm.widest
            )
        if body := self.layout.bodies.get(name):
            tip = zero if body.tip is None else body.tip
            shape, kind = body.shape, body.shape.kind.replace("points", "mesh")
            return SceneObject(kind, body.movable, shape.center, turn, shape.size, tip, zero, 0.0, shape.centroid)
        if region := self.layout.regions.get(name):
            return SceneObject("region", False, zero, turn, np.array([*region.size, 0.0]), zero, zero, 0.0)
        return SceneObject("target", False, zero, turn, zero, zero, zero, 0.0)

    def _pair_table(self, first: str, second: str, contact: str, whole: tuple[bool, bool]) -> PairTable:
        pairs, robot, clearance = self.world.pairs(first, second), self.layout.robots.get(first), self.layout.clearance
        if contact == ROUTE:
            return PairTable(pairs, np.full(len(pairs), _ROUTE_MARGIN), _ROUTE_SLACK)
        if contact == ROAD:
            return PairTable(pairs, np.full(len(pairs), _ROAD_MARGIN), _ROAD_MARGIN)
        if contact == ZONE:
            pairs = self.world.pairs_with_zone(first, second)
            return PairTable(pairs, np.full(len(pairs), clearance), clearance)
        if not robot:
            return PairTable(pairs, np.full(len(pairs), _BODY_MARGIN), 0 if contact else _ROOM_FOR_FINGERS * clearance)
        # What is nearer than the margin at the start, such as a platform on its floor, may stay so.
        at_start = self._start.distances(self.world.start[None], self._start.pairs([(first, second)]), _ROBOT_MARGIN)[0]
        margins = np.minimum(at_start - 1e-4, _ROBOT_MARGIN)
        if first == second:
            return PairTable(pairs, margins, clearance / 2)
        depths = np.array([link.depth for link in robot.links])[pairs[:, 0]]
        if contact == "grasp" and robot.fingers:
            kept = ~np.isin(pairs[:, 0], robot.fingers)
            return PairTable(pairs[kept], margins[kept], clearance / 2)
        if contact:
            return PairTable(pairs, np.where(depths == depths.max(initial=0), _PRESSING_MARGIN, margins), 0)
        if not robot.fingers and second in self.layout.movable:  # A flat cup is flush with its load's neighbours.
            margins = np.where(depths == depths.max(initial=0), np.minimum(margins, _BODY_MARGIN), margins)
        for side, name in enumerate((first, second)):
            if name in self.layout.robots:
                links = pairs[:, 2 * side]
                if whole[side]:
                    copies = pairs.copy()
                    copies[:, 2 * side] = self._opened[name][links]
                    moved = copies[:, 2 * side] != links
                    pairs, margins = np.vstack([pairs, copies[moved]]), np.concatenate([margins, margins[moved]])
                else:
                    kept = np.array([link.depth == 0 for link in self.layout.robots[name].links])[links]
                    pairs, margins = pairs[kept], margins[kept]
        return PairTable(pairs, margins, clearance if whole[0] else 3 * clearance)


def _is_whole(frame: Frame) -> bool:
    return not isinstance(frame, ArmFrame) or frame.joints is not None


def _with_open_fingers(tree: Tree, jaw_slot: int) -> tuple[Tree, Indices]:
    """The longer tree, and for each link the node of its opened copy, or else its own."""
    nodes, geometry, opened = list(tree.nodes), list(tree.geometry), np.arange(len(tree.nodes))
    for index, node in enumerate(tree.nodes):
        if node[SLOT] == jaw_slot or (node[PARENT] >= 0 and opened[node[PARENT]] != node[PARENT]):
            copy = node.copy()
            copy[PARENT], copy[SLOT] = opened[node[PARENT]], node[SLOT] + (node[SLOT] == jaw_slot)
            opened[index] = len(nodes)
            nodes.append(copy)
            geometry.append(tree.geometry[index])
    return Tree(np.array(nodes), np.array(geometry)), opened
