"""Numbers for the factors of a problem without robots: all uses of one function in one call."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np

from gnpp.base.arrays import Array, Indices, Mask
from gnpp.graph.factors import Factor, Variable
from gnpp.graph.residual import Residual
from gnpp.nlp.autodiff import Differentiated
from gnpp.nlp.system import System, row_table
from gnpp.robot_free.mapping import Use


class RuleFamily:
    most_backtracks = sys.maxsize
    """Constraints may chain every state to the next, so the cure for the last one can lie in the first."""

    def __init__(self) -> None:
        self._compiled: dict[object, Differentiated] = {}

    def rows(self, factor: Factor) -> Array:
        return self.function(factor.data).rows if isinstance(factor.data, Use) else row_table()

    def bind(self, system: System) -> RuleEvaluator:
        return RuleEvaluator(self, system)

    def function(self, use: Use) -> Differentiated:
        """It takes the variables' values in a row, in the user's units."""
        rule, shapes = use.rule, tuple(quantity.lower.shape for quantity in use.quantities)
        if (key := (rule, shapes, use.objects)) not in self._compiled:
            ends = np.cumsum([0, *(quantity.lower.size for quantity in use.quantities)]).tolist()

            def displaced(step: Any, data: Any) -> Residual:
                assert rule.function
                values = (
                    (data + step)[first:last].reshape(shape) for first, last, shape in zip(ends, ends[1:], shapes)
                )
                return rule.function(*values, **dict(zip(rule.keywords, use.objects)))

            self._compiled[key] = Differentiated(f"the constraint '{rule.name}'", displaced, ends[-1], ends[-1])
        return self._compiled[key]


class RuleEvaluator:
    def __init__(self, family: RuleFamily, system: System) -> None:
        self._system = system
        blocks: dict[Differentiated, list[int]] = {}
        for block, factor in enumerate(system.factors):
            if isinstance(factor.data, Use):
                blocks.setdefault(family.function(factor.data), []).append(block)
        self._batches = [
            (function, [np.array(part) for part in zip(*map(self._wiring, own))]) for function, own in blocks.items()
        ]

    def evaluate(self, xs: Array, residuals: Array, jacobians: Array) -> None:
        for function, (inputs, lower, span, rows, entries) in self._batches:
            values = lower + xs[:, inputs] * span
            found = function(values.reshape(-1, values.shape[2])).reshape(len(xs), *rows.shape, -1)
            residuals[:, rows] = found[..., 0]
            # A norm has no slope at zero, which is where kept variables put it.
            slopes = np.nan_to_num(found[..., 1:], posinf=0, neginf=0) * span[:, None]
            free = entries >= 0
            np.add.at(jacobians.T, entries[free], slopes[:, free].T)

    def seed(self, xs: Array, redraw: dict[Variable, Mask], rng: np.random.Generator) -> None:
        for variable, rows in redraw.items():
            xs[rows, self._system.span(variable)] = rng.random((rows.sum(), len(variable.lower)))

    def _wiring(self, block: int) -> tuple[Indices, Array, Array, Indices, Indices]:
        """Where a factor's inputs stand in x, their scales, and where its rows and slopes go; -1 for a constant's."""
        system = self._system
        factor, (row, height, column, width, entry) = system.factors[block], system.blocks[block]
        inputs = np.r_[tuple(map(system.span, factor.variables))]
        places = np.searchsorted(system.columns[column : column + width], inputs)
        entries = np.where(inputs < system.size, entry + width * np.arange(height)[:, None] + places, -1)
        lower = np.concatenate([quantity.lower.ravel() for quantity in factor.data.quantities])
        span = np.concatenate([quantity.span for quantity in factor.data.quantities])
        return inputs, lower, span, row + np.arange(height), entries
