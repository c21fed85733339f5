"""A mixed-integer linear program, written row by row and solved by HiGHS."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from gnpp.base.arrays import Array, Indices
from gnpp.base.run import Run
from gnpp.nlp import highs

# The programs are small, so branching at once beats HiGHS's heuristics, restarts and strong branching.
_SETTINGS: dict[str, bool | int | float | str] = {
    "mip_rel_gap": 0.03,
    "mip_abs_gap": 1e-4,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 0,
}


class LinearProgram:
    def __init__(self) -> None:
        self._columns: list[Array] = []  # Costs, lower and upper bounds, and 1 for an integer.
        self._count = 0
        self._rows: list[highs.Row] = []

    def add_columns(
        self, costs: ArrayLike, low: ArrayLike = 0.0, high: ArrayLike = np.inf, integer: bool = False
    ) -> Indices:
        self._columns.append(np.array(np.broadcast_arrays(costs, low, high, integer), float))
        first, self._count = self._count, self._count + np.size(costs)
        return np.arange(first, self._count)

    def add_binaries(self, costs: ArrayLike, allowed: ArrayLike = True) -> Indices:
        return self.add_columns(costs, 0.0, allowed, integer=True)

    def add_row(self, columns: ArrayLike, factors: ArrayLike, low: float, high: float) -> None:
        self._rows.append((np.asarray(columns), np.full(np.shape(columns), factors, float), low, high))

    def add_sum(self, parts: Indices, total: int, low: float = 0.0) -> None:
        factors = np.ones(len(parts) + 1)
        factors[-1] = -1
        self._rows.append((np.append(parts, total), factors, low, 0.0))

    def add_at_most(self, parts: Indices, limit: int) -> None:
        self.add_sum(parts, limit, low=-np.inf)

    def minimise(self, run: Run, below: float = np.inf) -> Array | None:
        """A solution near the best, or None if none costs less than `below`. May raise `OutOfTime`."""
        run.check_time()
        costs, *rest = np.hstack(self._columns)
        settings = _SETTINGS | {"objective_bound": below, "random_seed": run.seed % 2**31}
        values = highs.minimise(highs.Columns(costs, *rest), self._rows, run, settings=settings).values
        run.check_time()
        return values if values is not None and costs @ values < below else None
