"""Whether books stand as they are placed. This looks at poses alone and shares no forces with the solvers."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gnpp.base.arrays import Array
from gnpp.stowing.geometry import overlap
from gnpp.stowing.shelf import LYING, Book, Shelf

TOUCHING = 1e-4
_IMBALANCE = 1e-4  # In book weights; moments are divided by the shelf's height.
_AXES = np.array([[1.0, 0.0], [0.0, 1.0], [-1.0, 0.0], [0.0, -1.0]])


class Fault(NamedTuple):
    book: str
    cause: str


class Contact(NamedTuple):
    """`book` is pushed at `point` along `normal`, by the book `other` or else by the shelf."""

    book: str
    other: str | None
    point: Array
    normal: Array


def find_fault(shelf: Shelf, books: dict[str, Book]) -> Fault | None:
    """The first reason why `books` cannot stay on `shelf` as they are."""
    return find_misplaced(shelf, books, TOUCHING) or find_unbalanced(shelf, books)


def find_misplaced(shelf: Shelf, books: dict[str, Book], tolerance: float) -> Fault | None:
    for name, book in books.items():
        if not abs(book.angle) <= LYING + 1e-3:
            return Fault(name, f"{name} is upside down: its angle {book.angle:g} is not between -π/2 and π/2 radians")
        (left, bottom), (right, top) = book.corners.min(axis=0), book.corners.max(axis=0)
        depths = {"floor": -bottom, "left wall": -left, "right wall": right - shelf.width, "top": top - shelf.height}
        for side, depth in depths.items():
            if not depth <= tolerance:
                return Fault(name, f"{name} reaches {1000 * depth:.1f} mm through the shelf's {side}")
        if bottom > tolerance:
            return Fault(name, f"{name} floats {1000 * bottom:.1f} mm above the floor, which every book must touch")
    for first, second in _near_pairs(books):
        if (depth := overlap(books[first], books[second])) > tolerance:
            return Fault(second, f"{first} and {second} overlap by {1000 * depth:.1f} mm")
    return None


def find_unbalanced(shelf: Shelf, books: dict[str, Book]) -> Fault | None:
    """Look for pushes along the edges of the friction cones that carry every book's weight."""
    from scipy.optimize import nnls

    if not books:
        return None
    found = list(contacts(shelf, books))
    propped = {name for contact in found if contact.other or contact.normal[0] for name in contact[:2]}
    for name, book in books.items():
        if book.tilted and name not in propped:
            return Fault(name, f"{name} is tilted but leans on nothing")
    row_of = {name: row for row, name in enumerate(books)}
    wrenches = np.zeros((len(books), 3, len(found) + 1, 2))  # The spare column keeps the matrix from being empty.
    for column, (name, other, point, normal) in enumerate(found):
        pushes = normal[:, None] + shelf.friction * np.outer([-normal[1], normal[0]], [-1, 1])
        for body, (along_x, along_z) in ((name, pushes), (other, -pushes)):
            if body is not None:
                x, z = (point - books[body].position) / shelf.height
                wrenches[row_of[body], :, column] = along_x, along_z, x * along_z - z * along_x
    matrix, weights = wrenches.reshape(3 * len(books), -1), np.tile([0.0, 1.0, 0.0], len(books))
    strengths, _ = nnls(matrix, weights, maxiter=100 * matrix.shape[1])
    left_over = np.abs(matrix @ strengths - weights).reshape(-1, 3).sum(axis=1)
    if left_over.max() <= _IMBALANCE:
        return None
    name = list(books)[left_over.argmax()]
    return Fault(name, f"{name} slips or tips over")


def contacts(shelf: Shelf, books: dict[str, Book]) -> Iterator[Contact]:
    """Every corner that rests on the floor, a wall or an edge of another book."""
    for name, book in books.items():
        for point in book.corners:
            for normal, distance in zip(_AXES, (point[0], point[1], shelf.width - point[0])):
                if distance <= TOUCHING:
                    yield Contact(name, None, point, normal)
    for pair in _near_pairs(books):
        for name, other in (pair, pair[::-1]):
            corners, support = books[name].corners, books[other]
            outside = support.local(corners) @ _AXES.T - np.tile(support.size, 2) / 2
            # An edge can only push a book that lies wholly beyond it.
            edges = np.flatnonzero(outside.min(axis=0) >= -TOUCHING)
            for point, edge in itertools.product(corners[outside.max(axis=1) <= TOUCHING], edges):
                yield Contact(name, other, point, support.rotation @ _AXES[edge])


def _near_pairs(books: dict[str, Book]) -> Iterator[tuple[str, str]]:
    spans = {name: np.sort(book.corners[:, 0])[[0, -1]] + [-TOUCHING, TOUCHING] for name, book in books.items()}
    for first, second in itertools.combinations(books, 2):
        if spans[first][0] <= spans[second][1] and spans[second][0] <= spans[first][1]:
            yield first, second
