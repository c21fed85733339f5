"""Fitting more books on a crowded shelf, while the stored ones move as little as they can."""

from __future__ import annotations

import importlib
import math
from collections.abc import Callable, Mapping
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

from gnpp.errors import InputError, unknown
from gnpp.files import PathLike
from gnpp.run import OutOfTime, Progress, Run

if TYPE_CHECKING:
    from gnpp.solution import Status
    from gnpp.stowing.answer import Answer
    from gnpp.stowing.shelf import Book, Shelf

ENGINES = ("admm", "mpcc")


def stow(
    shelf: PathLike | Mapping[str, Any],
    *,
    engine: str = "admm",
    seed: int = 0,
    timeout: float = 100,
    progress: Callable[[Progress], None] | None = None,
) -> Answer:
    """Insert a shelf's new books one after another. `shelf` is a file, or a dictionary with the same keys.

    The answer is `solved` only if the books stand after every insertion. Bad input raises `InputError`.
    """
    from gnpp.stowing.answer import Answer
    from gnpp.stowing.reading import read_shelf

    if engine not in ENGINES:
        raise InputError(unknown("engine", engine, ENGINES))
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"the seed must be a whole number of at least 0, not {seed!r}")
    if not isinstance(timeout, Real) or not timeout > 0:
        raise InputError(f"the timeout must be a positive number of seconds, not {timeout!r}")
    run = Run(int(seed), timeout, progress)
    problem = read_shelf(shelf)
    steps: dict[str, dict[str, Book]] = {}
    status, explanation = _insert_all(problem, engine, run, steps)
    return Answer(status, engine, problem, steps, run.stats(), explanation)


def _insert_all(shelf: Shelf, engine: str, run: Run, steps: dict[str, dict[str, Book]]) -> tuple[Status, str]:
    from gnpp.stowing.insertion import Insertion
    from gnpp.stowing.room import too_full, too_large
    from gnpp.stowing.stability import find_unbalanced

    if reasons := [reason for name in shelf.insert if (reason := too_large(shelf, name))]:
        return "no_plan", "\n".join(reasons)
    lines, stored = [], shelf.books
    if fault := find_unbalanced(shelf, stored):
        lines.append(f"The books do not stand as they are given: {fault.cause}.")
    solve = importlib.import_module(f"gnpp.stowing.{engine}").solve
    for name in shelf.insert:
        insertion = Insertion(shelf, stored, name)
        try:
            books = solve(insertion, run)
            reason = None if books else too_full(insertion, run)
        except OutOfTime:
            return "timeout", "\n".join([*lines, f"The time ran out before a place for {name} was found."])
        if reason:
            return "no_plan", "\n".join([*lines, reason])
        if not books:
            lines.append(f"Gave up on {name}: there is room, but {engine} found no poses in which all books stand.")
            return "timeout", "\n".join(lines)
        lines += _describe(insertion.describe(list(books).index(name)), books[name], stored, books)
        steps[name] = stored = books
    return "solved", "\n".join(lines)


def _describe(place: str, new: Book, before: dict[str, Book], after: dict[str, Book]) -> list[str]:
    lines = [f"Insert {place}, {new.stance}, at x = {new.position[0]:.3f} m."]
    for name, old in before.items():
        shift, turn = 1000 * (after[name].position[0] - old.position[0]), math.degrees(after[name].angle - old.angle)
        changes = []
        if abs(shift) >= 0.05:
            changes.append(f"moves {abs(shift):.1f} mm {'right' if shift > 0 else 'left'}")
        if abs(turn) >= 0.05:
            changes.append(f"turns {abs(turn):.1f}° {'counter-clockwise' if turn > 0 else 'clockwise'}")
        if changes:
            lines.append(f"  {name} {' and '.join(changes)}; it ends {after[name].stance}.")
    return lines
