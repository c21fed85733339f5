"""What `stow` answers, and its file."""

from __future__ import annotations

import json
from dataclasses import dataclass, field
from typing import Any

from gnpp.base.files import PathLike, write_whole
from gnpp.base.solution import FORMAT, Status
from gnpp.stowing.shelf import Book, Shelf, disturbance


@dataclass(frozen=True)
class ShelfSolution:
    """Where the books go, or the reason why they do not fit.

    `steps` maps each book that was inserted to the poses of all books just after that.
    """

    status: Status
    engine: str
    _shelf: Shelf = field(repr=False)
    steps: dict[str, dict[str, Book]] = field(default_factory=dict)
    stats: dict[str, Any] = field(default_factory=dict)
    explanation: str = ""

    @property
    def books(self) -> dict[str, Book]:
        """Every book's final pose, from left to right. Empty unless solved."""
        return list(self.steps.values())[-1] if self.status == "solved" else {}

    @property
    def cost(self) -> float | None:
        """How far the stored books have moved in the end: Σ |Δposition|² + 0.0045 |ΔR|², in square metres."""
        return disturbance(self._shelf.books, self.books) if self.status == "solved" else None

    def save(self, path: PathLike) -> None:
        """Write the answer file, whole or not at all."""
        content: dict[str, Any] = {"format": FORMAT, "status": self.status, "engine": self.engine}
        if self.status == "solved":
            content |= {"books": _poses(self.books), "cost": self.cost}
        content["steps"] = [{"insert": name, "books": _poses(books)} for name, books in self.steps.items()]
        content |= {"stats": self.stats, "explanation": self.explanation}
        write_whole(path, json.dumps(content, ensure_ascii=False, allow_nan=False) + "\n")

    def save_picture(self, path: PathLike) -> None:
        """Draw the shelf before and after each insertion, as PNG, SVG or PDF by the path's ending."""
        from gnpp.stowing.picture import save_picture

        save_picture(path, self._shelf, {f"With {name}": books for name, books in self.steps.items()})


def _poses(books: dict[str, Book]) -> dict[str, Any]:
    return {name: {"position": book.position, "angle": book.angle} for name, book in books.items()}
