"""Reasons why a book cannot fit, from geometry alone."""

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.run import Run
from gnpp.stowing.geometry import centre_height, reach, spacing
from gnpp.stowing.insertion import Insertion
from gnpp.stowing.shelf import LYING, Shelf, Size
from gnpp.stowing.stability import TOUCHING


def too_large(shelf: Shelf, name: str) -> str | None:
    """Why the book `name` would not even fit if the shelf were empty."""
    size, angles = shelf.insert[name], np.linspace(0, LYING, 9001)
    excess = np.maximum(2 * reach(size, angles, 0) - shelf.width, 2 * centre_height(size, angles) - shelf.height)
    if excess.min() <= TOUCHING:
        return None
    return (
        f"{name} is too large for the shelf: at no angle does a book of {size[0]:g} by {size[1]:g} m fit "
        f"in a width of {shelf.width:g} m and a height of {shelf.height:g} m."
    )


def too_full(insertion: Insertion, run: Run) -> str | None:
    """Why the books do not fit in one row, whatever the slot and their angles, even if they need not balance."""
    shelf, size = insertion.shelf, insertion.size
    sizes = [insertion.size_of(name) for name in insertion.order]
    # By dynamic programming: per angle of the latest book, its least x, without and with the new one.
    wall = shelf.walls[0]
    upright: Array = np.zeros(1)
    new_angles = _angles_under(shelf.height, size)
    last, last_angles = wall.size, upright
    without, with_new = np.array([wall.position[0]]), np.array([np.inf])
    for following, angles in [*((each, _angles_under(shelf.height, each)) for each in sizes), (wall.size, upright)]:
        run.check_time()
        direct = spacing(last, last_angles[:, None], following, angles)
        new_x = _least(without, spacing(last, last_angles[:, None], size, new_angles))
        after_new = _least(new_x, spacing(size, new_angles[:, None], following, angles))
        without, with_new = _least(without, direct), np.minimum(_least(with_new, direct), after_new)
        last, last_angles = following, angles
    needed = with_new[0] - wall.size[0] / 2
    if needed <= shelf.width + TOUCHING:
        return None
    return (
        f"The shelf is too full for {insertion.name}: packed as tightly as they go, it and the books already there "
        f"need a width of {needed:.4f} m, and the shelf has {shelf.width:g} m."
    )


def _angles_under(height: float, size: Size) -> Array:
    angles = np.linspace(-LYING, LYING, 181)
    return angles[2 * centre_height(size, angles) <= height + TOUCHING]


def _least(starts: Array, steps: Array) -> Array:
    return (starts[:, None] + steps).min(axis=0, initial=np.inf)
