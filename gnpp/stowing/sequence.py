"""A shelf's insertions one after another, and the answer in words."""

import importlib
import math

from gnpp.base.errors import stems_from
from gnpp.base.run import OutOfTime, Run
from gnpp.base.solution import Status
from gnpp.stowing.answer import ShelfSolution
from gnpp.stowing.insertion import Insertion
from gnpp.stowing.room import too_full, too_large
from gnpp.stowing.shelf import Book, Shelf
from gnpp.stowing.stability import find_unbalanced


def insert_all(shelf: Shelf, engine: str, run: Run) -> ShelfSolution:
    """`engine` names a module of this package with `solve(insertion, run)`, which gives checked poses or None."""
    steps: dict[str, dict[str, Book]] = {}
    lines: list[str] = []

    def answer(status: Status, *last_words: str) -> ShelfSolution:
        return ShelfSolution(status, engine, shelf, steps, run.stats(), "\n".join([*lines, *last_words]))

    stored, name = shelf.books, next(iter(shelf.insert))
    try:
        if reasons := [reason for each in shelf.insert if (reason := too_large(shelf, each))]:
            return answer("no_plan", *reasons)
        with run.stage("start-up"):
            if fault := find_unbalanced(shelf, stored):
                lines.append(f"The books do not stand as they are given: {fault.cause}.")
            solve = importlib.import_module(f"gnpp.stowing.{engine}").solve
        for name in shelf.insert:
            insertion = Insertion(shelf, stored, name)
            books = solve(insertion, run)
            if books is None:
                if reason := too_full(insertion, run):
                    return answer("no_plan", reason)
                return answer("timeout", f"Gave up on {name}: {engine} found no poses in which all books stand.")
            lines += _describe(insertion.describe(list(books).index(name)), books[name], stored, books)
            steps[name] = stored = books
    except Exception as error:
        if not stems_from(error, OutOfTime):
            raise
        return answer("timeout", f"The time ran out before a place for {name} was found.")
    return answer("solved")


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
