"""How a test of a relation answers."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

from gnpp.base.arrays import Array

_UNITS = {"mm": 1000, "degrees": 180 / math.pi}

Poses = Callable[[str], Array]
"""A body's or a tool's poses (k, 4, 4) over a run of samples. What stands still may have just one."""


class Breach(NamedTuple):
    """`row` counts from the first sample of the run."""

    row: int
    message: str


class Limit(NamedTuple):
    """`amounts` must not exceed `most`. `message` has a {} for the amount, which is shown in `unit`."""

    amounts: Array
    most: float
    message: str
    unit: str = "mm"


def first_breach(limits: Iterable[Limit]) -> Breach | None:
    first = None
    for amounts, most, message, unit in limits:
        within = amounts <= most
        row = int(within.argmin())
        if not within[row] and (first is None or row < first.row):
            amount = f"{amounts[row] * _UNITS[unit]:.1f} {unit}" if unit else f"{amounts[row]:.3g}"
            first = Breach(row, message.replace("{}", amount))
    return first
