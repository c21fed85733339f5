"""The four files of the commands that use a solution."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from gnpp.base.errors import InputError
from gnpp.cli.common import add_problem_files
from gnpp.cli.plugins import load_with_plugins

if TYPE_CHECKING:
    from gnpp.base.solution import Solution
    from gnpp.scene.problem import Problem


def add_solved_files(parser: argparse.ArgumentParser) -> None:
    add_problem_files(parser)
    parser.add_argument("solution", type=Path, help="the solution file")


@contextmanager
def solved_files(arguments: argparse.Namespace) -> Iterator[tuple[Problem, Solution]]:
    """Read the files. An input error in the block that names no file is about the solution's."""
    from gnpp.base.solution import Solution

    solution = Solution.load(arguments.solution)
    problem = load_with_plugins(arguments)
    try:
        yield problem, solution
    except InputError as fault:
        raise InputError(fault.cause, fault.file or arguments.solution, fault.line) from None
