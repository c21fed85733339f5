"""How a test of a relation answers."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

from gnpp.arrays import Array

GAP = 0.002
TILT = math.radians(1)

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
            amount = amounts[row] * 1000 if unit == "mm" else math.degrees(amounts[row])
            first = Breach(row, message.replace("{}", f"{amount:.1f} {unit}"))
    return first
