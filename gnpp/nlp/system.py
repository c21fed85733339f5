"""Some factors as one sparse problem in some of their variables, evaluated for many starts at once."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from gnpp.base.arrays import Array, Indices, Mask
from gnpp.base.numba_cache import kernel
from gnpp.graph.factors import Factor, Tolerance, Values, Variable
from gnpp.nlp.presolve import Presolved

EQUAL, AT_MOST, PREFER = range(3)
# The columns of `System.blocks`.
ROW, ROWS, COLUMN, COLUMNS, ENTRY = range(5)
_TRAVEL = 0.15
"""The cost of a squared radian, or metre, between one keyframe and the next."""


def row_table(equal: int = 0, at_most: int = 0, prefer: int = 0, slack: float = 0.0) -> Array:
    """A factor's rows, as (kind, slack): r = 0, then r <= 0 (and better r <= -slack), then r as small as may be."""
    return np.array([(EQUAL, 0)] * equal + [(AT_MOST, slack)] * at_most + [(PREFER, 0)] * prefer, float).reshape(-1, 2)


class Evaluator(Protocol):
    def evaluate(self, xs: Array, residuals: Array, jacobians: Array) -> None:
        """Fill the zeroed outputs, one row for each of `xs`."""

    def seed(self, xs: Array, redraw: dict[Variable, Mask], rng: np.random.Generator) -> None:
        """Draw new starting values for each variable in the rows of `xs` where `redraw` says so."""


class Family(Protocol):
    """What gives numbers to the factors of one kind of problem."""

    most_backtracks: int
    """How often the solver may free more of the earlier variables, for one keyframe."""

    def rows(self, factor: Factor) -> Array:
        """Its `row_table`."""

    def bind(self, system: System) -> Evaluator: ...


class Linearised(NamedTuple):
    residuals: Array
    jacobians: Array


class System:
    """x holds the `free` variables, and behind them the others at their `values`.

    `around` has values for neighbours in time that lie outside the graph. If it is `tolerant`, a factor is violated
    only beyond its `Tolerance`.

    A factor's Jacobian is a dense block over the `columns` of its free variables, stored row by row from its ENTRY.
    """

    def __init__(
        self,
        family: Family,
        graph: Presolved,
        factors: Sequence[Factor],
        free: Sequence[Variable],
        values: Values,
        around: Mapping[Variable, Array] = {},
        tolerant: bool = False,
    ) -> None:
        self.factors, self.free, self.classes = factors, free, graph.classes
        self._spans: dict[Variable, range] = {}
        self.size = sum(len(variable.lower) for variable in free)
        parts: list[Array] = [np.zeros(0)]
        end = 0
        for variable in dict.fromkeys([*free, *(v for factor in factors for v in graph.reads[factor])]):
            self._spans[variable] = range(end, end := end + len(variable.lower))
            parts.append(values[variable] if variable in values else np.zeros(len(variable.lower)))
        self.x = np.concatenate(parts)
        self.lower = np.concatenate([np.zeros(0), *(variable.lower for variable in free)])
        self.upper = np.concatenate([np.zeros(0), *(variable.upper for variable in free)])
        self.pull, self.preferred = np.zeros(self.size), np.zeros(self.size)
        for variable in free:
            springs = [] if variable.preferred is None else [(variable.pull, variable.preferred)]
            known = (values.get(other, around.get(other)) for other in variable.neighbours)
            springs += [(_TRAVEL, value) for value in known if value is not None]
            if springs and variable.neighbours and min(other.time for other in variable.neighbours) > variable.time:
                springs.append((_TRAVEL, springs[0][1]))  # The first move sets out from the preferred values.
            if springs:
                self.pull[self.span(variable)] = pull = sum(stiffness for stiffness, _ in springs)
                self.preferred[self.span(variable)] = sum(k * value for k, value in springs) / np.maximum(pull, 1e-12)

        tables = [family.rows(factor) for factor in factors]
        blocks, columns, row, entry = [], list[int](), 0, 0
        shared: dict[tuple[Variable, ...], tuple[int, int]] = {}
        for factor, table in zip(factors, tables):
            merged = graph.reads[factor]
            if merged not in shared:
                own = sorted({column for v in merged if self._spans[v].start < self.size for column in self._spans[v]})
                shared[merged] = len(columns), len(own)
                columns += own
            blocks.append((row, len(table), *shared[merged], entry))
            row, entry = row + len(table), entry + len(table) * shared[merged][1]
        self.blocks, self.columns = np.array(blocks, np.int64).reshape(-1, 5), np.array(columns, np.int64)
        self.entries = entry
        self.kinds, self.slack = np.concatenate([row_table(), *tables]).T
        self.tolerances = np.concatenate([[], *map(_by_row, factors, tables)]) if tolerant else np.zeros(row)
        self._tolerant, self._equalities = tolerant, (self.kinds == EQUAL) & (self.tolerances == 0)
        self._floor = np.where(self.kinds == AT_MOST, 0.0, -np.inf)
        self._hard = 1.0 * (self.kinds != PREFER)
        self._softness = np.where(self.slack > 0, 1 / np.maximum(self.slack, 1e-9), 1.0 * (self.kinds == PREFER))
        self.evaluator = family.bind(self)

    def span(self, variable: Variable) -> slice:
        """Where any variable of the factors stands in x."""
        span = self._spans[self.classes[variable]]
        return slice(span.start, span.stop)

    def values(self, x: Array) -> Values:
        return {variable: x[self.span(variable)].copy() for variable in self.free}

    def evaluate(self, xs: Array) -> Linearised:
        result = Linearised(np.zeros((len(xs), len(self.kinds))), np.zeros((len(xs), self.entries)))
        self.evaluator.evaluate(xs, *result)
        return result

    def violations(self, residuals: Array) -> Array:
        """By how much each row misses its constraint, with its sign; infinite where it is not a number."""
        violations = np.maximum(residuals, self._floor) * self._hard
        if self._tolerant:
            violations -= np.clip(violations, -self.tolerances, self.tolerances)
        return np.where(np.isnan(violations), np.inf, violations)

    def by_factor(self, rows: Array) -> Array:
        """The largest entry of each factor's rows."""
        return np.maximum.reduceat(rows, self.blocks[:, ROW], axis=-1) if len(self.blocks) else rows

    def cost_residuals(self, residuals: Array) -> Array:
        """The rows whose squares make up the cost: preferences, and slack that is used up."""
        return np.maximum(residuals + self.slack, self._floor) * self._softness

    def cost(self, xs: Array, residuals: Array) -> Array:
        away = xs[:, : self.size] - self.preferred
        return (np.square(self.cost_residuals(residuals)).sum(1) + np.square(away) @ self.pull) / 2

    def whole_cost(self, xs: Array, values: Values) -> Array:
        """`cost`, but with each travel as time counts it: by the joint that has farthest to go."""
        total = np.square(self.cost_residuals(self.evaluate(xs).residuals)).sum(1) / 2
        for variable in (variable for variable in self.free if variable.neighbours):
            ends = [
                xs[:, self.span(other)] if other in self.free else values.get(other) for other in variable.neighbours
            ]
            shares = [0.5 if other in self.free else 1.0 for other in variable.neighbours]
            if min(other.time for other in variable.neighbours) > variable.time:
                ends, shares = [*ends, variable.preferred], [*shares, 1.0]
            for end, share in zip(ends, shares):
                if end is not None:
                    total += share * np.abs(xs[:, self.span(variable)] - end).max(1)
        return total

    def violation_model(self, jacobians: Array, violations: Array) -> tuple[Array, Array]:
        """The Gauss-Newton Hessians and the gradients of half the squared `violations`."""
        return self._model(jacobians, violations, 1.0 * ((violations != 0) | self._equalities))

    def cost_model(self, xs: Array, at: Linearised) -> tuple[Array, Array]:
        """The same for `cost`."""
        errors = self.cost_residuals(at.residuals)
        hessians, gradients = self._model(
            at.jacobians, errors, self._softness * ((errors > 0) | (self.kinds == PREFER))
        )
        return hessians + np.diag(self.pull), gradients + self.pull * (xs[:, : self.size] - self.preferred)

    def pattern(self) -> tuple[Indices, Indices]:
        """The row and the column of each entry of a Jacobian."""
        block = np.repeat(self.blocks, self.blocks[:, ROWS] * self.blocks[:, COLUMNS], axis=0)
        down, across = np.divmod(np.arange(self.entries) - block[:, ENTRY], block[:, COLUMNS])
        return block[:, ROW] + down, self.columns[block[:, COLUMN] + across]

    def _model(self, jacobians: Array, errors: Array, scales: Array) -> tuple[Array, Array]:
        hessians, gradients = np.zeros((len(errors), self.size, self.size)), np.zeros((len(errors), self.size))
        _accumulate(self.blocks, self.columns, jacobians, errors, scales, hessians, gradients)
        return hessians, gradients


def _by_row(factor: Factor, table: Array) -> Array:
    assert isinstance(factor.tolerance, Tolerance)
    tolerances = np.zeros(len(table))
    tolerances[table[:, 0] == EQUAL], tolerances[table[:, 0] == AT_MOST], _ = factor.tolerance
    return tolerances


@kernel
def _accumulate(
    blocks: Indices, columns: Indices, jacobians: Array, errors: Array, scales: Array, hessians: Array, gradients: Array
) -> None:
    for start in range(len(errors)):
        for block in range(len(blocks)):
            first, width = blocks[block, COLUMN], blocks[block, COLUMNS]
            for down in range(blocks[block, ROWS]):
                row, entry = blocks[block, ROW] + down, blocks[block, ENTRY] + down * width
                scale = scales[start, row]
                for i in range(width if scale != 0 else 0):
                    slope, column = scale * jacobians[start, entry + i], columns[first + i]
                    gradients[start, column] += slope * errors[start, row]
                    for j in range(width if slope != 0 else 0):
                        hessians[start, column, columns[first + j]] += slope * scale * jacobians[start, entry + j]
