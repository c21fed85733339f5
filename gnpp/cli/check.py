"""Check a solution against its PDDL files and scene, on the real meshes.

Exits with 0 if it is valid, and with 1 and the first fault if it is not.
"""

from __future__ import annotations

import argparse
from pathlib import Path

from gnpp.cli.common import ExitCode, add_problem_files


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_problem_files(parser)
    parser.add_argument("solution", type=Path, help="the solution file")


def run(arguments: argparse.Namespace) -> int:
    from gnpp.problem import load
    from gnpp.solution_file import read_solution

    solution = read_solution(arguments.solution)
    problem = load(arguments.domain, arguments.problem, arguments.scene)

    from gnpp.motion.check import first_fault

    if fault := first_fault(problem, solution):
        print(f"invalid: {fault}")
        return ExitCode.NO
    seconds = solution.time[-1] - solution.time[0]
    print(f"valid: {len(solution.plan)} actions, {len(solution.time)} samples, {seconds:.1f} s")
    return ExitCode.OK
