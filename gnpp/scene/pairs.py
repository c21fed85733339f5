"""Which pieces of two things are tested against each other."""

from collections.abc import Mapping

import numpy as np

from gnpp.base.arrays import Indices
from gnpp.geometry.convex import Hulls
from gnpp.kinematics.arm import Arm
from gnpp.kinematics.proximity import distances_in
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
        return every_pair(self._solid_against(first, second), self._solid_against(second, first))

    def _solid_against(self, name: str, other: str) -> Indices:
        solid, robot, body = self._solids[name], self._layout.robots.get(name), self._layout.bodies.get(other)
        if robot and not robot.mobile and body and not body.movable:  # A bolted base may sink into its table.
            return solid[[robot.links[link].depth > 0 for link in solid[:, 0]]]
        return solid

    def _own_pairs(self, name: str) -> Indices:
        """Links two or more arm joints apart that do not touch at the start, and the arm against its platform."""
        robot = self._layout.robots[name]
        pairs = every_pair(self._solids[name], self._solids[name])
        depth = np.array([link.depth for link in robot.links])
        on_platform = robot.mobile & (pairs[:, 0] == PLATFORM) & (depth[pairs[:, 2]] > 0)
        apart = depth[pairs[:, 2]] - depth[pairs[:, 0]] >= 2
        pairs, on_platform = pairs[apart | on_platform], on_platform[apart | on_platform]
        gaps = distances_in(self._arms[name].tree, self._hulls, robot.start[None], pairs, 0.0)
        links = pairs[:, 0] * len(depth) + pairs[:, 2]
        return pairs[on_platform | ~np.isin(links, links[gaps[0] <= 0])]


def every_pair(first: Indices, second: Indices) -> Indices:
    pairs = np.empty((len(first), len(second), 4), np.int64)
    pairs[:, :, :2], pairs[:, :, 2:] = first[:, None], second
    return pairs.reshape(-1, 4)
