"""YAML and JSON as a tree that remembers its lines.

Scalars stay text until the reader asks for a number or a name. So `1e-3` is a number and `no` is a name, whatever YAML
1.1 would make of them.
"""

from __future__ import annotations

import math
import os
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from gnpp.base.arrays import Array
from gnpp.base.errors import InputError, unknown
from gnpp.base.files import read_text

MAX_NESTING = 32
MAX_VALUES = 200_000
NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


@dataclass(frozen=True)
class Entry:
    """A value, and where it stands. `path` holds the keys that lead to it."""

    value: str | list[Entry] | dict[str, Entry]
    file: Path | None = None
    line: int | None = None
    path: str = ""

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}: {cause}" if self.path else cause, self.file, self.line)

    def mapping(self) -> dict[str, Entry]:
        """Its entries by lower-case key. Nothing at all counts as an empty mapping."""
        if self.value in ("", "~", "null"):
            return {}
        if not isinstance(self.value, dict):
            raise self._expected("keys with values")
        return {
            key.lower(): replace(entry, path=f"{self.path}.{key}" if self.path else key)
            for key, entry in self.value.items()
        }

    def fields(self, required: Collection[str] = (), optional: Collection[str] = ()) -> dict[str, Entry]:
        fields = self.mapping()
        for key, entry in fields.items():
            if key not in required and key not in optional:
                raise replace(entry, path=self.path).error(unknown("key", key, [*required, *optional]))
        for key in required:
            if key not in fields:
                raise self.error(f"'{key}' is missing")
        return fields

    def items(self, count: int | None = None, of: str = "values") -> list[Entry]:
        if not isinstance(self.value, list) or count not in (None, len(self.value)):
            raise self._expected(f"a list of {of}" if count is None else f"a list of {count} {of}")
        return [replace(entry, path=self.path) for entry in self.value]

    def text(self) -> str:
        if not isinstance(self.value, str) or not self.value:
            raise self._expected("a name")
        return self.value

    def choice(self, kind: str, valid: Collection[str]) -> str:
        """The one of `valid` that it names, in any letter case."""
        name = self.text()
        for candidate in (name, *(other for other in valid if other.lower() == name.lower())):
            if candidate in valid:
                return candidate
        raise self.error(unknown(kind, name, valid))

    def number(self, *, above: float = -math.inf, least: float = -math.inf, most: float = math.inf) -> float:
        if not (isinstance(self.value, str) and NUMBER.fullmatch(self.value) and math.isfinite(float(self.value))):
            raise self._expected("a finite number")
        number = float(self.value)
        if number <= above:
            raise self._expected(f"a number above {above:g}")
        if not least <= number <= most:
            raise self._expected(f"at least {least:g}" if number < least else f"at most {most:g}")
        return number

    def numbers(self, count: int, **bounds: float) -> Array:
        return np.array([entry.number(**bounds) for entry in self.items(count, "numbers")])

    def _expected(self, what: str) -> InputError:
        if isinstance(self.value, str):
            found = repr(self.value[:40]) if self.value else "nothing"
        else:
            found = f"a list of {len(self.value)}" if isinstance(self.value, list) else "keys with values"
        return self.error(f"expected {what}, found {found}")


def entry_of(data: Any, depth: int = 0) -> Entry:
    """The tree for Python data, as if it had been read from a file."""
    if depth > MAX_NESTING:
        raise InputError(f"values are nested more than {MAX_NESTING} deep")
    if isinstance(data, Mapping):
        entries: dict[str, Entry] = {}
        for key, value in data.items():
            if value is not None:
                entries[str(key)] = entry_of(value, depth + 1)
        return Entry(entries)
    if hasattr(data, "tolist"):
        data = data.tolist()
    if isinstance(data, list | tuple):
        return Entry([entry_of(value, depth + 1) for value in data])
    return Entry(os.fspath(data) if isinstance(data, os.PathLike) else str(data))


def read_document(file: Path) -> Entry:
    text = read_text(file)
    try:
        return _Composer(text, file).document()
    except yaml.MarkedYAMLError as fault:
        mark = fault.problem_mark or fault.context_mark
        line = mark.line + 1 if mark else None
        cause = f"is not valid YAML: {fault.problem}"
        if fault.context and fault.context_mark and fault.context_mark.line + 1 != line:
            cause += f" ({fault.context} that begins in line {fault.context_mark.line + 1})"
        written = "".join(text.split("\n")[mark.line : mark.line + 1]) if mark else ""
        if re.match(r" *\t", written):
            cause += "; indent with spaces, not tabs"
        elif written.strip():
            cause += f": {written.strip()[:80]!r}"
        raise InputError(cause, file, line) from None
    except yaml.reader.ReaderError as fault:
        line = text.count("\n", 0, max(text.find(chr(max(fault.character, 0))), 0)) + 1
        raise InputError(f"is not valid YAML: {fault.reason}", file, line) from None


class _Composer:
    """Builds the tree from the parser's events, so that it can stop as soon as a limit is passed."""

    def __init__(self, text: str, file: Path) -> None:
        # A Windows code page read as Latin-1 leaves control characters for its dashes and quotes, which YAML refuses.
        text = re.sub("[\x80-\x9f]", lambda found: found[0].encode("latin-1").decode("cp1252", "replace"), text)
        text = text.replace("\xa0", " ")  # Text copied from a web page has no-break spaces.
        self.events: Iterator[Any] = iter(yaml.parse(text, _LOADER))
        self.file = file
        self.anchors: dict[str, tuple[Entry, int]] = {}
        self.count = 0

    def document(self) -> Entry:
        root = None
        for event in self.events:
            if isinstance(event, yaml.NodeEvent):
                entry = self._entry(event, 0)
                if entry.value == "":
                    continue
                if root is not None:
                    raise entry.error("a second document begins here; a file holds one")
                root = entry
        if root is None:
            raise InputError("is empty", self.file)
        return root

    def _entry(self, event: Any, depth: int) -> Entry:
        entry, before = Entry("", self.file, event.start_mark.line + 1), self.count
        if depth > MAX_NESTING:
            raise entry.error(f"values are nested more than {MAX_NESTING} deep")
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise entry.error(unknown("anchor", event.anchor, self.anchors))
            anchored, size = self.anchors[event.anchor]
            self._count(size, entry)
            return anchored
        self._count(1, entry)
        if event.tag and event.tag.removeprefix("tag:yaml.org,2002:") not in ("str", "int", "float", "seq", "map"):
            raise entry.error(f"the YAML tag '{event.tag}' is not supported; write plain numbers, lists and names")
        if isinstance(event, yaml.ScalarEvent):
            entry = replace(entry, value=event.value)
        else:
            children = []
            while not isinstance(inner := next(self.events), yaml.CollectionEndEvent):
                children.append(self._entry(inner, depth + 1))
            entry = replace(entry, value=children if isinstance(event, yaml.SequenceStartEvent) else _paired(children))
        if event.anchor:
            self.anchors[event.anchor] = entry, self.count - before
        return entry

    def _count(self, values: int, place: Entry) -> None:
        self.count += values
        if self.count > MAX_VALUES:
            raise place.error(f"holds more than the limit of {MAX_VALUES} values, with aliases expanded")


def _paired(children: list[Entry]) -> dict[str, Entry]:
    own: dict[str, tuple[str, Entry]] = {}
    merged: dict[str, tuple[str, Entry]] = {}
    for key, value in zip(children[::2], children[1::2]):
        name = key.text()
        if name == "<<":
            for source in reversed(value.value if isinstance(value.value, list) else [value]):
                merged |= {other: (other, entry) for other, entry in source.mapping().items()}
        elif name.lower() in own:
            raise key.error(f"'{name}' is given twice, first in line {own[name.lower()][1].line}")
        else:
            own[name.lower()] = name, replace(value, line=key.line)
    return dict((merged | own).values())
