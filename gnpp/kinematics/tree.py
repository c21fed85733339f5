"""Trees of frames: their poses, the gradients of anything measured on them, and inverse kinematics.

One tree may hold several robots and the bodies that they carry. It is moved by one vector x.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gnpp.base.arrays import Array, Indices
from gnpp.base.numba_cache import inner, kernel
from gnpp.geometry.poses import inverse, pose_at
from gnpp.geometry.vectors import Vector, add, column, cross, dot, position, scale, subtract, turn, turn_back
from gnpp.kinematics.robot import Link

FIXED, REVOLUTE, PRISMATIC, FREE = range(4)
# The columns of `Tree.nodes`, and those of `Tree.geometry` that follow the first three rows of the origin.
PARENT, KIND, SLOT = range(3)
AXIS, FACTOR, OFFSET = 12, 15, 16
_IDENTITY = np.eye(4)


class Tree(NamedTuple):
    """One row per node, parents first; -1 is the world. A joint reads x[slot]. A FREE node's pose in its parent is
    x[slot : slot + 7], a position and a quaternion of any length."""

    nodes: Indices
    geometry: Array

    def poses(self, xs: Array) -> Array:
        """(..., n) -> (..., nodes, 4, 4)."""
        rows = np.ascontiguousarray(xs, float).reshape(math.prod(xs.shape[:-1]), xs.shape[-1])
        poses = np.empty((len(rows), len(self.nodes), 4, 4))
        _forward_all(self.nodes, self.geometry, rows, poses)
        return poses.reshape(*xs.shape[:-1], *poses.shape[1:])

    def pose(self, xs: Array, node: int) -> Array:
        """(..., n) -> (..., 4, 4), without the cost of the nodes that `node` does not hang from."""
        return self.chain_to(node).poses(xs)[..., -1, :, :].copy()

    def lineage(self, node: int) -> list[int]:
        """The nodes from the root down to `node`."""
        return [*self.lineage(self.nodes[node, PARENT]), node] if node >= 0 else []

    def chain_to(self, node: int) -> Tree:
        chain = self.lineage(node)
        nodes = self.nodes[chain]
        nodes[:, PARENT] = np.arange(len(chain)) - 1
        return Tree(nodes, self.geometry[chain])


def tree_of(links: Sequence[Link]) -> Tree:
    return Tree(
        np.array([(link.parent, link.joint, link.driver) for link in links], np.int64),
        np.array([(*link.origin[:3].ravel(), *link.axis, link.factor, link.offset) for link in links], float),
    )


class TreeBuilder:
    """Each method adds nodes below `parent`, and returns the number of the one to go on from."""

    def __init__(self) -> None:
        self.nodes: list[Sequence[int]] = []
        self.geometry: list[Array] = []

    def add_tree(self, tree: Tree, slots: Indices, floating: int | None = None) -> int:
        """A copy whose joints read x[slots[slot]], and whose root may be `floating` from a slot. Returns that root."""
        first, nodes = len(self.nodes), tree.nodes.copy()
        nodes[nodes[:, PARENT] >= 0, PARENT] += first
        nodes[:, SLOT] = slots[nodes[:, SLOT]]
        if floating is not None:
            self.add_free(-1, floating)
        self.nodes += nodes[len(self.nodes) - first :].tolist()
        self.geometry += list(tree.geometry[len(self.geometry) - first :])
        return first

    def add_fixed(self, parent: int, origin: Array) -> int:
        return self._add(parent, FIXED, 0, origin)

    def add_free(self, parent: int, slot: int) -> int:
        return self._add(parent, FREE, slot, _IDENTITY)

    def add_joint(self, slot: int, zero: Array, axis: Array, point: Array | None) -> int:
        """A frame at `zero` that turns about the world's `axis` through `point`, or without one slides along it."""
        pivot = pose_at((0, 0, 0) if point is None else point)
        joint = self._add(-1, PRISMATIC if point is None else REVOLUTE, slot, pivot)
        self.geometry[joint][AXIS : FACTOR + 1] = *axis, 1
        return self.add_fixed(joint, inverse(pivot) @ zero)

    def build(self) -> Tree:
        return Tree(np.array(self.nodes, np.int64).reshape(-1, 3), np.array(self.geometry).reshape(-1, OFFSET + 1))

    def _add(self, parent: int, kind: int, slot: int, origin: Array) -> int:
        self.nodes.append((parent, kind, slot))
        self.geometry.append(np.zeros(OFFSET + 1))
        self.geometry[-1][:AXIS] = origin[:3].ravel()
        return len(self.nodes) - 1


@inner
def forward(nodes: Indices, geometry: Array, x: Array, poses: Array) -> None:
    """Fill `poses` (nodes, 4, 4)."""
    for node in range(len(nodes)):
        parent, kind, slot = nodes[node, PARENT], nodes[node, KIND], nodes[node, SLOT]
        shift, imaginary, real = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0), 1.0
        if kind == FREE:
            shift, imaginary = (x[slot], x[slot + 1], x[slot + 2]), (x[slot + 3], x[slot + 4], x[slot + 5])
            real = x[slot + 6]
        elif kind != FIXED:
            axis = geometry[node, AXIS], geometry[node, AXIS + 1], geometry[node, AXIS + 2]
            amount = geometry[node, FACTOR] * x[slot] + geometry[node, OFFSET]
            if kind == PRISMATIC:
                shift = scale(axis, amount)
            else:
                imaginary, real = scale(axis, math.sin(amount / 2)), math.cos(amount / 2)
        twice = 2 / (dot(imaginary, imaginary) + real * real)
        for i in range(3):
            # Row i of parent * origin, and then of that times the joint's motion.
            row, height = (geometry[node, 4 * i], geometry[node, 4 * i + 1], geometry[node, 4 * i + 2]), 0.0
            if parent < 0:
                height = geometry[node, 4 * i + 3]
            else:
                row, height = (0.0, 0.0, 0.0), poses[parent, i, 3]
                for k in range(3):
                    origin = geometry[node, 4 * k], geometry[node, 4 * k + 1], geometry[node, 4 * k + 2]
                    row = add(row, scale(origin, poses[parent, i, k]))
                    height += poses[parent, i, k] * geometry[node, 4 * k + 3]
            poses[node, i, 3] = height + dot(row, shift)
            swept = cross(row, imaginary)
            row = add(row, scale(add(scale(swept, real), cross(swept, imaginary)), twice))
            poses[node, i, 0], poses[node, i, 1], poses[node, i, 2] = row
            poses[node, 3, i] = 0.0
        poses[node, 3, 3] = 1.0


@kernel
def _forward_all(nodes: Indices, geometry: Array, xs: Array, poses: Array) -> None:
    for row in range(len(xs)):
        forward(nodes, geometry, xs[row], poses[row])


@inner
def add_gradient(
    nodes: Indices,
    geometry: Array,
    x: Array,
    poses: Array,
    node: int,
    point: Vector,
    force: Vector,
    torque: Vector,
    gradient: Array,
) -> None:
    """Add to `gradient` that of a quantity which grows by force . dp + torque . dw, when the material point of `node`
    at `point` moves by dp and `node` turns by dw. All three are given in the world."""
    while node >= 0:
        parent, kind, slot = nodes[node, PARENT], nodes[node, KIND], nodes[node, SLOT]
        if kind != FIXED:
            moment = add(torque, cross(subtract(point, position(poses, node)), force))
            if kind == FREE:
                push = force
                if parent >= 0:
                    push, moment = turn_back(poses, parent, force), turn_back(poses, parent, moment)
                imaginary, real = (x[slot + 3], x[slot + 4], x[slot + 5]), x[slot + 6]
                moment = scale(moment, 2 / (dot(imaginary, imaginary) + real * real))
                twist = add(scale(moment, real), cross(moment, imaginary))
                for i in range(3):
                    gradient[slot + i] += push[i]
                    gradient[slot + 3 + i] += twist[i]
                gradient[slot + 6] -= dot(moment, imaginary)
            else:
                axis = turn(poses, node, (geometry[node, AXIS], geometry[node, AXIS + 1], geometry[node, AXIS + 2]))
                gradient[slot] += geometry[node, FACTOR] * dot(axis, moment if kind == REVOLUTE else force)
        node = parent


@inner
def turn_between(poses: Array, node: int, others: Array, other: int) -> Vector:
    """The rotation vector, in the world, that takes `poses[node]` to the orientation of `others[other]`."""
    sine, trace = (0.0, 0.0, 0.0), 0.0
    for axis in range(3):
        own, wanted = column(poses, node, axis), column(others, other, axis)
        sine, trace = add(sine, scale(cross(own, wanted), 0.5)), trace + dot(own, wanted)
    size = math.sqrt(dot(sine, sine))
    if size < 1e-9:
        return sine if trace > 0 else (math.pi, 0.0, 0.0)
    return scale(sine, math.atan2(size, (trace - 1) / 2) / size)


@kernel
def solve_inverse(
    nodes: Indices, geometry: Array, targets: Array, seeds: Array, bounds: Array, iterations: int, found: Array
) -> None:
    """Damped least squares that brings the last node to each of `targets`, trying its `seeds` (targets, tries, n) in
    turn. `bounds` is (targets, 2, n). A row of `found` gets the best x and then its error, metres plus radians / 3."""
    size, tip, lever = seeds.shape[2], np.int64(len(nodes) - 1), 1 / 3
    poses, x, system = np.empty((len(nodes), 4, 4)), np.empty(size), np.empty((6, 7))
    jacobian, zero = np.empty((6, size)), (0.0, 0.0, 0.0)
    for target in range(len(targets)):
        found[target, size] = np.inf
        for attempt in range(seeds.shape[1]):
            for j in range(size):
                x[j] = seeds[target, attempt, j]
            for _ in range(iterations):
                forward(nodes, geometry, x, poses)
                at = position(poses, tip)
                gap = subtract(position(targets, target), at)
                twist = scale(turn_between(poses, tip, targets, target), lever)
                error = math.sqrt(dot(gap, gap) + dot(twist, twist))
                if error < found[target, size]:
                    found[target, size] = error
                    for j in range(size):
                        found[target, j] = x[j]
                if error < 1e-7:
                    break
                for i in range(6):
                    unit = (1.0 * (i % 3 == 0), 1.0 * (i % 3 == 1), 1.0 * (i % 3 == 2))
                    for j in range(size):
                        jacobian[i, j] = 0.0
                    force, torque = (unit, zero) if i < 3 else (zero, scale(unit, lever))
                    add_gradient(nodes, geometry, x, poses, tip, at, force, torque, jacobian[i])
                    system[i, 6] = gap[i] if i < 3 else twist[i - 3]
                _descend(jacobian, system, 0.25 * error * error + 1e-3 * error, x, bounds[target])
            if found[target, size] < 1e-5:
                break


@inner
def _descend(jacobian: Array, system: Array, damping: float, x: Array, bounds: Array) -> None:
    """x += J' (J J' + damping)^-1 e, with e in the last column of `system`, leaving alone joints held by a bound."""
    for j in range(len(x)):
        pull = 0.0
        for i in range(6):
            pull += jacobian[i, j] * system[i, 6]
        if x[j] >= bounds[1, j] if pull > 0 else x[j] <= bounds[0, j]:
            for i in range(6):
                jacobian[i, j] = 0.0
    for i in range(6):
        for k in range(6):
            system[i, k] = damping * (i == k)
            for j in range(len(x)):
                system[i, k] += jacobian[i, j] * jacobian[k, j]
    for i in range(6):
        for other in range(6):
            ratio = system[other, i] / system[i, i] * (other != i)
            for k in range(i, 7):
                system[other, k] -= ratio * system[i, k]
    for j in range(len(x)):
        for i in range(6):
            x[j] += jacobian[i, j] * system[i, 6] / system[i, i]
        x[j] = min(max(x[j], bounds[0, j]), bounds[1, j])
