"""The one way into HiGHS: a mixed-integer linear program in arrays, solved within a run's deadline."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gnpp.base.arrays import Array
from gnpp.base.run import Run

Settings = Mapping[str, bool | int | float | str]
"""Options of HiGHS, by its own names."""

Row = tuple[Any, Any, float, float]
"""(columns, factors, low, high): the weighted sum of these columns is from `low` to `high`."""

# HiGHS fails if the process has sized its one thread pool otherwise, or if presolving leaves a row just outside the
# tolerance.
_REMEDIES: tuple[Settings, ...] = ({}, {"threads": 0}, {"threads": 0, "presolve": "off"})


class Columns(NamedTuple):
    """One entry for each variable."""

    costs: ArrayLike
    lower: ArrayLike
    upper: ArrayLike
    integer: ArrayLike


class Answer(NamedTuple):
    """The best solution found, if any. With `proved`, it is optimal, or there is none. No cost is below `bound`."""

    values: Array | None
    proved: bool
    bound: float


def minimise(
    columns: Columns,
    rows: Sequence[Row],
    run: Run,
    seconds: float = math.inf,
    settings: Settings | None = None,
    offset: float = 0.0,
) -> Answer:
    """Minimise a cost that is bounded below, plus `offset`, on one thread.

    After `seconds`, or at the run's deadline, the answer comes back unproved; this never raises OutOfTime.
    """
    import highspy

    def stop_if_late(event: Any) -> None:  # Calling into Python also lets Ctrl-C through.
        if run.remaining <= 0:
            event.interrupt()

    highs: Any = highspy.Highs()
    highs.cbMipInterrupt.subscribe(stop_if_late)
    model, until = _model(columns, rows, offset), run.elapsed + min(seconds, run.remaining)
    for remedy in _REMEDIES:
        limit = {"time_limit": max(until - run.elapsed, 0.0)}
        for name, value in {"output_flag": False, "threads": 1, **limit, **(settings or {}), **remedy}.items():
            if highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
                raise ValueError(f"HiGHS does not take {name} = {value!r}")
        highs.passModel(model)
        if highs.run() != highspy.HighsStatus.kError:
            break
    status, info, kinds = highs.getModelStatus(), highs.getInfo(), highspy.HighsModelStatus
    if status in (kinds.kInfeasible, kinds.kUnboundedOrInfeasible, kinds.kObjectiveBound):
        return Answer(None, True, math.inf)
    if status not in (kinds.kOptimal, kinds.kTimeLimit, kinds.kInterrupt):
        raise RuntimeError(f"HiGHS ended with the status '{highs.modelStatusToString(status)}'")
    found, proved = info.primal_solution_status == highspy.kSolutionStatusFeasible, status == kinds.kOptimal
    linear_bound = info.objective_function_value if proved else -math.inf
    values = np.array(highs.getSolution().col_value) if found else None
    return Answer(values, proved, info.mip_dual_bound if np.any(columns.integer) else linear_bound)


def _model(columns: Columns, rows: Sequence[Row], offset: float) -> Any:
    import highspy

    model: Any = highspy.HighsLp()
    model.num_col_, model.num_row_, model.offset_ = np.size(columns.costs), len(rows), offset
    model.col_cost_, model.col_lower_, model.col_upper_ = (np.asarray(values, float) for values in columns[:3])
    kinds = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
    model.integrality_ = [kinds[flag] for flag in np.asarray(columns.integer, int)]
    model.row_lower_, model.row_upper_ = [row[2] for row in rows], [row[3] for row in rows]
    matrix = model.a_matrix_
    matrix.format_ = highspy.MatrixFormat.kRowwise
    matrix.start_ = np.cumsum([0, *(len(row[0]) for row in rows)])
    matrix.index_ = [column for row in rows for column in row[0]]
    matrix.value_ = [factor for row in rows for factor in row[1]]
    return model
