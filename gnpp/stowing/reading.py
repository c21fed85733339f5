"""The shelf file, or the same keys as Python data."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gnpp.base.errors import InputError
from gnpp.base.files import PathLike
from gnpp.scene.reading.document import Entry, entry_of, read_document
from gnpp.stowing.shelf import Book, Shelf, Size, left_to_right
from gnpp.stowing.stability import find_misplaced

_ROUNDING = 3e-4  # Metres by which a given pose may be off.
_MOST_BOOKS = 200
_LENGTH = {"above": 0.0, "least": 1e-3, "most": 100.0}


def read_shelf(source: PathLike | Mapping[str, Any]) -> Shelf:
    if not isinstance(source, Mapping | str | os.PathLike):
        raise InputError(f"a shelf is a path or a dictionary, not {type(source).__name__}")
    root = entry_of(source) if isinstance(source, Mapping) else read_document(Path(source))
    version = root.mapping().get("format")
    if version and version.number() != 1:
        raise version.error(f"this version of gnpp reads format 1, not {version.value}")
    fields = root.fields(("shelf", "friction", "insert"), ("format", "books"))
    frame = fields["shelf"].fields(("width", "height"))
    stored = _by_name(fields["books"]) if "books" in fields else {}
    new = _by_name(fields["insert"])
    if not new:
        raise fields["insert"].error("names no book")
    if len(stored) + len(new) > _MOST_BOOKS:
        raise root.error(f"holds {len(stored) + len(new)} books; the limit is {_MOST_BOOKS}")
    for name, entry in new.items():
        if name.lower() in map(str.lower, stored):
            raise entry.error(f"{name} is already the name of a stored book")
    shelf = Shelf(
        frame["width"].number(**_LENGTH),
        frame["height"].number(**_LENGTH),
        fields["friction"].number(least=0, most=10),
        left_to_right({name: _book(entry) for name, entry in stored.items()}),
        {name: _size(entry.fields(("size",))["size"]) for name, entry in new.items()},
    )
    if fault := find_misplaced(shelf, shelf.books, _ROUNDING):
        raise InputError(fault.cause, root.file, stored[fault.book].line)
    return shelf


def _by_name(books: Entry) -> dict[str, Entry]:
    """The entries under the names as the user spelt them, which the answer repeats."""
    entries = books.mapping()
    names = list(books.value) if isinstance(books.value, dict) else []
    if len(names) != len(entries):
        raise books.error("two names differ only in letter case")
    return {name: entries[name.lower()] for name in names}


def _book(entry: Entry) -> Book:
    fields = entry.fields(("size", "position"), ("angle",))
    x, z = fields["position"].numbers(2).tolist()
    return Book(_size(fields["size"]), (x, z), fields["angle"].number() if "angle" in fields else 0.0)


def _size(entry: Entry) -> Size:
    width, height = entry.numbers(2, **_LENGTH).tolist()
    return width, height
