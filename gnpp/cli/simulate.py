"""Run a solution in PyBullet with gravity, motors and friction.

Exits with 0 if the goal holds in the end, and with 1 and what went wrong if it does not.
"""

import argparse

from gnpp.cli.common import ExitCode
from gnpp.cli.solved import add_solved_files, solved_files


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_solved_files(parser)


def run(arguments: argparse.Namespace) -> int:
    with solved_files(arguments) as (problem, solution):
        from gnpp.execution.simulation import simulate

        outcome = simulate(problem, solution)
    verdict = "goal reached" if outcome.reached else "goal not reached"
    print(f"{verdict}: {outcome.actions} actions, {outcome.seconds:.1f} s of motion")
    for line in (*outcome.lapses, *(f"in the end: {fault}" for fault in outcome.faults)):
        print(f"  {line}")
    return ExitCode.OK if outcome.reached else ExitCode.NO
