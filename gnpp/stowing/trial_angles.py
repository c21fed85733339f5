"""The angles at which the mixed-integer step tabulates the geometry."""

from collections.abc import Sequence

import numpy as np

from gnpp.base.arrays import Array, Indices, Mask
from gnpp.stowing.geometry import centre_height, spacing
from gnpp.stowing.insertion import Insertion, modes_at
from gnpp.stowing.shelf import LYING, Size

_FIRST_STEPS = np.radians([-12, -5, 6])  # Away from upright.
_LATER_STEPS = np.radians([-3, 3])
_PAST_TIPPING = np.radians(3)
_WORTH_TURNING = 0.01  # The share of the shelf's height that the new book must save by not standing upright.


def fits_under(height: float, size: Size, angles: Array) -> Mask:
    return 2 * centre_height(size, angles) <= height + 1e-9


def _rests(size: Size, angles: Array) -> Mask:
    """Flat, or leaning clearly with its long side, as a book does without being wedged."""
    tilt = np.abs(angles)
    past_tipping = (tilt - np.arctan2(*size)) * (1 if size[0] <= size[1] else -1)
    return (tilt == 0) | (tilt == LYING) | ((past_tipping >= _PAST_TIPPING - 1e-9) & (tilt < LYING))


def _snapped(angle: float) -> float:
    flat = np.clip(np.round(angle / LYING), -1, 1) * LYING
    return float(flat if abs(angle - flat) < np.radians(0.5) or abs(angle) > LYING else angle)


def trial_angles(insertion: Insertion, name: str, target: float | None, below: float) -> Array:
    """For a stored book: flat, and around its present angle or else the `target` of ADMM's penalty."""
    book = insertion.stored[name]
    present = _snapped(book.angle)
    centre = present if target is None else _snapped(target)
    side = np.sign(centre)
    steepest = np.arctan2(*book.size) + _PAST_TIPPING * (1 if book.size[0] <= book.size[1] else -1)
    angles = [0.0, centre]
    if book.size[0] > book.size[1] or abs(centre) > np.radians(55):
        angles.append((side or 1) * LYING)
    if side:
        angles.append(side * steepest)
    if side and abs(centre) < LYING:
        angles.extend(centre + side * (_FIRST_STEPS if target is None else _LATER_STEPS))
    elif side:
        angles.extend(side * np.radians([55, 70]))
    trials = np.unique(angles)
    usable = _rests(book.size, trials) & fits_under(insertion.shelf.height, book.size, trials)
    return np.union1d(trials[usable & (insertion.turning_cost(name, trials) < below)], present)


def new_book_angles(
    insertion: Insertion, sizes: Sequence[Size], left: Array, right: Array, target: float | None
) -> tuple[Indices, Array, Array, Array]:
    """How the new book may stand between two neighbours of these `sizes`, for each pair of their angles.

    Gives the index of the pair, the new book's angle, its spacing from the left neighbour, and the neighbours' spacing.
    """
    size, height = insertion.size, insertion.shelf.height
    fixed = [0.0, LYING] + ([] if target is None else [_snapped(target)])
    if not fits_under(height, size, np.zeros(1)).all():
        grid = np.radians(np.arange(1, 90))
        leaning = grid[_rests(size, grid) & fits_under(height, size, grid)]
        fixed += [side * angle for side in (-1, 1) for angle in leaning[:1]]
    angles = np.stack(np.broadcast_arrays(*fixed, left, right))
    lead = spacing(sizes[0], left, size, angles)
    length = lead + spacing(size, angles, sizes[1], right)
    length[~(_rests(size, angles) & fits_under(height, size, angles))] = np.inf
    length[1:][length[1:] > length[0] - _WORTH_TURNING * height] = np.inf
    modes, pairs = modes_at(size, angles), np.arange(len(left))
    kept = np.zeros(angles.shape, bool)
    for mode in np.unique(modes):
        within = np.where(modes == mode, length, np.inf)
        kept[within.argmin(axis=0), pairs] |= np.isfinite(within.min(axis=0))
    if target is not None:
        kept[2] |= np.isfinite(length[2])
    return kept.nonzero()[1], angles[kept], lead[kept], length[kept]
