"""Rectangles packed into a rectangle: an arrangement by search, and then the widest gaps by IPOPT."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.run import Run
from gnpp.nlp.ipopt import Point, SparseProblem, minimise

_GAPS = (0.0, 0.002, 0.005, 0.01, 0.02, 0.035, 0.05)
_FIRST_BUDGET, _LATER_BUDGET = 6000, 150
_PLAY = 1e-6


def pack(sizes: Array, room: Array, taken: Array, run: Run) -> Array | None:
    """Rows of (x, y, width, height), with the centres counted from that of `room`, for the rectangles of `sizes`,
    each as it is or turned by a quarter. `taken` has such rows for what is there already."""
    best = None
    for gap in _GAPS:
        corners = np.hstack([taken[:, :2] + (room - taken[:, 2:]) / 2, taken[:, :2] + (room + taken[:, 2:]) / 2 + gap])
        budget = iter(range(_LATER_BUDGET + len(sizes) if gap else _FIRST_BUDGET))
        is_hopeless = (sizes + gap).prod(1).sum() > (room + gap).prod() + _PLAY
        found = None if is_hopeless else _arrange(dict(enumerate(sizes + gap)), room + gap, corners, budget, run)
        if found is None:
            break
        low, high = np.hsplit(np.array([found[index] for index in range(len(sizes))]), 2)
        best = np.hstack([(low + high - gap - room) / 2, high - low - gap])
    return None if best is None else _spread(best, room, taken, run)


def _arrange(
    left: dict[int, Array], room: Array, taken: Array, budget: Iterator[int], run: Run
) -> dict[int, Array] | None:
    """Depth first: any next rectangle goes as low, and then as far left, as it can. Rows here are two corners."""
    if not left:
        return {}
    if next(budget, None) is None:
        return None
    run.check_time()
    spots = np.array(list(itertools.product(np.unique([0, *taken[:, 3]]), np.unique([0, *taken[:, 2]]))))[:, ::-1]
    shapes = {tuple(np.round(size[::way], 6)): index for index, size in left.items() for way in (1, -1)}
    choices = []
    for shape, index in shapes.items():
        ends = spots + shape
        hits = ((spots[:, None] < taken[:, 2:] - _PLAY) & (ends[:, None] > taken[:, :2] + _PLAY)).all(2).any(1)
        for first in np.flatnonzero((ends <= room + _PLAY).all(1) & ~hits)[:1]:
            choices.append((first, -shape[0] * shape[1], index, (*spots[first], *ends[first])))
    if {index for _, _, index, _ in choices} != set(shapes.values()):
        return None
    for _, _, index, corners in sorted(choices):
        rest = {other: size for other, size in left.items() if other != index}
        if (found := _arrange(rest, room, np.vstack([taken, corners]), budget, run)) is not None:
            return found | {index: np.array(corners)}
    return None


def _spread(boxes: Array, room: Array, taken: Array, run: Run) -> Array:
    """All centres at once. Each pair stays apart along the axis that parts it now; the cost is the sum of 1 / gap."""
    every, count = np.vstack([boxes, taken]), len(boxes)
    rows, offsets = [], []
    for first, second in itertools.combinations(range(len(every)), 2):
        between, need = every[first, :2] - every[second, :2], (every[first, 2:] + every[second, 2:]) / 2
        if first < count:
            axis, row = (np.abs(between) - need).argmax(), np.zeros((len(every), 2))
            row[[first, second], axis] = np.sign(between[axis]) * np.array([1, -1])
            rows.append(row[:count].ravel())
            offsets.append((row[count:] * taken[:, :2]).sum() - need[axis])
    slack = np.maximum(room - boxes[:, 2:], 0).ravel() / 2
    matrix = np.vstack([*rows, np.eye(2 * count), -np.eye(2 * count)])
    offset = np.concatenate([offsets, slack, slack])
    weights, pattern = np.where(np.arange(len(matrix)) < len(rows), 1e-3, 2e-4), np.nonzero(matrix)
    lower = np.tril_indices(2 * count)

    def eased(x: Array) -> Array:
        return np.maximum(matrix @ x + offset, -5e-4) + 1e-3

    def evaluate(x: Array) -> Point:
        return Point(
            float(weights @ (1 / eased(x))), -(weights / eased(x) ** 2) @ matrix, matrix @ x + offset, matrix[pattern]
        )

    def hessian(x: Array, _: Array, factor: float) -> Array:
        return (factor * (matrix.T * (2 * weights / eased(x) ** 3)) @ matrix)[lower]

    bounds = (np.full(2 * count, -np.inf), np.full(2 * count, np.inf))
    limits = (np.full(len(matrix), -1e-5), np.full(len(matrix), np.inf))
    problem = SparseProblem(evaluate, bounds, limits, (pattern[0], pattern[1]), hessian, (lower[0], lower[1]))
    best = minimise(problem, boxes[:, :2].ravel(), run, {"tol": 1e-3, "max_iter": 60})
    return np.hstack([best.x.reshape(-1, 2), boxes[:, 2:]]) if best.converged else boxes
