"""One insertion in the simulated cell, and how it ended."""

from __future__ import annotations

import time
from dataclasses import dataclass

import numpy as np

from gnpp.base.bullet import private_client
from gnpp.stowing.execution.admittance import Admittance
from gnpp.stowing.execution.cell import BOOK_MASS, GRAVITY, PERIOD, InsertionStation
from gnpp.stowing.execution.path import plan_path
from gnpp.stowing.shelf import LYING, Book, Shelf

FORCE_LIMIT = 60.0
# Across, into and up the shelf. Stiff upwards, or a neighbour would press the book onto the floor.
_MASS, _DAMPING, _STIFFNESS = 4.0, np.array([400.0, 400.0, 2000.0]), np.array([2000.0, 1000.0, 30000.0])
_SETTLING = 1.0
_RETREAT = 0.08
_FLAT_WITHIN = np.radians(2)
_ANGLE_WITHIN = np.radians(10)
_PLACE_WITHIN = 0.02


@dataclass(frozen=True)
class Trial:
    """`faults` has a line for each book that did not end as planned. `peak_force` is in newtons."""

    books: dict[str, Book]
    faults: list[str]
    peak_force: float

    @property
    def jammed(self) -> bool:
        return self.peak_force > FORCE_LIMIT

    @property
    def succeeded(self) -> bool:
        return not self.jammed and not self.faults


def carry_out(shelf: Shelf, name: str, planned: dict[str, Book], window: bool = False) -> Trial:
    """Insert the book `name` among `shelf.books`. The arm stops for good if the force passes `FORCE_LIMIT`."""
    path = plan_path(shelf, shelf.books, planned[name], PERIOD)
    sliding = shelf.friction * BOOK_MASS * GRAVITY
    with private_client(window) as bullet:
        if window:
            bullet.configureDebugVisualizer(bullet.COV_ENABLE_GUI, False)
            bullet.resetDebugVisualizerCamera(1.0, 30, -15, (shelf.width / 2, 0, shelf.height / 2))
        cell, control, peak = InsertionStation(bullet, shelf, shelf.books), Admittance(_MASS, _DAMPING, _STIFFNESS), 0.0

        def wait() -> None:
            began = time.monotonic()
            cell.step()
            if window:
                time.sleep(max(0.0, began + PERIOD - time.monotonic()))

        cell.hold(name, planned[name].size, path[0].position, path[0].rotation)
        for position, rotation, push in path:
            peak = max(peak, float(np.linalg.norm(cell.force)))
            if peak > FORCE_LIMIT:
                return Trial(cell.books(), _faults(cell, planned), peak)
            reached = position + control.step(cell.force, -sliding * push, PERIOD)
            cell.command(reached, rotation)
            wait()
        cell.release()
        for back in np.linspace(0, _RETREAT, round(_SETTLING / PERIOD)):
            cell.command(reached - [0, back, 0], rotation)
            wait()
        return Trial(cell.books(), _faults(cell, planned), peak)


def stands(shelf: Shelf, books: dict[str, Book]) -> bool:
    """Whether books that are set down at these poses keep them, with no arm about."""
    with private_client() as bullet:
        cell = InsertionStation(bullet, shelf, books)
        for _ in range(round(_SETTLING / PERIOD)):
            cell.step()
        return not _faults(cell, books)


def _faults(cell: InsertionStation, planned: dict[str, Book]) -> list[str]:
    faults = []
    for name, book in cell.books().items():
        goal, flat = planned[name], round(book.angle / LYING) * LYING
        stance = (book._replace(angle=flat) if abs(book.angle - flat) <= _FLAT_WITHIN else book).stance
        turn, shift = abs(book.angle - goal.angle), np.linalg.norm(np.subtract(book.position, goal.position))
        if stance != goal.stance:
            faults.append(f"{name} is {stance}, not {goal.stance}")
        elif turn > _ANGLE_WITHIN or shift > _PLACE_WITHIN:
            faults.append(f"{name} is {1000 * shift:.0f} mm and {np.degrees(turn):.0f}° off")
        elif cell.protrusion(name) > _PLACE_WITHIN:
            faults.append(f"{name} sticks out by {1000 * cell.protrusion(name):.0f} mm")
    return faults
