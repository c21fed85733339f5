"""Show a solution, or why there is none, as a web page, an animation or in a window.

The page is one file and works offline.
"""

import argparse
from pathlib import Path

from gnpp.base.errors import InputError
from gnpp.cli.common import ExitCode, require_writable
from gnpp.cli.solved import add_solved_files, solved_files
from gnpp.viewer.showing import require_showable, view


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_solved_files(parser)
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help=".html, .gif, .mp4 or .png (default: NAME.html for NAME.json)"
    )
    where.add_argument("--window", action="store_true", help="play in PyBullet's window")
    parser.add_argument("--speed", type=float, help="of an animation or the window (default: a long one is sped up)")
    parser.add_argument("--loop", action="store_true", help="repeat in the window until Esc is pressed")


def run(arguments: argparse.Namespace) -> int:
    path = None if arguments.window else arguments.output or Path(arguments.solution.stem + ".html")
    if arguments.loop and path:
        raise InputError("--loop is for --window")
    require_showable(path, arguments.speed)
    require_writable(path)
    with solved_files(arguments) as (problem, solution):
        view(problem, solution, path, speed=arguments.speed, loop=arguments.loop)
    if path:
        print(path)
    return ExitCode.OK
