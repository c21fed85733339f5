"""Showing a solution in the form that the caller asks for. Nothing slow is imported before that is known."""

from __future__ import annotations

import ctypes
import math
import os
import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from gnpp.base.errors import InputError
from gnpp.base.files import PathLike, write_whole

if TYPE_CHECKING:
    from gnpp.base.solution import Solution
    from gnpp.scene.problem import Problem

SUFFIXES = (".html", ".htm", ".gif", ".mp4", ".png")


def view(
    problem: Problem,
    solution: Solution,
    path: PathLike | None = None,
    *,
    speed: float | None = None,
    loop: bool = False,
) -> None:
    """Write a page (.html), an animation (.gif, .mp4) or a still (.png); without `path`, play in PyBullet's window.

    `speed` is the rate of an animation or of the window; by default a long animation is sped up. With `loop` the
    window repeats until it is closed.
    """
    require_showable(path, speed)
    from gnpp.checking.samples import fitted
    from gnpp.viewer.blame import offenders

    layout = problem.layout
    if solution.status == "solved":
        solution = fitted(layout, solution)
    highlight = offenders(layout, solution)
    if path is None:
        from gnpp.viewer.window import play

        play(layout, solution, highlight, speed or 1.0, loop)
    elif (suffix := Path(path).suffix.lower()) in (".html", ".htm"):
        from gnpp.viewer.page import page_of

        write_whole(path, page_of(_title(problem), layout, solution))
    else:
        from gnpp.viewer.pictures import gif_of, mp4_of, png_of

        animate = {".gif": gif_of, ".mp4": mp4_of}.get(suffix)
        shown = (layout, solution, highlight)
        write_whole(path, animate(*shown, speed) if animate else png_of(*shown))


def _title(problem: Problem) -> str:
    found = re.search(r"\(\s*problem\s+([^\s()]+)", re.sub(";.*", "", problem.pddl.problem_text), re.IGNORECASE)
    return found[1] if found else "gnpp"


def require_showable(path: PathLike | None, speed: float | None) -> None:
    if speed is not None and not 0 < speed < math.inf:
        raise InputError(f"the speed must be a positive number, not {speed:g}")
    if path is None and not has_display():
        raise InputError("cannot open a window: there is no display with OpenGL; write a page or a GIF instead")
    if path is not None and Path(path).suffix.lower() not in SUFFIXES:
        raise InputError("the name must end in .html, .gif, .mp4 or .png", path)


def has_display() -> bool:
    """Whether PyBullet's window can open here. PyBullet ends the whole process if it tries and fails."""
    if sys.platform in ("darwin", "win32"):
        return "SSH_CONNECTION" not in os.environ
    if not os.environ.get("DISPLAY"):
        return False
    try:
        x11, gl = ctypes.CDLL("libX11.so.6"), ctypes.CDLL("libGL.so.1")
    except OSError:
        return False
    x11.XOpenDisplay.restype = ctypes.c_void_p
    display = ctypes.c_void_p(x11.XOpenDisplay(None))
    if not display:
        return False
    try:
        return bool(gl.glXQueryExtension(display, None, None))
    finally:
        x11.XCloseDisplay(display)
