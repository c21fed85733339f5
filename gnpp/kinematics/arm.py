"""What planning needs to know of one robot, all derived from its links: inverse kinematics, reach and the gripper."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from gnpp.base.arrays import Array, Indices
from gnpp.geometry.poses import inverse
from gnpp.geometry.shapes import Convex
from gnpp.kinematics.jaws import closing_direction, gaps_between, tips_of
from gnpp.kinematics.robot import Joint, Robot
from gnpp.kinematics.tree import AXIS, FACTOR, FIXED, KIND, REVOLUTE, SLOT, solve_inverse, tree_of

REACHED = 1e-4
"""`Arm.reach` has found its target if the error is below this."""


class Arm:
    def __init__(self, robot: Robot) -> None:
        self.robot = robot
        self.tree = tree_of(robot.links)
        self.chain, chain = self.tree.chain_to(robot.tool), self.tree.lineage(robot.tool)
        """The links from the world to the tool, which is the last."""
        drivers = range(robot.arm.start, robot.arm.stop)
        self._joint_links = [index for index in chain if robot.links[index].driver in drivers]
        self._start_poses = self.tree.poses(robot.start)

    def tool_poses(self, configurations: Array) -> Array:
        return self.chain.poses(configurations)[..., -1, :, :]

    def twists(self, configurations: Array, points: Array, link: int | None = None) -> Array:
        """(k, 6, n): how each joint shifts `points` that are rigid with a link, by default the tool, and turns it."""
        nodes, geometry = chain = self.chain if link is None else self.tree.chain_to(link)
        joints = np.flatnonzero(nodes[:, KIND] != FIXED)
        poses = chain.poses(configurations)[:, joints]
        axes = np.einsum("kjab,jb->kja", poses[..., :3, :3], geometry[joints, AXIS : AXIS + 3])
        turning = (nodes[joints, KIND] == REVOLUTE)[:, None]
        shifts = np.where(turning, np.cross(axes, points[:, None] - poses[..., :3, 3]), axes)
        drivers = np.eye(len(self.robot.joints))[nodes[joints, SLOT]] * geometry[joints, FACTOR, None]
        return np.concatenate([shifts, axes * turning], axis=2).mT @ drivers

    def reach(self, targets: Array, seeds: Array, drive: bool = False, iterations: int = 40) -> tuple[Array, Array]:
        """Configurations (k, n) that put the tool at `targets` (k, 4, 4), and their errors (k). Collisions are ignored.

        `seeds` is (k, n), or (k, tries, n) to be tried in turn. The base stays as in the first, unless it may `drive`.
        """
        seeds = np.ascontiguousarray(seeds if seeds.ndim == 3 else seeds[:, None], float)
        bounds = np.empty((len(seeds), 2, seeds.shape[2]))
        bounds[:, 0], bounds[:, 1] = self.robot.lower, self.robot.upper
        if self.robot.mobile and not drive:
            bounds[:, :, :3] = seeds[:, :1, :3]
        found = np.empty((len(seeds), seeds.shape[2] + 1))
        solve_inverse(*self.chain, np.ascontiguousarray(targets, float), seeds, bounds, iterations, found)
        return found[:, :-1], found[:, -1]

    def facing_seeds(
        self, targets: Array, rng: np.random.Generator, bases: Array | None = None, tries: int = 4
    ) -> Array:
        """Seeds for `reach`: the start configuration, turned about the first joint to face each target, and then ever
        more disturbed. `bases` (k, 3) says where a mobile base stands."""
        robot, first = self.robot, self._joint_links[0]
        seeds = np.tile(robot.start, (len(targets), tries, 1))
        if bases is not None:
            seeds[:, :, :3] = bases[:, None]
        if robot.links[first].joint == Joint.REVOLUTE:
            axis = robot.links[first].axis
            local = (inverse(self.tree.poses(seeds[:, 0])[:, first]) @ targets)[:, :3, 3]
            ahead = (inverse(self._start_poses[first]) @ self._start_poses[-1])[:3, 3]
            ahead = ahead - axis * (ahead @ axis)
            seeds[:, :, robot.arm.start] += np.arctan2(local @ np.cross(axis, ahead), local @ ahead)[:, None]
        spread = np.linspace(0, 1, tries)[:, None] * np.minimum(robot.upper - robot.lower, 6.0)[robot.arm] / 5
        seeds[:, :, robot.arm] += spread * rng.standard_normal((len(targets), *spread.shape))
        return np.clip(seeds, robot.lower, robot.upper)

    @cached_property
    def sphere(self) -> tuple[Array, float]:
        """A centre, in the world at the start, and a radius that the tool point provably never leaves.

        Points on the axes of consecutive revolute joints keep their distance, so any polyline through the axes bounds
        the reach. Reweighted least squares finds the shortest.
        """
        links = [self.robot.links[index] for index in self._joint_links]
        frames = self._start_poses[self._joint_links]
        turning = np.array([link.joint == Joint.REVOLUTE for link in links])
        axes = np.einsum("kij,kj->ki", frames[:, :3, :3], [link.axis for link in links]) * turning[:, None]
        count, origins = len(links), np.vstack([frames[:, :3, 3], self._start_poses[-1, :3, 3]])
        slides = np.zeros((count, 3, count))
        slides[np.arange(count), :, np.arange(count)] = -axes
        slides[np.arange(count - 1), :, np.arange(1, count)] = axes[1:]
        along = np.zeros(count)
        for _ in range(60):
            weights = 1 / (np.linalg.norm(np.diff(origins, axis=0) + slides @ along, axis=1) + 1e-4)
            normal = np.einsum("k,kia,kib->ab", weights, slides, slides) + 1e-6 * np.eye(count)
            along = -np.linalg.solve(normal, np.einsum("k,kia,ki->a", weights, slides, np.diff(origins, axis=0)))
        travel = np.maximum(self.robot.upper - self.robot.start, self.robot.start - self.robot.lower)
        radius = np.linalg.norm(np.diff(origins, axis=0) + slides @ along, axis=1).sum()
        radius += sum(abs(link.factor) * travel[link.driver] for link in links if link.joint == Joint.PRISMATIC)
        return origins[0] + along[0] * axes[0], float(radius)

    @cached_property
    def link_spheres(self) -> tuple[Indices, Array, Array]:
        """The solid links that can move, the homogeneous centres of spheres about them, and the radii."""
        links, centres, radii = [], [], []
        for index, link in enumerate(self.robot.links):
            if link.pieces and (self.robot.mobile or link.depth > 0):
                vertices = np.vstack([piece.vertices for piece in link.pieces])
                links.append(index)
                centres.append([*(centre := (vertices.min(0) + vertices.max(0)) / 2), 1])
                radii.append(
                    np.linalg.norm(vertices - centre, axis=1).max() + max(piece.radius for piece in link.pieces)
                )
        return np.array(links, int), np.array(centres).reshape(-1, 4), np.array(radii)

    @cached_property
    def jaw_axis(self) -> Array:
        """The direction in which the jaws close, in the tool's frame; zero for a suction cup."""
        if not self.robot.fingers:
            return np.zeros(3)
        return closing_direction(self._finger_pieces, self._stroke[1])

    @cached_property
    def jaw_table(self) -> tuple[Array, Array]:
        """Rising widths of the gap between the fingers' pads, and the values of the gripper's joint that give them."""
        values, poses = self._stroke
        widths, usable = gaps_between(self._finger_pieces, poses, self.jaw_axis)
        order = np.argsort(widths[usable], kind="stable")
        return widths[usable][order], values[usable][order]

    @property
    def widest(self) -> float:
        return float(self.jaw_table[0][-1]) if self.robot.fingers else 0.0

    def jaws_at(self, width: Array | float) -> Array:
        """The value of the gripper's joint that leaves `width` between the fingers, or comes nearest."""
        return np.asarray(np.interp(width, *self.jaw_table))

    def width_at(self, value: Array | float) -> Array:
        """The inverse of `jaws_at`."""
        widths, values = self.jaw_table
        return np.asarray(np.interp(value, np.sort(values), widths[np.argsort(values)]))

    @cached_property
    def tip_length(self) -> float:
        """How far the fingers can reach past the tool point."""
        return float(tips_of(self._finger_pieces, self._stroke[1]).max())

    @property
    def _finger_pieces(self) -> list[tuple[Convex, ...]]:
        return [self.robot.links[finger].pieces for finger in self.robot.fingers]

    @cached_property
    def _stroke(self) -> tuple[Array, Array]:
        """Values over the range of the gripper's joint, and for each the poses of both fingers in the tool's frame."""
        values = np.linspace(self.robot.lower[-1], self.robot.upper[-1], 33)
        return values, self._finger_poses(values)

    def _finger_poses(self, values: Array) -> Array:
        configurations = np.tile(self.robot.start, (len(values), 1))
        configurations[:, -1] = values
        poses = self.tree.poses(configurations)
        return inverse(poses[:, -1:]) @ poses[:, list(self.robot.fingers)]
