"""Fit more books on a crowded shelf, moving the stored ones as little as possible."""

import argparse
import sys
from pathlib import Path

from gnpp.base.errors import InputError
from gnpp.base.run import Run
from gnpp.cli.alarm import alarm
from gnpp.cli.common import STATUS_CODES, add_seed_and_timeout, print_progress, require_writable
from gnpp.stowing import ENGINES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("shelf", type=Path, help="the shelf, its books and those to insert, in YAML or JSON")
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="write the answer as JSON")
    parser.add_argument("--picture", type=Path, metavar="FILE", help="draw before and after, as .png, .svg or .pdf")
    parser.add_argument("--engine", choices=ENGINES, default="admm", help="mpcc is a baseline (default: admm)")
    parser.add_argument("-q", "--quiet", action="store_true", help="show no progress")
    add_seed_and_timeout(parser)


def run(arguments: argparse.Namespace) -> int:
    this_run = Run(arguments.seed, arguments.timeout, None if arguments.quiet else print_progress)
    from gnpp.stowing.picture import picture_kind
    from gnpp.stowing.reading import read_shelf
    from gnpp.stowing.sequence import insert_all

    for path in (arguments.output, arguments.picture):
        require_writable(path)
        if path and path.is_file() and arguments.shelf.exists() and path.samefile(arguments.shelf):
            raise InputError("is the shelf file, which the answer would replace", path)
    if arguments.picture:
        picture_kind(arguments.picture)
    shelf = read_shelf(arguments.shelf)
    with alarm(this_run):
        answer = insert_all(shelf, arguments.engine, this_run)
    if arguments.output:
        answer.save(arguments.output)
    if arguments.picture:
        answer.save_picture(arguments.picture)
    print(answer.explanation, file=sys.stdout if answer.status == "solved" else sys.stderr)
    print(f"{answer.status} in {answer.stats['seconds']:.1f} s", file=sys.stderr)
    return STATUS_CODES[answer.status]
