"""The nonlinear program of a row of books: poses, separating planes, contact points and forces in equilibrium.

Its bodies are the left wall, the books in their order and the right wall. Neighbours may touch; other pairs only get
a plane, and only when they come near.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gnpp.base.arrays import Array, Indices
from gnpp.base.run import Run
from gnpp.nlp.ipopt import SparseProblem, minimise
from gnpp.stowing import kernels as k
from gnpp.stowing.assembly import Elements, SeparableCost, assemble
from gnpp.stowing.geometry import meeting_normal, nearest_points, overlap, reach
from gnpp.stowing.insertion import PULL_WEIGHTS, Insertion, Mode, Pull, Values
from gnpp.stowing.shelf import LYING, TURN_WEIGHT, Book

_COST_SCALE = 100.0  # Brings a usual cost, in square shelf heights, near 1.
_GAP_PRICE = 300.0  # Closes the gap at a contact exactly; a constraint would leave IPOPT no interior.
_FORCE_PRICE = 1e-2  # Prefers books that rest on each other to books that are jammed.
_NEAR = 0.03
_IPOPT: dict[str, float | int | str] = {
    "tol": 1e-5,
    "constr_viol_tol": 1e-6,
    "mu_init": 1e-2,
    "bound_push": 1e-2,
    "nlp_scaling_method": "none",
    "mumps_pivot_order": 0,
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_mem_percent": 100,
    "fast_step_computation": "yes",
    "min_refinement_steps": 0,
}


class Result(NamedTuple):
    values: Values
    converged: bool


class RowProgram:
    """Build it, settle its modes and contacts by one method each, then `solve` it.

    Only the share `grip` of the friction and of a flat book's base is relied on.
    """

    def __init__(self, insertion: Insertion, slot: int, start: Values, grip: float = 1.0) -> None:
        self._insertion, self._slot, self._grip = insertion, slot, grip
        self._unit = insertion.shelf.height
        self._bodies = self._bodies_at(start)
        count = len(self._bodies)
        self._gaps = count - 1
        self._pairs = [(left, left + 1) for left in range(self._gaps)]
        self._pairs += self._unguarded(self._bodies, _NEAR * self._unit)
        self._book = np.arange(count * k.BOOK_VARIABLES).reshape(count, -1)
        self._pair = self._book.size + np.arange(len(self._pairs) * k.PAIR_VARIABLES).reshape(len(self._pairs), -1)
        total = self._book.size + self._pair.size
        self._start, self._low, self._high = np.zeros(total), np.full(total, -np.inf), np.full(total, np.inf)
        self._cost = SeparableCost(total)
        # The upper bound of each row, above a lower one of 0. NaN drops the row.
        self._book_rows = np.full((count, k.BOOK_ROWS), np.nan)
        self._pair_rows = np.full((len(self._pairs), k.PAIR_ROWS), np.nan)
        self._add_books()
        self._add_pairs(start.contact)
        if insertion.shelf.friction == 0:
            self._drop_cones()

    def fix_modes(self, modes: Sequence[Mode]) -> None:
        for book, mode in zip(self._book[1:-1], modes):
            side, flat = np.sign(mode), mode in (Mode.UPRIGHT, Mode.LYING_LEFT, Mode.LYING_RIGHT)
            self._bound(book[k.ANGLE], *sorted([side * LYING * flat, side * LYING]))
            self._bound(book[k.FOOT_X], *((-side, -side) if side else (-self._grip, self._grip)))
            self._bound(book[k.FOOT_Z], *((-self._grip, self._grip) if flat and side else (-1, -1)))

    def free_modes(self, slack: float) -> None:
        """The floor acts at a point on the floor and no corner is below it, which is a complementarity condition."""
        self._book_rows[1:-1, k.ABOVE_FLOOR] = np.inf
        self._book_rows[1:-1, k.ON_FLOOR] = slack

    def fix_contacts(self, touching: Sequence[bool]) -> None:
        for index, closed in enumerate(touching):
            pair = self._pair[index]
            self._bound(pair[k.CONTACT], closed, closed)
            if closed:
                self._low[pair[k.PUSH]] = k.LEAST_PUSH
                self._cost.linear[pair[k.GAP]] = _GAP_PRICE
            else:
                self._only_separate(index)

    def relax_contacts(self, pull: Pull) -> None:
        self._pair_rows[: self._gaps, k.LINKS] = np.inf
        along, turning, contact = pull.weight * _COST_SCALE / self._unit**2 * np.array(PULL_WEIGHTS)
        self._cost.add_square(self._book[1:-1, k.X], along * self._unit**2, pull.target.x / self._unit)
        self._cost.add_square(self._book[1:-1, k.ANGLE], turning, pull.target.angle)
        self._cost.add_square(self._pair[: self._gaps, k.CONTACT], contact, pull.target.contact)

    def complement_contacts(self, slack: float) -> None:
        """contact·(1 - contact) ≤ slack"""
        self._pair_rows[: self._gaps, k.LINKS] = np.inf
        self._pair_rows[: self._gaps, k.BINARY] = slack

    def solve(self, run: Run, iterations: int = 80) -> Result:
        with run.stage("nonlinear"):
            start = self._start.clip(self._low, self._high)
            optimum = minimise(self.problem(), start, run, _IPOPT | {"max_iter": iterations})
        run.counts["nlps"] += 1
        run.counts["nlp_iterations"] += optimum.iterations
        books = optimum.x[self._book[1:-1]]
        values = Values(books[:, k.X] * self._unit, books[:, k.ANGLE], optimum.x[self._pair[: self._gaps, k.CONTACT]])
        return Result(values, optimum.converged)

    def problem(self) -> SparseProblem:
        highs = np.concatenate([self._book_rows.ravel(), self._pair_rows.ravel()])
        kept = ~np.isnan(highs)
        numbers = np.where(kept, np.cumsum(kept) - 1, -1)
        book_rows = numbers[: self._book_rows.size].reshape(self._book_rows.shape)
        pair_rows = numbers[self._book_rows.size :].reshape(self._pair_rows.shape)
        left, right = np.transpose(self._pairs)
        pair_rows[:, k.ON_LEFT], pair_rows[:, k.ON_RIGHT] = book_rows[left, k.BALANCE], book_rows[right, k.BALANCE]
        halves = np.array([body.size for body in self._bodies]) / (2 * self._unit)
        constants = np.column_stack([halves, np.full(len(halves), self._grip * self._insertion.shelf.friction)])
        book_kernel, pair_kernel = k.load_kernels()
        variables = np.hstack([self._book[left, :3], self._book[right, :3], self._pair])
        groups = [
            Elements(book_kernel, self._book, book_rows, constants),
            Elements(pair_kernel, variables, pair_rows, np.hstack([halves[left], constants[right]])),
        ]
        return assemble(groups, self._cost, (self._low, self._high), (np.zeros(kept.sum()), highs[kept]))

    def missed_a_pair(self, values: Values) -> bool:
        """Whether two books that had no plane overlap. A program that starts from `values` gives them one."""
        return bool(self._unguarded(self._bodies_at(values), 0.0))

    def _bodies_at(self, values: Values) -> list[Book]:
        left_wall, right_wall = self._insertion.shelf.walls
        return [left_wall, *self._insertion.place(self._slot, values).values(), right_wall]

    def _unguarded(self, bodies: list[Book], within: float) -> list[tuple[int, int]]:
        spans = [np.sort(body.corners[:, 0]) for body in bodies]
        return [
            (left, right)
            for left, right in itertools.combinations(range(len(bodies)), 2)
            if spans[right][0] - spans[left][-1] < within
            and (left, right) not in self._pairs
            and overlap(bodies[left], bodies[right]) > -within
        ]

    def _add_books(self) -> None:
        for book, body in zip(self._book, self._bodies):
            foot = -np.sign(body.angle) if body.tilted else 0.0
            self._start[book] = (*np.divide(body.position, self._unit), body.angle, foot, -1, 1, 0)
        for wall in self._book[[0, -1]]:
            self._bound(wall, self._start[wall], self._start[wall])
        books = self._book[1:-1]
        self._high[books[:, k.Z]] = 0.5  # On the floor, a book's top is twice as high as its centre.
        self._bound(books[:, k.ANGLE], -LYING, LYING)
        self._bound(books[:, [k.FOOT_X, k.FOOT_Z]], -1, 1)
        self._book_rows[1:-1, k.BALANCE] = self._book_rows[1:-1, k.ON_FLOOR] = 0
        self._book_rows[1:-1, k.FLOOR_CONE] = np.inf
        for book, name in zip(books, self._insertion.row(self._slot)):
            for anchor in self._insertion.anchors(name):
                self._cost.add_square(book[[k.X, k.Z]], _COST_SCALE / 2, np.divide(anchor.position, self._unit))
                self._cost.add_turn(book[k.ANGLE], 2 * TURN_WEIGHT * _COST_SCALE / self._unit**2, anchor.angle)

    def _add_pairs(self, contacts: Array) -> None:
        self._pair_rows[:, k.PLANE] = self._pair_rows[:, k.CONE] = np.inf
        self._pair_rows[:, k.FACING] = 0
        self._bound(self._pair[:, k.NORMAL], -LYING, LYING)
        self._bound(self._pair[:, k.LEFT_X : k.RIGHT_Z + 1], -1, 1)
        self._bound(self._pair[:, k.CONTACT], 0, 1)
        self._cost.add_square(self._pair[:, [k.PUSH, k.DRAG]], _FORCE_PRICE, 0.0)
        for index, (pair, indices) in enumerate(zip(self._pair, self._pairs)):
            left, right = (self._bodies[body] for body in indices)
            normal, points = meeting_normal(left, right), nearest_points(left, right)
            offset = (reach(left.size, left.angle, normal) - reach(right.size, right.angle, normal)) / 2
            contact = contacts[index] if index < self._gaps else 0.0
            self._start[pair] = (
                *(normal, offset / self._unit),
                *(2 * left.local(points[0]) / left.size),
                *(2 * right.local(points[1]) / right.size),
                *(np.linalg.norm(points[1] - points[0]) / self._unit, 0.1 * contact, 0.0, contact),
            )
            if index >= self._gaps:
                self._only_separate(index)
            elif left.tilted or right.tilted:
                self._pair_rows[index, k.ORDER] = np.inf

    def _only_separate(self, index: int) -> None:
        self._bound(self._pair[index, k.LEFT_X :], 0, 0)
        self._pair_rows[index, k.FACING] = self._pair_rows[index, k.CONE] = np.nan

    def _drop_cones(self) -> None:
        """Without friction they have no interior, which IPOPT needs."""
        self._bound(np.r_[self._book[:, k.FLOOR_DRAG], self._pair[:, k.DRAG]], 0, 0)
        self._low[self._pair[:, k.PUSH]] = 0
        self._book_rows[:, k.FLOOR_CONE] = self._pair_rows[:, k.CONE] = np.nan

    def _bound(self, index: Indices | int, low: Array | float, high: Array | float) -> None:
        self._low[index], self._high[index] = low, high
