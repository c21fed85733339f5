"""The level faces of a solid, as rectangles. They are found by dropping vertical rays on a grid through its corners."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gnpp.base.arrays import Array, Mask
from gnpp.geometry.shapes import Convex
from gnpp.geometry.tolerances import TILT

_MOST_LINES, _MOST_LEVELS, _MOST_RECTANGLES = 48, 6, 6
_EVEN = 0.001
"""A face may be this uneven."""
_NARROWEST = 0.004


class Rectangle(NamedTuple):
    low: Array
    high: Array
    height: float


def columns(pieces: Sequence[Convex], points: Array) -> tuple[Array, Array, Mask]:
    """(pieces, points): the bottom and top of each piece over each of `points` (k, 2), and whether that is level."""
    bottoms, tops = np.full((len(pieces), len(points)), np.inf), np.full((len(pieces), len(points)), -np.inf)
    level = np.zeros(tops.shape, bool)
    for index, piece in enumerate(pieces):
        low, high = piece.vertices[:, :2].min(0), piece.vertices[:, :2].max(0)
        rows = np.flatnonzero(((low <= points) & (points <= high)).all(1))
        if len(rows) and len(planes := piece.planes):
            rise = np.where(np.abs(planes[:, 2]) < 1e-9, 1e-9, planes[:, 2])
            heights = -(points[rows] @ planes[:, :2].T + planes[:, 3]) / rise
            ceilings = np.where(rise > 0, heights, np.inf)
            top, bottom = ceilings.min(1), np.where(rise < 0, heights, -np.inf).max(1)
            hit = bottom <= top + 1e-6
            bottoms[index, rows[hit]], tops[index, rows[hit]] = bottom[hit] - piece.radius, top[hit] + piece.radius
            level[index, rows] = hit & (rise[ceilings.argmin(1)] >= np.cos(TILT))
    return bottoms, tops, level


def level_rectangles(pieces: Sequence[Convex], low: Array, high: Array, ceiling: float = np.inf) -> list[Rectangle]:
    """The faces that are seen from the height `ceiling`, between the corners `low` and `high`. They may overlap."""
    corners = np.concatenate([piece.vertices for piece in pieces])
    low, high = np.maximum(low, corners[:, :2].min(0)), np.minimum(high, corners[:, :2].max(0))
    if (high - low < _NARROWEST).any():
        return []
    xs, ys = (_lines(corners[:, axis], low[axis], high[axis]) for axis in range(2))
    probes = [np.column_stack([lines[:-1] + 1e-4, lines[1:] - 1e-4]).ravel() for lines in (xs, ys)]
    points = np.stack(np.meshgrid(*probes, indexing="ij"), -1).reshape(-1, 2)
    bottoms, tops, level = columns(pieces, points)
    tops[bottoms > ceiling] = -np.inf
    heights = np.where((level & (tops >= tops.max(0) - 1e-5)).any(0), tops.max(0), np.nan)
    heights = heights.reshape(len(xs) - 1, 2, len(ys) - 1, 2)
    lowest, highest, areas = heights.min((1, 3)), heights.max((1, 3)), np.outer(np.diff(xs), np.diff(ys))
    found, left = list[Rectangle](), (highest - lowest <= _EVEN) & (highest <= ceiling)
    for _ in range(_MOST_LEVELS):
        if left.any():
            values, inverse = np.unique((highest[left] / _EVEN).round(), return_inverse=True)
            cells = left & (np.abs(highest - _EVEN * values[np.bincount(inverse, areas[left]).argmax()]) <= _EVEN)
            found += _rectangles(cells, xs, ys, highest)
            left &= ~cells
    return found


def _lines(coordinates: Array, low: float, high: float) -> Array:
    lines = np.unique(np.clip([low, high, *coordinates], low, high))
    lines = lines[np.append(True, np.diff(lines) > 3e-4)]
    return lines if 1 < len(lines) <= _MOST_LINES else np.linspace(low, high, _MOST_LINES)


def _rectangles(cells: Mask, xs: Array, ys: Array, heights: Array) -> Iterator[Rectangle]:
    """The roomiest rectangles of true cells, as long as each covers something new."""
    candidates: list[tuple[float, int, int, int, int]] = []
    for first in range(len(cells)):
        edges = np.diff(np.logical_and.accumulate(cells[first:]).astype(int), axis=1, prepend=0, append=0)
        (rows, begins), (_, ends) = np.nonzero(edges > 0), np.nonzero(edges < 0)
        sides = np.array([xs[first + rows + 1] - xs[first], ys[ends] - ys[begins]])
        room = sides.prod(0) * sides.min(0) * (sides.min(0) >= _NARROWEST)
        candidates += zip(room.tolist(), [first] * len(rows), (first + rows + 1).tolist(), begins, ends)
    uncovered, count = np.outer(np.diff(xs), np.diff(ys)) * cells, 0
    total = uncovered.sum()
    for room, left, right, near, far in sorted(candidates, reverse=True):
        if room > 0 and count < _MOST_RECTANGLES and uncovered[left:right, near:far].sum() > 0.04 * total:
            uncovered[left:right, near:far], count = 0, count + 1
            height = float(heights[left:right, near:far].max())
            yield Rectangle(np.array([xs[left], ys[near]]), np.array([xs[right], ys[far]]), height)
