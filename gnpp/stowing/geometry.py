"""Rectangles that stand on the floor. Where a function takes angles, they may be arrays, which broadcast."""

import numpy as np
from numpy.typing import ArrayLike

from gnpp.base.arrays import Array
from gnpp.stowing.shelf import LYING, Book, Size


def reach(size: Size, angle: ArrayLike, direction: ArrayLike) -> Array:
    """How far a book extends from its centre in the direction that lies `direction` radians from the x axis."""
    relative = np.subtract(direction, angle)
    return (size[0] * np.abs(np.cos(relative)) + size[1] * np.abs(np.sin(relative))) / 2


def centre_height(size: Size, angle: ArrayLike) -> Array:
    return reach(size, angle, LYING)


def on_floor(size: Size, x: float, angle: float) -> Book:
    return Book(size, (float(x), float(centre_height(size, angle))), float(angle))


def overhang(size: Size, angle: ArrayLike) -> Array:
    """How far the centre of a tilted book lies to the right of the corner it stands on: it falls to that side."""
    return (np.sign(angle) * size[0] * np.cos(angle) - size[1] * np.sin(angle)) / 2


def spacing(left: Size, left_angle: ArrayLike, right: Size, right_angle: ArrayLike) -> Array:
    """The distance along x between the centres of two books that have been slid together until they touch."""
    return _spacing_by_edge(left, left_angle, right, right_angle)[1].min(axis=0)


def meeting_normal(left: Book, right: Book) -> float:
    """The direction, from `left` to `right`, of the normal at which the two would meet if slid together."""
    directions, spacings = _spacing_by_edge(left.size, left.angle, right.size, right.angle)
    return float(directions[spacings.argmin()])


def _spacing_by_edge(left: Size, left_angle: ArrayLike, right: Size, right_angle: ArrayLike) -> tuple[Array, Array]:
    """The four edge normals that point right, and the spacing beyond which each one separates the books."""
    first, second = np.broadcast_arrays(np.mod(left_angle, LYING), np.mod(right_angle, LYING))
    directions = np.stack([first, first - LYING, second, second - LYING])
    rise = centre_height(right, right_angle) - centre_height(left, left_angle)
    needed = reach(left, left_angle, directions) + reach(right, right_angle, directions) - rise * np.sin(directions)
    return directions, needed / np.maximum(np.cos(directions), 1e-12)


def overlap(first: Book, second: Book) -> float:
    """The depth by which two books overlap; negative if they are apart."""
    directions = np.add.outer([first.angle, second.angle], [0, LYING]).ravel()
    x, z = np.subtract(second.position, first.position)
    apart = np.abs(x * np.cos(directions) + z * np.sin(directions))
    depths = reach(first.size, first.angle, directions) + reach(second.size, second.angle, directions) - apart
    return float(depths.min())


def nearest_points(first: Book, second: Book) -> tuple[Array, Array]:
    """The point of each book that is nearest to the other."""

    def projected(points: Array, book: Book) -> Array:
        half = np.array(book.size) / 2
        return book.local(points).clip(-half, half) @ book.rotation.T + book.position

    on_first = np.vstack([first.corners, projected(second.corners, first)])
    on_second = np.vstack([projected(first.corners, second), second.corners])
    best = np.linalg.norm(on_first - on_second, axis=1).argmin()
    return on_first[best], on_second[best]
