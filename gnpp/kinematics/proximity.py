"""Which convex pieces come near each other as a kinematic tree moves through many configurations.

A pair that was found d apart cannot be within its cutoff c until its two nodes have travelled d - c between them. So
along a path most pairs cost one comparison a sample, and exact distances are computed only where that cannot decide.
"""

import math
from typing import NamedTuple

import numpy as np

from gnpp.base.arrays import Array, Indices
from gnpp.base.numba_cache import kernel
from gnpp.geometry.convex import Hulls, gap_bound, reach_of, separation
from gnpp.geometry.vectors import scale
from gnpp.kinematics.tree import FIXED, KIND, PARENT, Tree, add_gradient, forward

_LOOKAHEAD = 0.04
"""Distances are measured this far beyond their cutoff, to earn samples that need no test."""


class Nearness(NamedTuple):
    """One entry for each configuration and pair that is near; `gradients` are those of the signed `gaps`."""

    samples: Indices
    pairs: Indices
    gaps: Array
    gradients: Array


def near_pairs(
    tree: Tree,
    hulls: Hulls,
    xs: Array,
    pairs: Indices,
    cutoffs: Array | float,
    slopes: bool = True,
    first: bool = False,
) -> Nearness:
    """The `pairs`, rows of (node, piece, node, piece), that are within their `cutoffs`; or only the `first` such."""
    xs, cutoffs = np.ascontiguousarray(xs, float), np.zeros(len(pairs)) + cutoffs
    room = 1 if first else 32 * len(xs) + 64
    while True:
        found = np.empty((room, 3 + xs.shape[1] * slopes))
        count = _scan(*tree, *hulls, xs, pairs, cutoffs, found)
        if first or count < room:
            samples, rows = found[:count, :2].astype(np.int64).T
            return Nearness(samples, rows, found[:count, 2], found[:count, 3:])
        room *= 8


def distances_in(tree: Tree, hulls: Hulls, xs: Array, pairs: Indices, cutoff: float) -> Array:
    """(k, n) -> (k, pairs): signed distances, infinite where they are beyond `cutoff`."""
    near, distances = near_pairs(tree, hulls, xs, pairs, cutoff + 1e-12, False), np.full((len(xs), len(pairs)), np.inf)
    distances[near.samples, near.pairs] = near.gaps
    return distances


@kernel
def _scan(
    nodes: Indices,
    geometry: Array,
    vertices: Array,
    pieces: Array,
    xs: Array,
    pairs: Indices,
    cutoffs: Array,
    found: Array,
) -> int:
    """Fill rows of `found` with sample, pair, distance and gradient, until it is full. Returns their number."""
    poses, before, scratch = np.empty((len(nodes), 4, 4)), np.zeros((len(nodes), 3, 4)), np.empty((4, 7))
    reach, travel, safe_until = np.zeros(len(nodes)), np.zeros(len(nodes)), np.zeros(len(pairs))
    moves, count, zero = np.zeros(len(nodes), np.int64), 0, (0.0, 0.0, 0.0)
    for node in range(len(nodes)):
        moves[node] = nodes[node, KIND] != FIXED or (nodes[node, PARENT] >= 0 and moves[nodes[node, PARENT]] > 0)
    for row in range(len(pairs)):
        for side in range(2):
            reach[pairs[row, 2 * side]] = max(reach[pairs[row, 2 * side]], reach_of(pieces, pairs[row, 2 * side + 1]))
    for sample in range(len(xs)):
        forward(nodes, geometry, xs[sample], poses)
        for node in range(len(nodes)):
            if moves[node] and reach[node] > 0:
                shift, turn = 0.0, 0.0
                for i in range(3):
                    for j in range(4):
                        change, before[node, i, j] = poses[node, i, j] - before[node, i, j], poses[node, i, j]
                        shift, turn = shift + change * change * (j == 3), turn + change * change * (j < 3)
                travel[node] += math.sqrt(shift) + reach[node] * math.sqrt(turn / 2)
        for row in range(len(pairs)):
            travelled = travel[pairs[row, 0]] + travel[pairs[row, 2]]
            if travelled < safe_until[row]:
                continue
            pair, cutoff = (pairs[row, 0], pairs[row, 1], pairs[row, 2], pairs[row, 3]), cutoffs[row]
            horizon = max(cutoff, 0.0) + _LOOKAHEAD * (len(xs) > 2)
            distance = gap_bound(pieces, poses, pair, horizon)
            if distance <= horizon:
                distance, normal, point = separation(vertices, pieces, poses, pair, horizon, scratch)
                if distance < cutoff:
                    found[count, 0], found[count, 1], found[count, 2] = sample, row, distance
                    gradient = found[count, 3:]
                    for column in range(len(gradient)):
                        gradient[column] = 0.0
                    for side in range(2 if len(gradient) else 0):
                        push, node = scale(normal, 2.0 * side - 1), pairs[row, 2 * side]
                        add_gradient(nodes, geometry, xs[sample], poses, node, point, push, zero, gradient)
                    count += 1
                    if count == len(found):
                        return count
                distance = min(distance, horizon)
            safe_until[row] = travelled + distance - cutoff
    return count
