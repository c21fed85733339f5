"""What candidates for jaws and for cups have in common: their cost, and choosing a few that are good and unlike.

A cost is a length: as bad as gripping a body of 250 g that far from its centre of mass.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gnpp.base.arrays import Array, Indices, Mask
from gnpp.geometry.poses import poses_from
from gnpp.geometry.shapes import Shape

FLOOR_GAP = 0.0012
"""The least room between the hand and the floor that the body stands on."""
OFF_MESH = 6.0
"""The cost of each metre between a contact on the convex pieces and the mesh that they stand for."""
_NEEDS_A_TURN = 0.03
_PER_SLANT = 0.03
_NOT_PLUMB = 0.003
"""Some engines, and arms of four joints, can only come from straight above."""
_ALIKE = np.cos(np.radians(25))


class Load(NamedTuple):
    """Gravity on a body as it stands: the direction `up` in its frame, and how much a lever counts."""

    up: Array
    weight: float


class Pull(NamedTuple):
    """A body on a joint weighs nothing. It opens towards `front`, in its frame, where its handle is likely to be."""

    front: Array

    def cost(self, shape: Shape, points: Array) -> Array:
        return np.asarray(0.5 * np.minimum((shape.vertices @ self.front).max() - points @ self.front, 0.08))


class Found(NamedTuple):
    """Grasps as columns; see `Grasp`."""

    tools: Array
    shut: Array
    loose: Array
    costs: Array
    swivels: Array
    pivots: Array


def frames(points: Array, sideways: Array, approaches: Array) -> Array:
    """Poses with these y and z axes."""
    return poses_from(np.stack([np.cross(sideways, approaches), sideways, approaches], -1), points)


def unit(vectors: Array) -> Array:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-12)


def all_round(steps: int) -> Array:
    """Directions to the points of a grid on a cube."""
    grid = np.stack(np.meshgrid(*[np.linspace(-1, 1, steps)] * 3), -1).reshape(-1, 3)
    return unit(grid[np.abs(grid).max(1) == 1])


def square_to(axes: Array, wanted: Array) -> Array:
    """The directions nearest to `wanted` that are at right angles to `axes`."""
    across = wanted - axes * (axes @ wanted)[:, None]
    other = np.eye(3)[np.abs(axes).argmin(1)]
    other = other - axes * np.vecdot(axes, other)[:, None]
    return unit(np.where(np.linalg.norm(across, axis=1, keepdims=True) > 0.05, across, other))


def headroom(shape: Shape, up: Array, tools: Array, outline: Array) -> Array:
    """How high above the floor the lowest of the points `outline` is, which are in the frames `tools`."""
    floor = (shape.vertices @ up).min() - shape.radius
    return np.asarray(tools[:, :3, 3] @ up + (up @ tools[:, :3, :3] @ outline.T).min(1) - floor)


def standing_cost(usable: Mask, approaches: Array, up: Array) -> Array:
    """Grasps that are `usable` as the body stands come first, and of those the ones from above."""
    slants = 1 + approaches @ up
    return np.where(usable, _PER_SLANT / 2 * slants + _NOT_PLUMB * (slants > 1e-6), _NEEDS_A_TURN)


def behind_usable(costs: Array, usable: Mask) -> Array:
    """However good it is, a grasp that needs the body turned first comes after the best that does not."""
    first, other = costs[usable].min(initial=np.inf), costs[~usable].min(initial=np.inf)
    return costs + ~usable * max(first + _NEEDS_A_TURN - other, 0) if np.isfinite(first + other) else costs


def varied(poses: Array, costs: Array, count: int, spacing: float) -> Indices:
    """The cheapest of frames (k, 4, 4) in turn. Each rules out those that are near it and turned like it, and makes
    dearer those that approach as it does, so that all sides get some."""
    costs, chosen = costs.copy(), list[int]()
    points, sideways, approaches = (np.ascontiguousarray(poses[:, :3, column]) for column in (3, 1, 2))
    while len(chosen) < count and len(costs) and np.isfinite(costs[best := int(costs.argmin())]):
        chosen.append(best)
        rows = np.flatnonzero(approaches @ approaches[best] > _ALIKE)
        costs[rows] += 0.001
        rows = rows[np.abs(sideways[rows] @ sideways[best]) > _ALIKE]
        distances = np.linalg.norm(points[rows] - points[best], axis=1)
        costs[rows] += np.where(distances < spacing, np.inf, 0.002 * (distances < 4 * spacing))
    return np.array(chosen, np.int64)


def shortlist(poses: Array, costs: Array, usable: Mask, count: int, spacing: float) -> Indices:
    """Up to two thirds of `count` that are `usable` as the body stands, and then others."""
    first, others = np.flatnonzero(usable), np.flatnonzero(~usable)
    first = first[varied(poses[first], costs[first], 2 * count // 3 if len(others) else count, spacing)]
    return np.append(first, others[varied(poses[others], costs[others], min(count - len(first), count // 2), spacing)])
