"""IPOPT behind a small interface: minimise f(x) subject to bounds on x and on sparse constraints g(x)."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from gnpp.base.arrays import Array, Indices
from gnpp.base.run import Run

_CONVERGED = (0, 1)
_DEFAULTS: dict[str, float | int | str] = {"print_level": 0, "sb": "yes", "option_file_name": "", "max_iter": 200}


class Point(NamedTuple):
    """First-order information at one x. `jacobian` holds the entries named by the problem's `jacobian_pattern`."""

    cost: float
    gradient: Array
    constraints: Array
    jacobian: Array


@dataclass(frozen=True)
class SparseProblem:
    """Patterns are (rows, columns). `hessian(x, multipliers, cost_factor)` gives the Lagrangian's lower triangle;
    without it, IPOPT builds a quasi-Newton one."""

    evaluate: Callable[[Array], Point]
    bounds: tuple[Array, Array]
    constraint_bounds: tuple[Array, Array]
    jacobian_pattern: tuple[Indices, Indices]
    hessian: Callable[[Array, Array, float], Array] | None = None
    hessian_pattern: tuple[Indices, Indices] | None = None


class Optimum(NamedTuple):
    x: Array
    cost: float
    converged: bool
    iterations: int


def minimise(
    problem: SparseProblem, start: Array, run: Run, options: Mapping[str, float | int | str] | None = None
) -> Optimum:
    """Run IPOPT from `start` with its own `options`. Raises `OutOfTime` at the run's deadline."""
    import cyipopt  # Slow to import, and many runs end before they need it.

    latest: dict[bytes, Point] = {}
    iterations = 0

    def at(x: Array) -> Point:
        key = x.tobytes()
        if key not in latest:
            latest.clear()
            latest[key] = problem.evaluate(x)
        return latest[key]

    def goes_on(_mode: int, iteration: int, *_measures: float) -> bool:
        nonlocal iterations
        iterations = iteration
        return run.remaining > 0

    callbacks = SimpleNamespace(
        objective=lambda x: at(x).cost,
        gradient=lambda x: at(x).gradient,
        constraints=lambda x: at(x).constraints,
        jacobian=lambda x: at(x).jacobian,
        jacobianstructure=lambda: problem.jacobian_pattern,
        intermediate=goes_on,
    )
    settings = _DEFAULTS | dict(options or {})
    if problem.hessian:
        callbacks.hessian, callbacks.hessianstructure = problem.hessian, lambda: problem.hessian_pattern
    else:
        settings["hessian_approximation"] = "limited-memory"
    low, high = problem.constraint_bounds
    solver = cyipopt.Problem(len(start), len(low), callbacks, *problem.bounds, low, high)
    try:
        for name, value in settings.items():
            solver.add_option(name, value)
        x, outcome = solver.solve(np.asarray(start, float))
    finally:
        solver.close()
    run.check_time()
    return Optimum(x, float(outcome["obj_val"]), outcome["status"] in _CONVERGED, iterations)
