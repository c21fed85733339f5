"""A shelf and its books, seen from the front.

Metres and radians. The origin is the shelf's lower left corner, x points right and z up.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gnpp.base.arrays import Array

Size = tuple[float, float]

CORNER_SIGNS = np.array([[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]])
LYING = np.pi / 2
TURN_WEIGHT = 0.0045  # Square metres per unit of |ΔR|²: turning by 10° costs as much as sliding by 17 mm.
_FLAT_WITHIN = np.radians(0.5)


class Book(NamedTuple):
    """`size` is (width, height), `position` the centre (x, z), and `angle` runs counter-clockwise from upright."""

    size: Size
    position: tuple[float, float]
    angle: float = 0.0

    @property
    def rotation(self) -> Array:
        cos, sin = np.cos(self.angle), np.sin(self.angle)
        return np.array([[cos, -sin], [sin, cos]])

    @property
    def corners(self) -> Array:
        return (CORNER_SIGNS * self.size / 2) @ self.rotation.T + self.position

    @property
    def stance(self) -> str:
        """One of "upright", "lying", "leaning left" and "leaning right"."""
        if abs(self.angle) <= _FLAT_WITHIN:
            return "upright"
        if abs(abs(self.angle) - LYING) <= _FLAT_WITHIN:
            return "lying"
        return "leaning left" if self.angle > 0 else "leaning right"

    @property
    def tilted(self) -> bool:
        return self.stance.startswith("leaning")

    def local(self, points: Array) -> Array:
        """`points` along the book's own axes, from its centre."""
        return (points - self.position) @ self.rotation


@dataclass(frozen=True)
class Shelf:
    """The stored `books`, and the sizes of those to `insert`, in that order. All books weigh the same."""

    width: float
    height: float
    friction: float
    books: dict[str, Book] = field(default_factory=dict)
    insert: dict[str, Size] = field(default_factory=dict)

    @property
    def walls(self) -> tuple[Book, Book]:
        """The side walls as two upright books, so that one contact model serves both."""
        size = (self.height, 2 * self.height)
        return Book(size, (-self.height / 2, self.height)), Book(size, (self.width + self.height / 2, self.height))


def left_to_right(books: dict[str, Book]) -> dict[str, Book]:
    return dict(sorted(books.items(), key=lambda item: item[1].position[0]))


def disturbance(before: dict[str, Book], after: dict[str, Book]) -> float:
    """The sum of |Δposition|² + TURN_WEIGHT |ΔR|² over the books of `before`, in square metres."""
    total = 0.0
    for name, book in before.items():
        shift = np.subtract(after[name].position, book.position)
        total += shift @ shift + 4 * TURN_WEIGHT * (1 - np.cos(after[name].angle - book.angle))
    return float(total)
