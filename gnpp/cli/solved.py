"""The files of the commands that use a solution."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from gnpp.base.errors import InputError
from gnpp.cli.common import add_problem_files
from gnpp.cli.plugins import load_with_plugins, problem_files

if TYPE_CHECKING:
    from gnpp.base.solution import Solution
    from gnpp.scene.problem import Problem


def add_solved_files(parser: argparse.ArgumentParser) -> None:
    add_problem_files(parser, "[DOMAIN PROBLEM] SCENE SOLUTION")


@contextmanager
def solved_files(arguments: argparse.Namespace) -> Iterator[tuple[Problem, Solution]]:
    """Read the files. An input error in the block that names no file is about the solution's."""
    from gnpp.base.solution import Solution

    problem_files(arguments, 1)
    solution = Solution.load(arguments.files[-1])
    problem = load_with_plugins(arguments, 1)
    try:
        yield problem, solution
    except InputError as fault:
        raise InputError(fault.cause, fault.file or arguments.files[-1], fault.line) from None
