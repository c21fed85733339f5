"""Many small elements as one sparse problem for IPOPT. Elements that name the same row add up in it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gnpp.base.arrays import Array, Indices
from gnpp.nlp.ipopt import Point, SparseProblem
from gnpp.stowing.kernels import Kernel


class Elements(NamedTuple):
    """Per element: the indices of its variables, the indices of its rows (-1 drops one) and its constants."""

    kernel: Kernel
    variables: Indices
    rows: Indices
    constants: Array


class SeparableCost:
    """The sum over all variables v of square·v² + linear·v + cosine·cos v + sine·sin v."""

    def __init__(self, count: int) -> None:
        self._square, self.linear, self._cosine, self._sine = np.zeros((4, count))

    def add_square(self, index: Indices | int, weight: float, target: Array | float) -> None:
        self._square[index] += weight
        self.linear[index] -= 2 * weight * target

    def add_turn(self, index: int, weight: float, target: float) -> None:
        """weight·(1 - cos(v - target))"""
        self._cosine[index] -= weight * np.cos(target)
        self._sine[index] -= weight * np.sin(target)

    def expand(self, at: Array) -> tuple[float, Array, Array]:
        """The value up to a constant, the gradient and the Hessian's diagonal."""
        cos, sin = np.cos(at), np.sin(at)
        wave = self._cosine * cos + self._sine * sin
        gradient = 2 * self._square * at + self.linear + self._sine * cos - self._cosine * sin
        return float((self._square * at + self.linear) @ at + wave.sum()), gradient, 2 * self._square - wave


def assemble(
    groups: Sequence[Elements], cost: SeparableCost, bounds: tuple[Array, Array], row_bounds: tuple[Array, Array]
) -> SparseProblem:
    free, row_count = bounds[0] < bounds[1], len(row_bounds[0])
    firsts, seconds, jacobian_places, hessian_places = [], [], [], [np.tile(np.arange(len(free)), (2, 1))]
    for kernel, variables, rows, _ in groups:
        moves = free[variables]
        first = kernel.jacobian_pattern & (rows >= 0)[:, :, None] & moves[:, None, :]
        second = kernel.hessian_pattern & moves[:, :, None] & moves[:, None, :]
        firsts.append(np.flatnonzero(first))
        seconds.append(np.flatnonzero(second))
        element, row, column = first.nonzero()
        jacobian_places.append([rows[element, row], variables[element, column]])
        element, row, column = second.nonzero()
        hessian_places.append(np.sort([variables[element, row], variables[element, column]], axis=0)[::-1])

    def evaluate(at: Array) -> Point:
        sums, entries = np.zeros(row_count + 1), []
        for (kernel, variables, rows, constants), kept in zip(groups, firsts):
            values, jacobians = kernel.linearise(at[variables], constants)
            sums += np.bincount(rows.ravel() + 1, values.ravel(), len(sums))
            entries.append(jacobians.ravel()[kept])
        value, gradient, _ = cost.expand(at)
        return Point(value, gradient, sums[1:], np.concatenate(entries))

    def hessian(at: Array, multipliers: Array, cost_factor: float) -> Array:
        padded = np.append(multipliers, 0.0)
        entries = [
            kernel.hessians(at[variables], constants, padded[rows]).ravel()[kept]
            for (kernel, variables, rows, constants), kept in zip(groups, seconds)
        ]
        return np.concatenate([cost_factor * cost.expand(at)[2], *entries])

    # IPOPT adds up entries that are named twice.
    jacobian_at, hessian_at = np.hstack(jacobian_places), np.hstack(hessian_places)
    return SparseProblem(
        evaluate, bounds, row_bounds, (jacobian_at[0], jacobian_at[1]), hessian, (hessian_at[0], hessian_at[1])
    )
