"""Lists of problems: the bundled one, and users' own in the same format."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from gnpp.base.bundled import bundled_problems
from gnpp.base.errors import InputError, unknown
from gnpp.base.files import read_text, shipped
from gnpp.scene.reading.document import Entry, read_document

if TYPE_CHECKING:
    from gnpp.relations.custom import Relation
    from gnpp.scene.problem import Problem

_SUFFIXES = (".yaml", ".yml", ".json")
_OTHER_KEYS = ("problem", "scene", "group", "engine", "actions", "paper_seconds", "blame")


class Listed(NamedTuple):
    """`engine` is the one to use where none is chosen. `files` are the domain, the problem and the scene."""

    name: str
    group: str
    engine: str
    files: tuple[Path, ...]
    paper_seconds: float | None

    @property
    def is_bundled(self) -> bool:
        return self.files[2].is_relative_to(shipped("domains"))

    def load(self, relations: Iterable[Relation] = ()) -> Problem:
        from gnpp.checking.loading import load

        return load(*self.files, relations=relations)

    def digest(self, problem: Problem) -> str:
        """Changes with the three files, and with the URDFs and meshes behind them."""
        layout, digest = problem.layout, hashlib.sha256()
        for file in (*self.files, *(robot.urdf for robot in layout.robots.values())):
            digest.update(read_text(file).encode())
        solids = [body.shape.pieces for body in layout.bodies.values()]
        for pieces in (*solids, *(link.pieces for robot in layout.robots.values() for link in robot.links)):
            digest.update(b"".join(piece.vertices.round(9).tobytes() for piece in pieces))
        return digest.hexdigest()


def read_list(file: Path) -> dict[str, Listed]:
    entries = read_document(file).mapping()
    if not entries:
        raise InputError("lists no problem", file)
    return {name: _listed(name, entry, file.parent) for name, entry in entries.items()}


def bundled_list() -> dict[str, Listed]:
    return {name: Listed(name, *entry) for name, entry in bundled_problems().items()}


def choose(words: Sequence[str]) -> list[Listed]:
    """Each word is a file with a list, a problem or a group. A list counts whole unless other words pick from it."""
    files = [Path(word) for word in words if word.lower().endswith(_SUFFIXES)]
    names = [word.lower() for word in words if not word.lower().endswith(_SUFFIXES)]
    own: dict[str, Listed] = {}
    for file in files:
        for name, listed in read_list(file).items():
            if own.setdefault(name, listed) != listed:
                raise InputError(f"another list already has a problem named '{name}'", file)
    known = bundled_list() | own
    chosen: dict[str, Listed] = {}
    for name in names:
        if not (matches := {each.name: each for each in known.values() if name in (each.name, each.group)}):
            groups = (each.group for each in known.values() if each.group)
            raise InputError(unknown("problem or group", name, [*known, *groups]))
        chosen |= matches
    return list((chosen if chosen.keys() & own.keys() else own | chosen).values())


def _listed(name: str, entry: Entry, folder: Path) -> Listed:
    fields = entry.fields(["domain"], _OTHER_KEYS)

    def text(key: str, default: str) -> str:
        return fields[key].text() if key in fields else default

    domain, problem, scene = (
        text("domain", ""),
        text("problem", f"{name}/problem.pddl"),
        text("scene", f"{name}/scene.yaml"),
    )
    seconds = fields["paper_seconds"].number(above=0) if "paper_seconds" in fields else None
    files = folder / domain, folder / problem, folder / scene
    return Listed(name, text("group", "").lower(), text("engine", "gnpp"), files, seconds)
