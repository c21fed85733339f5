"""Which pieces of two things are tested against each other."""

from collections.abc import Mapping

import numpy as np

from gnpp.base.arrays import Indices, Mask
from gnpp.geometry.convex import Hulls
from gnpp.kinematics.arm import Arm
from gnpp.kinematics.proximity import distances_in
from gnpp.kinematics.robot import Robot
from gnpp.kinematics.tree import TreeBuilder
from gnpp.scene.layout import Layout

PLATFORM = 2
"""The link of a mobile robot that is its platform."""


class PairRules:
    """`solids` has each thing's rows of (link, piece). A table of pairs has rows of (link, piece, link, piece)."""

    def __init__(self, layout: Layout, arms: Mapping[str, Arm], solids: Mapping[str, Indices], hulls: Hulls) -> None:
        self._layout, self._arms, self._solids, self._hulls = layout, arms, solids, hulls

    def between(self, first: str, second: str) -> Indices:
        return self._own_pairs(first) if first == second else self._cross(first, second)

    def _cross(self, first: str, second: str) -> Indices:
        if frozenset((first, second)) in self._layout.may_touch:
            return np.zeros((0, 4), np.int64)
        pairs = every_pair(self._solid_against(first, second), self._solid_against(second, first))
        one, other = (self._layout.robots.get(name) for name in (first, second))
        if one and other and one.machine == other.machine:
            pairs = _not_excused(one, other, pairs)
            depths = np.array([_depths(one)[pairs[:, 0]], _depths(other)[pairs[:, 2]]])
            pairs, depths = pairs[depths.sum(0) >= 2], depths[:, depths.sum(0) >= 2]
            # Two arms that start in each other are a mistake in the scene, not neighbours.
            return self._apart_at_start(first, second, pairs, (depths.min(0) == 0) | (depths.sum(0) == 2))
        assumed = np.zeros(len(pairs), bool)
        for robot, links in ((one, pairs[:, 0]), (other, pairs[:, 2])):
            if robot:
                assumed |= np.array([link.assumed for link in robot.links])[links]
        return self._apart_at_start(first, second, pairs, assumed)

    def _solid_against(self, name: str, other: str) -> Indices:
        solid, robot, body = self._solids[name], self._layout.robots.get(name), self._layout.bodies.get(other)
        if robot and not robot.mobile and body and not body.movable:  # A bolted base may sink into its table.
            return solid[[robot.links[link].depth > 0 for link in solid[:, 0]]]
        return solid

    def _own_pairs(self, name: str) -> Indices:
        """Links two or more arm joints apart that do not touch at the start, and the arm against its platform."""
        robot = self._layout.robots[name]
        pairs = own_pairs(robot, self._solids[name])
        on_platform = robot.mobile & (pairs[:, 0] == PLATFORM)
        return self._apart_at_start(
            name, name, pairs, ~on_platform | np.array([link.assumed for link in robot.links])[pairs[:, 2]]
        )

    def _apart_at_start(self, first: str, second: str, pairs: Indices, excusable: Mask) -> Indices:
        """Without those `excusable` pairs whose links touch at the start."""
        if not excusable.any():
            return pairs
        builder, start, roots = TreeBuilder(), np.zeros(0), {}
        for name in dict.fromkeys((first, second)):
            if arm := self._arms.get(name):
                roots[name] = builder.add_tree(arm.tree, len(start) + np.arange(len(arm.robot.start)))
                start = np.append(start, arm.robot.start)
            else:
                roots[name] = builder.add_fixed(-1, self._layout.bodies[name].pose)
        nodes = pairs[excusable] + np.array([roots[first], 0, roots[second], 0], np.int64)
        gaps = distances_in(builder.build(), self._hulls, start[None], nodes, 0.0)[0]
        links = pairs[:, 0] * len(builder.nodes) + pairs[:, 2]
        return pairs[~np.isin(links, links[excusable][gaps <= 0])]


def own_pairs(robot: Robot, solids: Indices) -> Indices:
    """All of a robot's pairs that may need a test, whatever its start."""
    pairs, depth = every_pair(solids, solids), _depths(robot)
    on_platform = robot.mobile & (pairs[:, 0] == PLATFORM) & (depth[pairs[:, 2]] > 0)
    return _not_excused(robot, robot, pairs[(depth[pairs[:, 2]] - depth[pairs[:, 0]] >= 2) | on_platform])


def _depths(robot: Robot) -> Indices:
    return np.array([link.depth for link in robot.links])


def _not_excused(first: Robot, second: Robot, pairs: Indices) -> Indices:
    if not first.untested:
        return pairs
    excused = np.array([[frozenset((a.name, b.name)) in first.untested for b in second.links] for a in first.links])
    return pairs[~excused[pairs[:, 0], pairs[:, 2]]]


def every_pair(first: Indices, second: Indices) -> Indices:
    pairs = np.empty((len(first), len(second), 4), np.int64)
    pairs[:, :, :2], pairs[:, :, 2:] = first[:, None], second
    return pairs.reshape(-1, 4)
