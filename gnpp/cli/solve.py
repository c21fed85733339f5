"""Find a plan with its motion, or the reason why there is none.

The plan goes to standard output, one action a line; progress and explanations go to standard error.
"""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gnpp.base.errors import InputError, stems_from
from gnpp.base.notes import listening
from gnpp.base.run import OutOfTime, Run
from gnpp.cli.alarm import alarm
from gnpp.cli.common import (
    STATUS_CODES,
    add_problem_files,
    add_seed_and_timeout,
    print_progress,
    require_writable,
    seconds,
)
from gnpp.cli.plugins import load_with_plugins
from gnpp.engines import ENGINES
from gnpp.runtime.solving import early_timeout, option_of, run_engine

if TYPE_CHECKING:
    from gnpp.base.solution import Solution
    from gnpp.scene.problem import Problem


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_problem_files(parser)
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="write the solution file")
    add_engine(parser, default="gnpp")
    add_seed_and_timeout(parser)
    parser.add_argument(
        "--improve", type=seconds, default=0.0, metavar="SECONDS", help="go on this long to better the first solution"
    )
    parser.add_argument("--database", type=Path, metavar="FILE", help="keep what is learnt here, and use what is there")


def add_engine(parser: argparse.ArgumentParser, default: str | None) -> None:
    parser.add_argument("--engine", choices=ENGINES, default=default, help="the planning method (default: gnpp)")
    parser.add_argument(
        "--option", type=option, action="append", default=[], metavar="NAME=VALUE", help="set an option of the engine"
    )
    parser.add_argument("-q", "--quiet", action="store_true", help="show no progress")


def option(words: str) -> tuple[str, Any]:
    try:
        return option_of(words)
    except InputError as fault:
        raise argparse.ArgumentTypeError(str(fault)) from None


def run(arguments: argparse.Namespace) -> int:
    this_run = Run(arguments.seed, arguments.timeout, None if arguments.quiet else print_progress)
    this_run.improve = arguments.improve
    require_writable(arguments.output)
    _, solution = load_and_solve(
        lambda: load_with_plugins(arguments), arguments.engine, this_run, dict(arguments.option), arguments.database
    )
    if arguments.output:
        solution = _saved(solution, arguments.output, this_run)
    report(solution)
    return STATUS_CODES[solution.status]


def _saved(solution: Solution, path: Path, run: Run) -> Solution:
    """A solution that cannot be written by the deadline gives way to the answer that time ran out."""
    words = "Out of time while the solution was being written."
    late = type(solution)("timeout", solution.engine, stats=solution.stats, explanation=words)
    for answer in (solution, late):
        with suppress(OutOfTime), alarm(run):
            answer.save(path)
            return answer
    return late


def load_and_solve(
    load: Callable[[], Problem], engine: str, run: Run, options: dict[str, Any], database: Path | None = None
) -> tuple[Problem | None, Solution]:
    """Both under the deadline. There is no problem if time ran out while it loaded."""
    problem = None
    try:
        with alarm(run), listening(partial(run.tell, "note")):
            with run.stage("start-up"):  # On the first run, checking the start compiles for seconds.
                problem = load()
            return problem, run_engine(problem, engine, run, options, database)
    except Exception as fault:
        if not stems_from(fault, OutOfTime):
            raise
        return problem, early_timeout(engine, run)


def report(solution: Solution) -> None:
    for step in solution.plan:
        print(step.action, flush=True)
    if solution.explanation:
        print(solution.explanation, file=sys.stderr)
    motion = f": {len(solution.plan)} actions, {solution.time[-1]:.1f} s of motion" if len(solution.time) else ""
    print(f"{solution.status} in {solution.stats['seconds']:.1f} s{motion}", file=sys.stderr)
