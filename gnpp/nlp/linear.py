"""Mixed-integer linear programs, written as formulas.

program = Program()
x, chosen = program.real(0, 10), program.binary()
program.at_most(x, 4.0, when=1 - chosen)
program.cost = 3 * chosen - x
values, proved, bound = program.solve(run)
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from gnpp.base.arrays import Array, Indices
from gnpp.base.run import Run
from gnpp.nlp.highs import Answer, Columns, Row, Settings, minimise

TOLERANCE = 1e-7
GAP = 1e-4
"""A solution whose cost is within this share of the bound counts as optimal."""


class Linear:
    """`constant` plus the sum of `terms[column]` times the variable in that column."""

    __slots__ = ("constant", "terms")
    __array_ufunc__ = None  # So that a NumPy number on the left defers to the methods below.

    def __init__(self, constant: float = 0.0, terms: dict[int, float] | None = None) -> None:
        self.constant, self.terms = float(constant), terms or {}

    def __add__(self, other: Linear | float) -> Linear:
        return total((self, other)) if isinstance(other, Linear) else Linear(self.constant + other, self.terms)

    def __mul__(self, factor: float) -> Linear:
        return Linear(self.constant * factor, {column: value * factor for column, value in self.terms.items()})

    def __sub__(self, other: Linear | float) -> Linear:
        return self + other * -1.0

    def __rsub__(self, other: float) -> Linear:
        return self * -1.0 + other

    __radd__, __rmul__ = __add__, __mul__

    def at(self, values: Array) -> float:
        return self.constant + sum(factor * values[column] for column, factor in self.terms.items())


Point = Sequence[Linear]
ONE = Linear(1.0)


def total(parts: Iterable[Linear]) -> Linear:
    constant = 0.0
    terms: dict[int, float] = {}
    for part in parts:
        constant += part.constant
        for column, value in part.terms.items():
            terms[column] = terms.get(column, 0.0) + value
    return Linear(constant, terms)


def fixed(position: Array) -> Point:
    return [Linear(value) for value in position]


class Program:
    """Variables that their bounds fix become constants, and constraints that the bounds imply are left out."""

    def __init__(self) -> None:
        self.cost = Linear()
        self._lower: list[float] = []
        self._upper: list[float] = []
        self._integer: list[bool] = []
        self._rows: list[Row] = []
        self._contradictory = False

    @property
    def binaries(self) -> int:
        return sum(self._integer)

    def real(self, lower: float = 0.0, upper: float = 1.0) -> Linear:
        self._contradictory |= lower > upper + TOLERANCE
        if upper - lower <= TOLERANCE:
            return Linear(lower)
        self._lower.append(float(lower))
        self._upper.append(float(upper))
        self._integer.append(False)
        return Linear(0.0, {len(self._lower) - 1: 1.0})

    def binary(self, lower: float = 0.0, upper: float = 1.0) -> Linear:
        variable = self.real(lower, upper)
        if variable.terms:
            self._integer[-1] = True
        return variable

    def add_columns(
        self, costs: ArrayLike, low: ArrayLike = 0.0, high: ArrayLike = np.inf, integer: bool = False
    ) -> Indices:
        """Many variables at once, by their numbers, for programs that are too large to write as formulas."""
        first, table = len(self._lower), np.array(np.broadcast_arrays(costs, low, high), float).tolist()
        self.cost.terms.update(enumerate(table[0], first))
        self._lower += table[1]
        self._upper += table[2]
        self._integer += [integer] * len(table[0])
        return np.arange(first, len(self._lower))

    def add_binaries(self, costs: ArrayLike, allowed: ArrayLike = True) -> Indices:
        return self.add_columns(costs, 0.0, allowed, integer=True)

    def add_row(self, columns: ArrayLike, factors: ArrayLike, low: float, high: float) -> None:
        self._rows.append((np.asarray(columns), np.full(np.shape(columns), factors, float), low, high))

    def add_sum(self, parts: Indices, whole: int, low: float = 0.0) -> None:
        """The sum of the columns `parts`, less the column `whole`, is from `low` to 0."""
        self._rows.append((np.append(parts, whole), [1.0] * len(parts) + [-1.0], low, 0.0))

    def point(self, lower: Array, upper: Array) -> Point:
        return [self.real(low, high) for low, high in zip(lower, upper)]

    def one_of(self, count: int, needed: Linear = ONE) -> list[Linear]:
        """Binaries that add up to `needed`, which is 0 or 1."""
        if count == 1:
            return [needed]
        choices = [self.binary() for _ in range(count)]
        self.equal(total(choices), needed)
        return choices

    def both(self, first: Linear, second: Linear) -> Linear:
        """The conjunction of two values that are 0 or 1."""
        if not first.terms or not second.terms:
            constant, other = (second, first) if first.terms else (first, second)
            return other if constant.constant else Linear()
        result = self.real()
        self.at_most(result, first)
        self.at_most(result, second)
        self.at_most(first + second - 1, result)
        return result

    def span(self, value: Linear) -> tuple[float, float]:
        """The least and the greatest value that the variables' bounds allow."""
        low = high = value.constant
        for column, factor in value.terms.items():
            ends = factor * self._lower[column], factor * self._upper[column]
            low, high = low + min(ends), high + max(ends)
        return low, high

    def at_most(self, value: Linear, limit: Linear | float, when: Linear = ONE) -> None:
        """`value <= limit` if `when`, an integer of at most 1, is 1. The big M is the least that the bounds allow."""
        excess = value - limit
        most = self.span(excess)[1]
        if most > TOLERANCE and self.span(when)[1] > 0:
            self._add(excess - (1 - when) * most, -math.inf)

    def equal(self, value: Linear, other: Linear | float, when: Linear = ONE) -> None:
        if when.terms:
            self.at_most(value - other, 0.0, when)
            self.at_most(other - value, 0.0, when)
        elif when.constant == 1:
            self._add(value - other, 0.0)

    def _add(self, value: Linear, floor: float) -> None:
        low, high = self.span(value)
        self._contradictory |= low > TOLERANCE or high < floor - TOLERANCE
        if terms := {column: factor for column, factor in value.terms.items() if abs(factor) > 1e-9}:
            self._rows.append((terms.keys(), terms.values(), floor - value.constant, -value.constant))

    def solve(self, run: Run, seconds: float = math.inf, settings: Settings | None = None) -> Answer:
        """Minimise `cost` on one thread, for `seconds` at most and no longer than `run` allows."""
        if self._contradictory:
            return Answer(None, True, math.inf)
        if not self._lower:
            return Answer(np.zeros(0), True, self.cost.constant)
        costs = [self.cost.terms.get(column, 0.0) for column in range(len(self._lower))]
        columns = Columns(costs, self._lower, self._upper, self._integer)
        return minimise(columns, self._rows, run, seconds, {"mip_rel_gap": GAP, **(settings or {})}, self.cost.constant)
