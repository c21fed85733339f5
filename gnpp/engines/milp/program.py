"""Mixed-integer linear programs, written as formulas and solved by HiGHS."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import highspy
import numpy as np

from gnpp.arrays import Array
from gnpp.run import OutOfTime, Run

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


class Answer(NamedTuple):
    """The best solution found, if any. With `proved`, it is optimal, or there is none. No cost is below `bound`."""

    values: Array | None
    proved: bool
    bound: float


class Program:
    """Variables that their bounds fix become constants, and constraints that the bounds imply are left out."""

    def __init__(self) -> None:
        self.cost = Linear()
        self._lower: list[float] = []
        self._upper: list[float] = []
        self._integer: list[bool] = []
        self._rows: list[tuple[dict[int, float], float, float]] = []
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
        """The conjunction of two values that are 0 or 1, as in Eq. 2."""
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
            self._rows.append((terms, floor - value.constant, -value.constant))

    def solve(self, run: Run, seconds: float = math.inf) -> Answer:
        """Minimise `cost` on one thread, for `seconds` at most and no longer than `run` allows."""
        if self._contradictory:
            return Answer(None, True, math.inf)
        if not self._lower:
            return Answer(np.zeros(0), True, self.cost.constant)

        def stop_if_late(event: Any) -> None:  # Calling into Python also lets Ctrl-C through.
            try:
                run.check_time()
            except OutOfTime:
                event.interrupt()

        highs = self._loaded()
        highs.setOptionValue("time_limit", max(min(seconds, run.remaining), 0.0))
        highs.cbMipInterrupt.subscribe(stop_if_late)
        if highs.run() == highspy.HighsStatus.kError:  # HiGHS keeps one thread pool, which the caller may have sized.
            highs.setOptionValue("threads", 0)
            highs.run()
        status, info, kinds = highs.getModelStatus(), highs.getInfo(), highspy.HighsModelStatus
        if status in (kinds.kInfeasible, kinds.kUnboundedOrInfeasible):
            return Answer(None, True, math.inf)
        if status not in (kinds.kOptimal, kinds.kTimeLimit, kinds.kInterrupt):
            raise RuntimeError(f"HiGHS ended with the status '{highs.modelStatusToString(status)}'")
        found = info.primal_solution_status == highspy.kSolutionStatusFeasible
        values = np.array(highs.getSolution().col_value) if found else None
        return Answer(values, status == kinds.kOptimal, info.mip_dual_bound if self.binaries else -math.inf)

    def _loaded(self) -> Any:
        model = highspy.HighsLp()
        model.num_col_, model.num_row_ = len(self._lower), len(self._rows)
        model.col_cost_ = np.array([self.cost.terms.get(column, 0.0) for column in range(len(self._lower))])
        model.offset_ = self.cost.constant
        model.col_lower_, model.col_upper_ = self._lower, self._upper
        model.integrality_ = [highspy.HighsVarType(int(integer)) for integer in self._integer]
        model.row_lower_, model.row_upper_ = [row[1] for row in self._rows], [row[2] for row in self._rows]
        model.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
        model.a_matrix_.start_ = np.cumsum([0, *(len(row[0]) for row in self._rows)])
        model.a_matrix_.index_ = [column for row in self._rows for column in row[0]]
        model.a_matrix_.value_ = [factor for row in self._rows for factor in row[0].values()]
        highs: Any = highspy.Highs()
        for name, value in {"output_flag": False, "threads": 1, "mip_rel_gap": GAP}.items():
            highs.setOptionValue(name, value)
        highs.passModel(model)
        return highs
