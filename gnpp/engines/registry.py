"""The engines by name, and the one way into them.

An engine is a module with a frozen dataclass `Options` and `solve(problem, run, options) -> Solution`.
"""

from __future__ import annotations

import dataclasses
import importlib
import math
import numbers
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from gnpp.errors import InputError, stems_from, unknown
from gnpp.files import PathLike
from gnpp.run import OutOfTime, Progress, Run

if TYPE_CHECKING:
    from gnpp.problem import Problem
    from gnpp.solution import Solution

ENGINES = {
    "gnpp": "graph_nlp",
    "one-way": "one_way",
    "mbts": "mbts",
    "mr-gtamp": "mr_gtamp",
    "milp": "milp",
    "differentiable": "differentiable",
}


def solve(
    problem: Problem,
    engine: str = "gnpp",
    seed: int = 0,
    timeout: float = 100,
    *,
    database: PathLike | None = None,
    progress: Callable[[Progress], None] | None = None,
    **options: Any,
) -> Solution:
    """Find a plan with its motion, or the reason why there is none.

    `database` is a file that keeps what is learnt for later runs. `progress` is told of each candidate plan and conflict. `options` are the engine's own; docs/command-line.md lists
    them. Raises InputError if the problem or an option is outside what the engine takes.
    """
    if not isinstance(seed, numbers.Integral) or seed < 0:
        raise InputError(f"the seed must be a whole number of at least 0, not {seed!r}")
    if not isinstance(timeout, numbers.Real) or math.isnan(timeout) or timeout <= 0:
        raise InputError(f"the timeout must be a positive number of seconds, not {timeout!r}")
    return run_engine(problem, engine, Run(int(seed), float(timeout), progress), options, database)


def run_engine(
    problem: Problem, engine: str, run: Run, options: Mapping[str, Any], database: PathLike | None = None
) -> Solution:
    from gnpp.conflicts.store import Store
    from gnpp.engines.warm_up import warm_up
    from gnpp.solution import Solution

    if engine not in ENGINES:
        raise InputError(unknown("engine", engine, ENGINES))
    try:
        if database is not None:
            if engine != "gnpp":
                raise InputError(f"only the engine gnpp keeps a database; {engine} learns no conflicts", database)
            Store(database, run)  # A bad file is refused before the slow imports.
            options = {**options, "database": database}
        with run.stage("start-up"), warm_up(problem, run):
            module = importlib.import_module(f"gnpp.engines.{ENGINES[engine]}")
        solution: Solution = module.solve(problem, run, _options(engine, module.Options, options))
    except Exception as fault:
        if not stems_from(fault, OutOfTime):
            raise
        words = "Out of time before the first candidate plan. Nothing is ruled out yet."
        return Solution("timeout", engine, stats=run.stats(), explanation=words)
    return solution


def _options(engine: str, kind: Any, given: Mapping[str, Any]) -> Any:
    defaults = {field.name: field.default for field in dataclasses.fields(kind)}
    for name, value in given.items():
        if name not in defaults:
            raise InputError(unknown(f"option of the engine {engine}", name, (d for d in defaults if d[0] != "_")))
        if isinstance(defaults[name], bool) and not isinstance(value, bool):
            raise InputError(f"the option '{name}' must be true or false, not {value!r}")
    return kind(**given)
