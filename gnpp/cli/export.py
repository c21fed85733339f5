"""Write a solution's plan and trajectories as PDDL, CSV and ROS 2's JointTrajectory.

A solution that fails the check is refused.
"""

import argparse
from pathlib import Path

from gnpp.cli.common import ExitCode
from gnpp.cli.solved import add_solved_files, solved_files


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_solved_files(parser)
    parser.add_argument("-o", "--output", type=Path, default="export", metavar="FOLDER", help="(default: export)")
    parser.add_argument(
        "--start", type=float, default=0.0, metavar="SECONDS", help="when all robots begin, on the controllers' clock"
    )


def run(arguments: argparse.Namespace) -> int:
    with solved_files(arguments) as (problem, solution):
        from gnpp.execution.export.files import export

        print(*export(problem, solution, arguments.output, start=arguments.start), sep="\n")
    return ExitCode.OK
