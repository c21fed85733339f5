"""Measure engines on problems, or reproduce the paper's experiments.

With no problem, engine or study, it runs the paper's three studies. Each run is saved as it ends, and the same command
goes on where it stopped. Tables go to standard output; they, CSV files and plots go to the output folder.
"""

from __future__ import annotations

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from gnpp.base.errors import InputError
from gnpp.cli.common import ExitCode, seconds

if TYPE_CHECKING:
    from gnpp.bench.rows import Row

STUDIES = ("table-1", "table-2", "scaling", "defaults", "techniques")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("problems", nargs="*", metavar="PROBLEM", help="a bundled problem, a group of them, or a YAML list of your own")
    add(
        "--study",
        action="append",
        default=[],
        choices=STUDIES,
        help="its problems and engines, unless others are given",
    )
    add(
        "--engine",
        action="append",
        default=[],
        metavar="NAME[:OPTION=VALUE,...]",
        help="an engine, or one of the paper's t, tr, trn, trng, trn1, trn2, trn3; repeat it to compare",
    )
    add("--seeds", type=_count, default=10, metavar="N", help="runs of each engine on each problem (default: 10)")
    add("--timeout", type=seconds, default=100.0, help="seconds for each run (default: 100)")
    add("--all-seeds", action="store_true", help="go on even where 70%% of the runs can no longer succeed")
    add("-o", "--output", type=Path, default=Path("gnpp-bench"), metavar="FOLDER", help="(default: gnpp-bench)")
    add("--report", action="store_true", help="run nothing, and report on what is saved")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=_count, default=1, metavar="N", help="runs at a time (default: 1)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add("--plugin", type=Path, action="append", default=[], metavar="FILE", help="a Python file that defines relations")
    add("-q", "--quiet", action="store_true", help="show no progress")


def run(arguments: argparse.Namespace) -> int:
    from gnpp.bench.experiment import Experiment, Settings
    from gnpp.bench.studies import studies_of
    from gnpp.cli.plugins import relations_in

    studies = studies_of(arguments.study, arguments.problems, arguments.engine)
    settings = Settings(arguments.seeds, arguments.timeout, arguments.all_seeds)
    experiment = Experiment(studies, settings, arguments.output, relations_in(arguments.plugin))
    from gnpp.bench.report import write_report

    statuses = set()

    def tell(row: Row) -> None:
        statuses.add(row.status)
        if not arguments.quiet or row.seconds is None:
            outcome = row.message.partition("\n")[0] if row.seconds is None else f"{row.seconds:.1f} s"
            print(f"{row.problem}, {row.method}, seed {row.seed}: {row.status}, {outcome}", file=sys.stderr, flush=True)

    try:
        if not arguments.report and (missing := experiment.count_missing()):
            if not arguments.quiet:
                print(f"up to {missing} runs to make; saving them in {arguments.output}", file=sys.stderr, flush=True)
            experiment.run(None if arguments.scheduler else arguments.workers, arguments.scheduler, tell)
    except ConnectionError as fault:
        raise InputError(f"{fault}; the same command goes on from here") from None
    finally:
        print(report := write_report(experiment), end="")
    if not report:
        raise InputError("holds no run of these problems and engines", arguments.output)
    if "error" in statuses:
        print(f"gnpp: some runs crashed; {arguments.output / 'runs.jsonl'} has the details", file=sys.stderr)
        return ExitCode.FAULT
    return ExitCode.BAD_INPUT if statuses == {"refused"} else ExitCode.OK


def _count(word: str) -> int:
    if not word.isdecimal() or int(word) < 1:
        raise argparse.ArgumentTypeError(f"'{word}' is not a whole number of at least 1")
    return int(word)
