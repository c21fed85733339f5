"""Showing a scene or a solution in the form that the caller asks for. Nothing slow is imported before that is known."""

from __future__ import annotations

import ctypes
import math
import os
import re
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from gnpp.base.errors import InputError
from gnpp.base.files import PathLike, write_whole

if TYPE_CHECKING:
    from gnpp.base.solution import Solution
    from gnpp.logic.pddl.definition import Pddl
    from gnpp.relations.custom import Relation
    from gnpp.scene.editing import Scene
    from gnpp.scene.layout import Layout
    from gnpp.scene.problem import Problem
    from gnpp.viewer.marks import Highlight

SUFFIXES = (".html", ".htm", ".gif", ".mp4", ".png")


def view(
    problem: Problem | Scene | PathLike,
    solution: Solution | None = None,
    path: PathLike | None = None,
    *,
    speed: float | None = None,
    loop: bool = False,
) -> None:
    """Write a page (.html), an animation (.gif, .mp4) or a still (.png); without `path`, play in PyBullet's window.

    `problem` may be a scene or its file. Without a `solution` the start is drawn, with any faults marked. `speed` is
    the rate of an animation or of the window; by default a long animation is sped up. With `loop` the window repeats
    until it is closed.
    """
    if isinstance(solution, str | os.PathLike):
        raise InputError("the second argument is a gnpp.Solution or None; give the file to write as `path`")
    require_showable(path, speed)
    from gnpp.checking.loading import load
    from gnpp.checking.samples import fitted
    from gnpp.scene.problem import Problem
    from gnpp.viewer.faults import faults_of

    if solution is None and not isinstance(problem, Problem):
        view_scene(problem, None, (), path, loop)
        return
    if not isinstance(problem, Problem):
        problem = load(problem)
    if solution and solution.status == "solved":
        solution = fitted(problem.layout, solution)
    faults = faults_of(problem.layout, problem.flaws) if problem.flaws and not solution else []
    _show(_title(problem.layout, problem.pddl), problem.layout, solution, faults, path, speed, loop)


def view_scene(
    scene: Scene | PathLike, pddl: Pddl | None, relations: Iterable[Relation], path: PathLike | None, loop: bool
) -> list[str]:
    """Draw a scene that may be unfit to plan for, alone or as the start of a PDDL problem. Returns its faults."""
    from gnpp.checking.loading import load, problem_of
    from gnpp.scene.editing import layout_from
    from gnpp.viewer.faults import faults_of

    layout = layout_from(scene)
    try:
        if pddl:
            refusals = problem_of(pddl, layout, relations).flaws
        else:
            refusals = load(scene, relations=relations).flaws if layout.goal else ()
    except InputError as refusal:
        refusals = (refusal,)
    # A problem that loads may well have a body that hangs in the air and is never moved.
    faults = faults_of(layout, refusals) if refusals or not pddl else []
    _show(_title(layout, pddl), layout, None, faults, path, None, loop)
    return [fault.caption for fault in faults]


def _show(
    title: str,
    layout: Layout,
    solution: Solution | None,
    faults: list[Highlight],
    path: PathLike | None,
    speed: float | None,
    loop: bool,
) -> None:
    from gnpp.viewer.blame import overview

    if path is None:
        from gnpp.viewer.window import play

        play(layout, solution, overview(layout, solution, faults), speed or 1.0, loop)
    elif (suffix := Path(path).suffix.lower()) in (".html", ".htm"):
        from gnpp.viewer.page import page_of

        write_whole(path, page_of(title, layout, solution, faults))
    else:
        from gnpp.viewer.pictures import gif_of, mp4_of, png_of

        animate = {".gif": gif_of, ".mp4": mp4_of}.get(suffix)
        shown = (layout, solution, overview(layout, solution, faults))
        write_whole(path, animate(*shown, speed) if animate else png_of(*shown))


def _title(layout: Layout, pddl: Pddl | None) -> str:
    text = re.sub(";.*", "", pddl.problem_text) if pddl else ""
    found = re.search(r"\(\s*problem\s+([^\s()]+)", text, re.IGNORECASE)
    return found[1] if found else layout.file.stem if layout.file else "gnpp"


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
