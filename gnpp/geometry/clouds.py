"""A point cloud as an obstacle: a few convex pieces that cover a ball round each point, and little else."""

from __future__ import annotations

import heapq
from collections.abc import Iterable

import numpy as np
from scipy.spatial import ConvexHull, KDTree, QhullError

from gnpp.base.arrays import Array
from gnpp.geometry.shapes import Convex, Shape

_EXCESS = 0.01
"""A piece is cut until nothing in it is farther than this from a ball, or until there are `_MOST_PIECES`."""
_MOST_PIECES = 600
_PROBES = 300


def cover(points: Array, radius: float) -> Shape:
    nearest, rng = KDTree(points), np.random.default_rng(0)

    def excess(group: Array) -> float:
        ends = group[rng.integers(len(group), size=(2, _PROBES))]
        return float(nearest.query(ends[0] + rng.uniform(0.25, 0.75, (_PROBES, 1)) * (ends[1] - ends[0]))[0].max())

    groups, queue = [points], [(-excess(points), 0)]
    while -queue[0][0] > radius + _EXCESS and len(queue) < _MOST_PIECES:
        for half in _halves(groups[heapq.heappop(queue)[1]]):
            heapq.heappush(queue, (-excess(half), len(groups)))
            groups.append(half)
    pieces = tuple(Convex(_corners(groups[index]), radius) for _, index in sorted(queue))
    middle = (points.min(0) + points.max(0)) / 2
    return Shape("points", np.ptp(points, axis=0) + 2 * radius, pieces, 0.0, middle, centroid=middle, is_cut=True)


def away_from(points: Array, solids: Iterable[Convex], distance: float) -> Array:
    """The points that are not within `distance` of any solid. At corners, a little more is left out."""
    for solid in solids:
        reach, corners = distance + solid.radius, solid.vertices
        near = np.flatnonzero(((points > corners.min(0) - reach) & (points < corners.max(0) + reach)).all(1))
        if len(near) and len(planes := solid.planes):
            near = near[(points[near] @ planes[:, :3].T + planes[:, 3]).max(1) < reach]
        points = np.delete(points, near, axis=0)
    return points


def _halves(group: Array) -> tuple[Array, Array]:
    """Of some cuts across its principal axes, the one that leaves the least bulk."""
    sample = group[:: len(group) // 2000 + 1]
    axes = np.linalg.eigh(np.cov(sample.T))[1]
    local, cuts = sample @ axes, []
    for axis in range(3):
        ordered = local[np.argsort(local[:, axis])]
        low, high = (
            (np.maximum.accumulate(rows) - np.minimum.accumulate(rows) + _EXCESS).prod(1)
            for rows in (ordered, ordered[::-1])
        )
        bulk = (low[:-1] + high[-2::-1]) * (1 + 0.3 * np.linspace(-1, 1, len(ordered) - 1) ** 2)
        cuts.append((bulk.min(), axis, ordered[bulk.argmin() : bulk.argmin() + 2, axis].mean()))
    _, axis, value = min(cuts)
    below = group @ axes[:, axis] <= value
    return (group[below], group[~below]) if 0 < below.sum() < len(group) else (group[::2], group[1::2])


def _corners(group: Array) -> Array:
    try:
        return group[ConvexHull(group, qhull_options="QJ").vertices]
    except QhullError:
        return np.unique(group, axis=0)
