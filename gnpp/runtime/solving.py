"""The one way into the engines: settings are checked, kernels are warmed up, and the deadline becomes an answer."""

from __future__ import annotations

import dataclasses
import importlib
import json
import math
import numbers
from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

from gnpp.base.errors import InputError, stems_from, unknown
from gnpp.base.files import PathLike
from gnpp.base.run import OutOfTime, Progress, Run
from gnpp.engines import ENGINES

if TYPE_CHECKING:
    from gnpp.base.solution import Solution
    from gnpp.robot_free.problem import RobotFreeProblem
    from gnpp.scene.problem import Problem


def solve(
    problem: Problem | RobotFreeProblem,
    engine: str = "gnpp",
    seed: int = 0,
    timeout: float = 100,
    *,
    improve: float = 0,
    database: PathLike | None = None,
    previous: Solution | None = None,
    progress: Callable[[Progress], None] | None = None,
    **options: Any,
) -> Solution:
    """Find a plan with its motion, or the reason why there is none.

    After the first solution, `improve` more seconds are spent on a better one.
    `database` is a file that keeps what is learnt for later runs. The conflicts of a `previous` solution are used
    where they still apply. `progress` is told of each candidate plan and conflict. `options` are the engine's own;
    docs/command-line.md lists them. Raises InputError if the engine cannot take the problem or an option.
    """
    require_settings(engine, seed, timeout)
    if not hasattr(problem, "pddl"):
        raise InputError(f"expected a problem from gnpp.load or a gnpp.RobotFreeProblem, not {type(problem).__name__}")
    if previous is not None:
        if engine != "gnpp" or not hasattr(previous, "_learnt"):
            raise InputError("`previous` is a solution, and only the engine gnpp can use what that has learnt")
        options["_learnt"] = previous._learnt
    if not isinstance(improve, numbers.Real) or not improve >= 0:
        raise InputError(f"`improve` must be a number of seconds, not {improve!r}")
    run = Run(int(seed), float(timeout), progress)
    run.improve = float(improve)
    return run_engine(problem, engine, run, options, database)


def require_settings(engine: str, seed: int, timeout: float) -> None:
    if engine not in ENGINES:
        raise InputError(unknown("engine", engine, ENGINES))
    if not isinstance(seed, numbers.Integral) or seed < 0:
        raise InputError(f"the seed must be a whole number of at least 0, not {seed!r}")
    if not isinstance(timeout, numbers.Real) or math.isnan(timeout) or timeout <= 0:
        raise InputError(f"the timeout must be a positive number of seconds, not {timeout!r}")


def require_options(engine: str, options: Mapping[str, Any]) -> None:
    """For callers that would otherwise learn of a misspelt option once for each of many problems."""
    if options:
        _options(engine, importlib.import_module(f"gnpp.engines.{ENGINES[engine]}").Options, options)


def option_of(words: str) -> tuple[str, Any]:
    """An option as it is typed. What is not JSON is text."""
    name, equals, value = words.partition("=")
    if not equals:
        raise InputError(f"'{words}' is not of the form NAME=VALUE")
    try:
        return name.replace("-", "_"), json.loads(value)
    except ValueError:
        return name.replace("-", "_"), value


def run_engine(
    problem: Problem | RobotFreeProblem,
    engine: str,
    run: Run,
    options: Mapping[str, Any],
    database: PathLike | None = None,
) -> Solution:
    from gnpp.conflicts.store import Store
    from gnpp.runtime.warm_up import warm_up
    from gnpp.scene.problem import Problem

    if engine not in ENGINES:
        raise InputError(unknown("engine", engine, ENGINES))
    if isinstance(problem, Problem):
        for note in problem.layout.notes:
            run.tell("note", note)
        for flaw in problem.flaws:
            raise flaw
    try:
        if database is not None:
            if engine != "gnpp":
                raise InputError(f"only the engine gnpp keeps a database; {engine} learns no conflicts", database)
            Store(database, run)  # A bad file is refused before the slow imports.
            options = {**options, "database": database}
        with run.stage("start-up"), warm_up(problem, run):
            module = importlib.import_module(f"gnpp.engines.{ENGINES[engine]}")
        restart = partial(module.solutions, problem, run, _options(engine, module.Options, options))
        solution: Solution = next(solutions := restart())
        if run.improve and solution.status == "solved":
            from gnpp.runtime.improving import best_within

            solution = best_within(problem.pddl, solution, solutions, restart, run)
    except Exception as fault:
        if not stems_from(fault, OutOfTime):
            raise
        solution = early_timeout(engine, run)
    return _annotated(problem, solution, run)


def _annotated(problem: Problem | RobotFreeProblem, solution: Solution, run: Run) -> Solution:
    from gnpp.scene.problem import Problem

    lines = solution.explanation.splitlines()
    if solution.status == "timeout" and run.reason_to_stop:
        lines = [run.reason_to_stop]
    elif solution.status == "solved" and isinstance(problem, Problem):
        from gnpp.checking.warnings import unsupported_targets
        from gnpp.scene.moves import folded

        lines += unsupported_targets(problem, solution)
        solution = folded(problem.pddl, solution)
    return dataclasses.replace(solution, explanation="\n".join(lines))


def early_timeout(engine: str, run: Run) -> Solution:
    from gnpp.base.solution import Solution

    words = "Out of time before the first candidate plan. Nothing is ruled out yet."
    return Solution("timeout", engine, stats=run.stats(), explanation=words)


def _options(engine: str, kind: Any, given: Mapping[str, Any]) -> Any:
    defaults = {field.name: field.default for field in dataclasses.fields(kind)}
    for name, value in given.items():
        if name not in defaults:
            raise InputError(unknown(f"option of the engine {engine}", name, (d for d in defaults if d[0] != "_")))
        if isinstance(defaults[name], bool) and not isinstance(value, bool):
            raise InputError(f"the option '{name}' must be true or false, not {value!r}")
    return kind(**given)
