"""Where one robot can go, with its load, while all else stands still."""

from __future__ import annotations

import copy
from collections.abc import Collection, Sequence

import numpy as np

from gnpp.base.arrays import Array, Indices, Mask
from gnpp.kinematics.constraints import TOLERANCE, PathConstraint, evaluate, project
from gnpp.kinematics.proximity import Nearness, near_pairs
from gnpp.scene.world import Contact, SceneGraph

LEAST_CLEARANCE = 0.001
"""Paths aim for this much even if the scene asks for none: they are tested at points, and must hold in between."""
_BASE_METRIC = (1.5, 1.5, 1.0)


class ConfigurationSpace:
    """Configurations here are the one robot's. The others stand as in `at`; those in `driving` may move their bases.
    The `zones` are solid for this robot.

    `pairs` are the pieces whose distance the robot can change. Each has the clearance that is `wanted`, and names
    in `yielding` the robot that could move its other piece away, if any.
    """

    def __init__(
        self,
        scene: SceneGraph,
        name: str,
        at: Array,
        driving: Collection[str] = (),
        constraints: Sequence[PathConstraint] = (),
        zones: Collection[str] = (),
    ) -> None:
        world = scene.world
        self.scene, self.name, self.at, self.constraints = scene, name, at.copy(), constraints
        self.arm, self.columns = world.arms[name], world.columns[name]
        self.robot = robot = self.arm.robot
        self.drives = robot.mobile and name in driving and not robot.differential
        self.free = slice(0 if self.drives else robot.arm.start, robot.arm.stop)
        """The joints that a path may choose."""
        self.metric = np.ones(len(robot.joints))
        if robot.mobile:
            self.metric[:3] = _BASE_METRIC
        self.clearance = max(world.layout.clearance, LEAST_CLEARANCE)

        movers, in_hand = _movers(scene, driving)
        pairs = np.concatenate([scene.pairs_moved_by([name]), *(scene.pairs_with_zone(name, zone) for zone in zones)])
        own = movers[pairs[:, ::2]] == list(world.arms).index(name)
        changing = own.any(1) & ~(own & in_hand[pairs[:, ::2]]).all(1)
        self.pairs, own = pairs[changing], own[changing]
        self.yielding = np.where(own, -1, movers[self.pairs[:, ::2]]).max(1)
        self.wanted = np.full(len(self.pairs), self.clearance)
        # A wrist's links pass close to each other by design.
        links = self.pairs[:, ::2] - scene.first_node[name]
        self.inner = ((links >= 0) & (links < len(robot.links))).all(1)
        """The pairs of the robot's own links."""
        gaps = scene.distances(self.embed(robot.start[None]), self.pairs[self.inner], 4 * self.clearance)[0]
        self.wanted[self.inner] = np.clip(gaps / 4, LEAST_CLEARANCE, self.clearance)

    def among(self, at: Array) -> ConfigurationSpace:
        """The same with the other robots elsewhere."""
        space = copy.copy(self)
        space.at = at.copy()
        return space

    def with_base_still(self) -> ConfigurationSpace:
        space = self.among(self.at)
        space.drives, space.free = False, self.robot.arm
        return space

    def keeping(self, constraint: PathConstraint) -> ConfigurationSpace:
        space = self.among(self.at)
        space.constraints = [*self.constraints, constraint]
        return space

    def subset(self, kept: Mask) -> ConfigurationSpace:
        space = self.among(self.at)
        space.pairs, space.wanted = self.pairs[kept], self.wanted[kept]
        space.yielding, space.inner = self.yielding[kept], self.inner[kept]
        return space

    def against(self, robots: Collection[str]) -> Mask:
        """The pairs whose other piece one of `robots` can move."""
        return np.array([*(name in robots for name in self.scene.world.arms), False])[self.yielding]

    def embed(self, configurations: Array) -> Array:
        full = np.empty((len(configurations), len(self.at)))
        full[:] = self.at
        full[:, self.columns] = configurations
        return full

    def gaps(self, configurations: Array, cutoff: float) -> Array:
        """(k, n) -> (k, pairs): signed distances, at most `cutoff`."""
        return np.minimum(self.scene.distances(self.embed(configurations), self.pairs, cutoff), cutoff)

    def first_contact(self, configurations: Array, margins: Array | float) -> Contact | None:
        return self.scene.first_contact(self.embed(configurations), self.pairs, margins)

    def nearness(self, configurations: Array, cutoffs: Array) -> Nearness:
        """The pairs that are within their `cutoffs`."""
        near = near_pairs(self.scene.tree, self.scene.world.hulls, self.embed(configurations), self.pairs, cutoffs)
        return near._replace(gradients=near.gradients[:, self.columns])

    def obeys(self, configurations: Array) -> Mask:
        """Which configurations keep the path constraints."""
        if not self.constraints:
            return np.ones(len(configurations), bool)
        return np.abs(evaluate(self.constraints, configurations)[0]).max(1, initial=0) <= TOLERANCE

    def project(self, configurations: Array) -> Array:
        """Nearby configurations within the joint limits that keep the path constraints; `obeys` tells if they do."""
        configurations = np.clip(configurations, self.robot.lower, self.robot.upper)
        if not self.constraints:
            return configurations
        mobility = np.zeros(len(self.metric))
        mobility[self.free] = self.metric[self.free] ** -2
        return project(self.constraints, configurations, mobility, self.robot.lower, self.robot.upper)

    def things(self, pair: int) -> tuple[str, str]:
        """The names behind a pair, that which the robot moves first."""
        first, second = (self.scene.owners[node] for node in self.pairs[pair, ::2])
        return (first, second) if self.scene.carrier[first] == self.name else (second, first)


def _movers(scene: SceneGraph, driving: Collection[str]) -> tuple[Indices, Mask]:
    """For each node, the number of the robot that can move it or else -1, and whether it is a hand or in one."""
    numbers = {name: number for number, name in enumerate(scene.world.arms)}
    movers = np.array([numbers.get(scene.carrier[owner] or "", -1) for owner in scene.owners])
    in_hand = movers >= 0
    for name, arm in scene.world.arms.items():
        depth = np.array([link.depth for link in arm.robot.links])
        nodes = scene.first_node[name] + np.arange(len(depth))
        in_hand[nodes] = depth == depth[-1]
        if name not in driving:
            movers[nodes[depth == 0]] = -1
    return movers, in_hand
