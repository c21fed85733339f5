"""One insertion as the solvers see it: what a pose costs, the discrete choices, and the values that ADMM exchanges."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gnpp.base.arrays import Array
from gnpp.stowing.geometry import centre_height, on_floor, overhang
from gnpp.stowing.shelf import LYING, TURN_WEIGHT, Book, Shelf, Size, disturbance, left_to_right
from gnpp.stowing.stability import Fault, contacts, find_fault


class Mode(IntEnum):
    """How a book meets the floor. A tilted book has its top to one side, and needs a prop on the side it falls to."""

    LYING_RIGHT = -3
    LEANING_RIGHT = -2
    RAISED_RIGHT = -1  # Tilted short of its tipping point, so that it would fall back upright.
    UPRIGHT = 0
    RAISED_LEFT = 1
    LEANING_LEFT = 2
    LYING_LEFT = 3


def modes_at(size: Size, angles: ArrayLike) -> Array:
    side = np.sign(angles)
    steps = np.where(np.abs(angles) >= LYING, 3, np.where(side * overhang(size, angles) < 0, 2, 1))
    return side * steps


def falls_left(modes: ArrayLike) -> Array:
    return np.isin(modes, (Mode.LEANING_LEFT, Mode.RAISED_RIGHT)).astype(float)


def falls_right(modes: ArrayLike) -> Array:
    return np.isin(modes, (Mode.LEANING_RIGHT, Mode.RAISED_LEFT)).astype(float)


class Choice(NamedTuple):
    """The integer variables. The new book has `slot` books to its left; `modes` run along the row with it, and
    `touching` tells for each gap, from wall to wall, whether it is closed and carries a force."""

    slot: int
    modes: tuple[Mode, ...]
    touching: tuple[bool, ...]


class Values(NamedTuple):
    """The variables that both steps have a copy of, along the row: poses, and contacts between 0 and 1."""

    x: Array
    angle: Array
    contact: Array


class Pull(NamedTuple):
    """ADMM's penalty: `weight` times a squared distance from `target`."""

    target: Values
    weight: float


# The penalty's weights per square metre of x, per square radian and per contact, against a cost in square metres.
PULL_WEIGHTS = (0.3, 0.006, 0.002)


@dataclass(frozen=True)
class Insertion:
    """The book `name` joins the `stored` ones, which are `shelf.books` as earlier insertions have left them."""

    shelf: Shelf
    stored: dict[str, Book]
    name: str

    @property
    def size(self) -> Size:
        return self.shelf.insert[self.name]

    @cached_property
    def order(self) -> list[str]:
        return list(left_to_right(self.stored))

    def row(self, slot: int) -> list[str]:
        return [*self.order[:slot], self.name, *self.order[slot:]]

    def size_of(self, name: str) -> Size:
        return self.size if name == self.name else self.stored[name].size

    def anchors(self, name: str) -> list[Book]:
        """The poses that a book is charged for leaving, half for each: its latest one and its first."""
        return [books[name] for books in (self.stored, self.shelf.books) if name in books]

    def cost(self, books: dict[str, Book]) -> float:
        return (disturbance(self.stored, books) + disturbance(self.shelf.books, books)) / 2

    def turning_cost(self, name: str, angles: Array) -> Array:
        """The part of the cost that depends on a book's angle alone: its rotation and the height of its centre."""
        costs = np.zeros(np.shape(angles))
        for anchor in self.anchors(name):
            rise = centre_height(anchor.size, angles) - anchor.position[1]
            costs += (rise**2 + 4 * TURN_WEIGHT * (1 - np.cos(angles - anchor.angle))) / 2
        return costs

    def place(self, slot: int, values: Values) -> dict[str, Book]:
        poses = zip(self.row(slot), values.x, values.angle)
        return {name: on_floor(self.size_of(name), x, angle) for name, x, angle in poses}

    def describe(self, slot: int) -> str:
        sides = ["the left wall", *self.order, "the right wall"]
        return f"{self.name} between {sides[slot]} and {sides[slot + 1]}"

    def accept(self, slot: int, values: Values) -> dict[str, Book] | None:
        """The books at these poses, if they pass the check."""
        books = self.place(slot, values)
        return None if self._find_fault(books) else self._leave_alone(books)

    def _find_fault(self, books: dict[str, Book]) -> Fault | None:
        for left, right in itertools.pairwise(self.order):
            if not books[left].position[0] < books[right].position[0]:
                return Fault(right, f"{left} and {right} have changed places")
        return find_fault(self.shelf, books)

    def _leave_alone(self, books: dict[str, Book]) -> dict[str, Book]:
        """Put back each book, or group of books that lean together, that only rounding or a margin has moved."""
        groups = {name: frozenset([name]) for name in self.order}
        for name, other, *_ in contacts(self.shelf, self.stored):
            if other is not None:
                joined = groups[name] | groups[other]
                groups |= dict.fromkeys(joined, joined)
        for group in dict.fromkeys([frozenset(self.order), *groups.values(), *(frozenset([n]) for n in self.order)]):
            trial = books | {name: self.stored[name] for name in group}
            if trial != books and self.cost(trial) <= self.cost(books) + 1e-9 and not self._find_fault(trial):
                books = trial
        return books
