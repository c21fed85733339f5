"""The inner loops that give keyframe factors their residuals and Jacobians."""

import math

import numpy as np

from gnpp.base.arrays import Array, Indices
from gnpp.base.numba_cache import inner, kernel
from gnpp.geometry.convex import gap_bound, separation
from gnpp.geometry.vectors import add, cross, dot, position, scale, subtract
from gnpp.kinematics.tree import add_gradient, forward, turn_between
from gnpp.nlp.system import COLUMN, COLUMNS, ENTRY, ROW, ROWS

_ZERO = (0.0, 0.0, 0.0)


@kernel
def pose_all(nodes: Indices, geometry: Array, grips: Indices, jaws: Array, xs: Array, poses: Array) -> None:
    """Set the fingers from the grasps, and then fill `poses`.

    A row of `grips` has the slots of a grasp and of the fingers, and the range in `jaws` of that grasp's `jaw_table`.
    """
    tool = np.empty(12)
    for start in range(len(xs)):
        for grip in range(len(grips)):
            slot, best, most = grips[grip, 0], grips[grip, 2], -np.inf
            imaginary, real = (xs[start, slot + 3], xs[start, slot + 4], xs[start, slot + 5]), xs[start, slot + 6]
            twice = 2 / (dot(imaginary, imaginary) + real * real)
            back = (-xs[start, slot], -xs[start, slot + 1], -xs[start, slot + 2])
            for j in range(4):  # The variable is the body's pose in the tool, and this is its inverse.
                column = back if j == 3 else (1.0 * (j == 0), 1.0 * (j == 1), 1.0 * (j == 2))
                swept = cross(column, imaginary)
                tool[j], tool[4 + j], tool[8 + j] = add(
                    column, scale(add(scale(swept, real), cross(swept, imaginary)), twice)
                )
            for row in range(grips[grip, 2], grips[grip, 3]):
                score = jaws[row, 12]
                for j in range(12):
                    score += jaws[row, j] * tool[j]
                if score > most:
                    best, most = row, score
            xs[start, grips[grip, 1]], xs[start, grips[grip, 1] + 1] = jaws[best, 13], jaws[best, 14]
        forward(nodes, geometry, xs[start], poses[start])


@inner
def _store(blocks: Indices, columns: Indices, block: int, row: int, gradient: Array, jacobian: Array) -> None:
    """Move `gradient` into one row of a block. Its entries for constants pile up unread."""
    width = blocks[block, COLUMNS]
    for index in range(width):
        column = columns[blocks[block, COLUMN] + index]
        jacobian[blocks[block, ENTRY] + row * width + index], gradient[column] = gradient[column], 0.0


@kernel
def chain_rule(
    tree: tuple[Indices, Array],
    layout: tuple[Indices, Indices],
    uses: Indices,
    slopes: Array,
    xs: Array,
    poses: Array,
    residuals: Array,
    jacobians: Array,
) -> None:
    """Rows of `uses` are a block and its things' nodes. `slopes` (starts, uses, rows, 1 + 6 things) has each row's
    value, and then its derivatives by a shift and a turn of each thing."""
    (nodes, geometry), (blocks, columns) = tree, layout
    gradient = np.zeros(xs.shape[1])
    for start in range(len(xs)):
        x, at, jacobian = xs[start], poses[start], jacobians[start]
        for use in range(len(uses)):
            for row in range(slopes.shape[2]):
                slope = slopes[start, use, row]
                residuals[start, blocks[uses[use, 0], ROW] + row] = slope[0]
                for thing in range(uses.shape[1] - 1):
                    node, first = uses[use, 1 + thing], 1 + 6 * thing
                    force = slope[first], slope[first + 1], slope[first + 2]
                    torque = slope[first + 3], slope[first + 4], slope[first + 5]
                    add_gradient(nodes, geometry, x, at, node, position(at, node), force, torque, gradient)
                _store(blocks, columns, uses[use, 0], row, gradient, jacobian)


@kernel
def closure_slopes(uses: Indices, lever: float, poses: Array, slopes: Array) -> None:
    """The shift and the rotation vector from the first frame of each use to its second, in `chain_rule`'s form."""
    for start in range(len(poses)):
        for use in range(len(uses)):
            at, slope = poses[start], slopes[start, use]
            gap = subtract(position(at, uses[use, 2]), position(at, uses[use, 1]))
            twist = turn_between(at, uses[use, 1], at, uses[use, 2])
            angle = max(math.sqrt(dot(twist, twist)), 1e-4)
            bend = 1 / (angle * angle) - math.cos(angle / 2) / (2 * angle * math.sin(angle / 2))
            for i in range(3):
                unit = (1.0 * (i == 0), 1.0 * (i == 1), 1.0 * (i == 2))
                slope[i, 0], slope[i, 1 + i], slope[i, 7 + i], slope[3 + i, 0] = gap[i], -1.0, 1.0, lever * twist[i]
                # The rows of the inverse Jacobians of the rotation group's logarithm.
                skew = cross(twist, unit)
                even = add(unit, scale(cross(twist, skew), bend))
                for j in range(3):
                    slope[3 + i, 4 + j] = -lever * (even[j] - skew[j] / 2)
                    slope[3 + i, 10 + j] = lever * (even[j] + skew[j] / 2)


@kernel
def collisions(
    tree: tuple[Indices, Array],
    layout: tuple[Indices, Indices],
    hulls: tuple[Array, Array],
    uses: Indices,
    ranges: Array,
    pairs: Indices,
    margins: Array,
    xs: Array,
    poses: Array,
    residuals: Array,
    jacobians: Array,
) -> None:
    """Margin minus distance, for the nearest pairs of each use: a block, two first nodes, and its end in `pairs`.

    Rows for which no pair is within the use's range get minus that range.
    """
    (nodes, geometry), (blocks, columns), (vertices, pieces) = tree, layout, hulls
    gradient, scratch = np.zeros(xs.shape[1]), np.empty((4, 7))
    for start in range(len(xs)):
        x, at, jacobian, first = xs[start], poses[start], jacobians[start], 0
        for use in range(len(uses)):
            block, top, rows = uses[use, 0], blocks[uses[use, 0], ROW], blocks[uses[use, 0], ROWS]
            for row in range(rows):
                residuals[start, top + row] = -ranges[use]
            weakest = np.int64(0)
            for index in range(first, uses[use, 3]):
                pair = uses[use, 1] + pairs[index, 0], pairs[index, 1], uses[use, 2] + pairs[index, 2], pairs[index, 3]
                cutoff = margins[index] - residuals[start, top + weakest]
                if gap_bound(pieces, at, pair, max(cutoff, 0.0)) > max(cutoff, 0.0):
                    continue
                distance, normal, point = separation(vertices, pieces, at, pair, cutoff, scratch)
                if distance < cutoff:
                    residuals[start, top + weakest] = margins[index] - distance
                    add_gradient(nodes, geometry, x, at, pair[0], point, normal, _ZERO, gradient)
                    add_gradient(nodes, geometry, x, at, pair[2], point, scale(normal, -1.0), _ZERO, gradient)
                    _store(blocks, columns, block, weakest, gradient, jacobian)
                    for row in range(rows):
                        if residuals[start, top + row] < residuals[start, top + weakest]:
                            weakest = row
            first = uses[use, 3]
