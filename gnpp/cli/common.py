"""Exit codes and the arguments that several commands share."""

from __future__ import annotations

import argparse
import math
import os
import sys
from enum import IntEnum
from pathlib import Path

from gnpp.base.errors import InputError
from gnpp.base.run import Progress


class ExitCode(IntEnum):
    OK = 0
    NO = 1
    BAD_INPUT = 2
    TIMEOUT = 3
    FAULT = 4
    INTERRUPTED = 130


STATUS_CODES = {"solved": ExitCode.OK, "no_plan": ExitCode.NO, "timeout": ExitCode.TIMEOUT}


def add_problem_files(parser: argparse.ArgumentParser, forms: str = "[DOMAIN PROBLEM] SCENE") -> None:
    parser.usage = f"%(prog)s {forms} [options]"
    parser.set_defaults(forms=forms)
    words = f"{forms}: two PDDL files, unless the scene has a `goal`; the scene is YAML or JSON"
    parser.add_argument("files", type=Path, action="append", metavar="FILE", help=words)
    for _ in range(3):  # Unlike one argument with `nargs`, these let options stand between the files.
        parser.add_argument("files", type=Path, action="append", help=argparse.SUPPRESS).required = False
    parser.add_argument(
        "--plugin", type=Path, action="append", default=[], metavar="FILE", help="a Python file that defines relations"
    )


def add_seed_and_timeout(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seed", type=_seed, default=0, help="the same seed gives the same answer (default: 0)")
    parser.add_argument("--timeout", type=seconds, default=100.0, help="seconds for the whole command (default: 100)")


def require_writable(path: Path | None) -> None:
    """Refuse an output file before the work, not after it."""
    if path is None:
        return
    try:
        is_folder, is_new = path.is_dir(), not path.exists()
    except OSError as fault:
        raise InputError(f"cannot be written: {fault.strerror}", path) from None
    if is_folder:
        raise InputError("cannot be written: it is a folder", path)
    folder = os.path.dirname(os.path.realpath(path))
    if is_new and not (os.path.isdir(folder) and os.access(folder, os.W_OK)):
        raise InputError("cannot be written: its folder is missing or read-only", path)


def print_progress(progress: Progress) -> None:
    indent = "  " if progress.kind == "conflict" else ""
    print(f"[{progress.seconds:5.1f} s] {indent}{progress.message}", file=sys.stderr, flush=True)


def _seed(word: str) -> int:
    if not word.isdecimal():
        raise argparse.ArgumentTypeError(f"'{word}' is not a whole number of at least 0")
    return int(word)


def seconds(word: str) -> float:
    try:
        number = float(word)
    except ValueError:
        number = math.nan
    if not number > 0:
        raise argparse.ArgumentTypeError(f"'{word}' is not a positive number of seconds")
    return number
