"""The shelf from the front, one panel per state."""

import io
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from gnpp.base.errors import InputError
from gnpp.base.files import PathLike, write_whole
from gnpp.stowing.shelf import Book, Shelf, disturbance

_KINDS = ("png", "svg", "pdf")
_NEW, _MOVED, _STILL, _INK = "#f2a541", "#8fb8de", "#dcdcd6", "#33332f"
_NOTICEABLE = 0.0005**2


def picture_kind(path: PathLike) -> str:
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in _KINDS:
        raise InputError("a picture's name must end in .png, .svg or .pdf", path)
    return kind


def save_picture(path: PathLike, shelf: Shelf, states: dict[str, dict[str, Book]]) -> None:
    """The stored books, then each of `states` under its title."""
    from matplotlib.figure import Figure
    from matplotlib.patches import Patch

    kind, panels = picture_kind(path), {"Before": shelf.books} | states
    panel_height = min(8 * shelf.height / shelf.width, 3.0) + 0.6
    figure = Figure(figsize=(8, panel_height * len(panels) + 0.4), layout="constrained")
    for axes, (title, books) in zip(figure.subplots(len(panels), squeeze=False)[:, 0], panels.items()):
        axes.set(xlim=(0, shelf.width), ylim=(0, shelf.height), aspect="equal")
        axes.set_title(title, loc="left", parse_math=False)
        for name, book in books.items():
            _draw_book(axes, name, book, shelf.books.get(name))
    axes.set_xlabel("metres")
    keys = [
        Patch(facecolor=colour, label=label)
        for colour, label in ((_NEW, "new"), (_MOVED, "moved"), (_STILL, "not moved"))
    ]
    keys.append(Patch(fill=False, edgecolor=_INK, linestyle=":", label="where it was"))
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)
    content = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(content, format=kind, dpi=110)
    write_whole(path, content.getvalue())


def _draw_book(axes: Any, name: str, book: Book, before: Book | None) -> None:
    colour = _STILL if before else _NEW
    if before and disturbance({name: before}, {name: book}) > _NOTICEABLE:
        colour = _MOVED
        axes.fill(*before.corners.T, fill=False, edgecolor=_INK, linestyle=":", linewidth=0.8, zorder=2)
    axes.fill(*book.corners.T, facecolor=colour, edgecolor=_INK, linewidth=0.8)
    along_spine = (np.degrees(book.angle) + 5) % 180 - 95
    axes.text(*book.position, name, rotation=along_spine, ha="center", va="center", color=_INK, parse_math=False)
