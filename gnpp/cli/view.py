"""Show a scene, a solution, or why there is none, as a web page, an animation or in a window.

The page is one file and works offline. A scene is drawn even if it cannot be planned for, with its faults marked.
"""

import argparse
import sys
from pathlib import Path

from gnpp.base.errors import InputError
from gnpp.cli.common import ExitCode, add_problem_files, require_writable
from gnpp.cli.plugins import relations_in
from gnpp.viewer.showing import require_showable, view, view_scene

_FORMS = "[DOMAIN PROBLEM] SCENE [SOLUTION]"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_problem_files(parser, _FORMS)
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        help=".html, .gif, .mp4 or .png (default: the last file's NAME.html)",
    )
    where.add_argument("--window", action="store_true", help="play in PyBullet's window")
    parser.add_argument("--speed", type=float, help="of an animation or the window (default: a long one is sped up)")
    parser.add_argument("--loop", action="store_true", help="repeat in the window until Esc is pressed")


def run(arguments: argparse.Namespace) -> int:
    files = arguments.files
    if len(files) < 3 and any(file.suffix.lower() == ".pddl" for file in files):
        raise InputError(f"expected {_FORMS}, not {' '.join(map(str, files))}")
    path = None if arguments.window else arguments.output or Path(files[-1].stem + ".html")
    if arguments.loop and path:
        raise InputError("--loop is for --window")
    require_showable(path, arguments.speed)
    require_writable(path)
    (_show_scene if len(files) % 2 else _show_solution)(arguments, path)
    if path:
        print(path)
    return ExitCode.OK


def _show_scene(arguments: argparse.Namespace, path: Path | None) -> None:
    from gnpp.logic.pddl.sources import read_logic

    *logic, scene = arguments.files
    pddl = read_logic(*logic) if logic else None
    for fault in view_scene(scene, pddl, relations_in(arguments.plugin), path, arguments.loop):
        print(f"gnpp: {fault}", file=sys.stderr)


def _show_solution(arguments: argparse.Namespace, path: Path | None) -> None:
    from gnpp.base.solution import Solution
    from gnpp.checking.loading import load

    *files, stored = arguments.files
    solution = Solution.load(stored)
    problem = load(*files, relations=relations_in(arguments.plugin))
    try:
        view(problem, solution, path, speed=arguments.speed, loop=arguments.loop)
    except InputError as fault:
        raise InputError(fault.cause, fault.file or stored, fault.line) from None
