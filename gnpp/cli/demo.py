"""Solve and show a bundled problem.

It plays in PyBullet's window where there is a display, and is written as NAME.gif where there is none.
"""

import argparse
import sys
from pathlib import Path

from gnpp.base.errors import InputError, unknown
from gnpp.base.run import Run
from gnpp.cli.alarm import alarm
from gnpp.cli.common import STATUS_CODES, ExitCode, add_seed_and_timeout, print_progress, require_writable
from gnpp.cli.solve import add_engine, load_and_solve, report
from gnpp.viewer import has_display, view
from gnpp.viewer.showing import require_showable

_DEFAULT, _BOOKS = "lab_4", "books"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", default=_DEFAULT, help=f"the problem (default: {_DEFAULT})")
    parser.add_argument("--list", action="store_true", help="name the bundled problems")
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="write a .gif, .mp4, .png or .html instead")
    add_engine(parser, default=None)
    add_seed_and_timeout(parser)


def run(arguments: argparse.Namespace) -> int:
    from gnpp.base.bundled import bundled_problems

    this_run = Run(arguments.seed, arguments.timeout, None if arguments.quiet else print_progress)
    problems, name = bundled_problems(), arguments.name.lower()
    if arguments.list:
        for name, entry in problems.items():
            print(f"{name:<16}{entry.summary}")
        print(f"{_BOOKS:<16}An arm pushes one more book onto a crowded shelf.")
        return ExitCode.OK
    if name != _BOOKS and name not in problems:
        raise InputError(unknown("demo", name, [*problems, _BOOKS]))
    window = arguments.output is None and has_display()
    if name == _BOOKS:
        return _books(arguments, this_run, window)
    output = None if window else arguments.output or Path(f"{name}.gif")
    require_showable(output, None)
    require_writable(output)

    from gnpp.checking.loading import load

    entry = problems[name]
    problem, solution = load_and_solve(
        lambda: load(*entry.files), arguments.engine or entry.engine, this_run, dict(arguments.option)
    )
    report(solution)
    if problem is None:
        return STATUS_CODES[solution.status]
    if solution.status != "solved" and not arguments.output:
        output = Path(f"{name}.html")  # Nothing moves, and the page shows the conflicts.
    view(problem, solution, output)
    if output:
        print(f"wrote {output}", file=sys.stderr)
    return STATUS_CODES[solution.status]


def _books(arguments: argparse.Namespace, this_run: Run, window: bool) -> int:
    from gnpp.stowing.picture import picture_kind

    if arguments.engine or arguments.option:
        raise InputError(f"the demo {_BOOKS} is planned by `gnpp stow`, and takes no --engine or --option")
    picture = arguments.output or Path(f"{_BOOKS}.png")
    picture_kind(picture)
    require_writable(picture)

    from gnpp.stowing.demo import SHELF, demonstrate
    from gnpp.stowing.reading import read_shelf
    from gnpp.stowing.sequence import insert_all

    shelf = read_shelf(SHELF)
    with alarm(this_run):
        answer = insert_all(shelf, "admm", this_run)
    print(answer.explanation, file=sys.stdout if answer.status == "solved" else sys.stderr, flush=True)
    if answer.status == "solved":
        print(demonstrate(answer, picture, window))
        print(f"wrote {picture}", file=sys.stderr)
    return STATUS_CODES[answer.status]
