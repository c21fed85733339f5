"""Check a solution against its PDDL files and scene, on the real meshes.

Exits with 0 if it is valid, and with 1 and the first fault if it is not.
"""

import argparse

from gnpp.cli.common import ExitCode
from gnpp.cli.solved import add_solved_files, solved_files


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_solved_files(parser)


def run(arguments: argparse.Namespace) -> int:
    with solved_files(arguments) as (problem, solution):
        from gnpp.checking.motion import first_fault

        fault = first_fault(problem, solution)
    if fault:
        print(f"invalid: {fault}")
        return ExitCode.NO
    seconds = solution.time[-1] - solution.time[0]
    print(f"valid: {len(solution.plan)} actions, {len(solution.time)} samples, {seconds:.1f} s")
    return ExitCode.OK
