"""A scene that is built or edited in code."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml
from numpy.typing import ArrayLike

from gnpp.base.errors import InputError, unknown
from gnpp.base.files import PathLike, write_whole
from gnpp.base.notes import collecting_notes
from gnpp.scene.layout import Layout
from gnpp.scene.reading.document import NUMBER, Entry, entry_of
from gnpp.scene.reading.scene_file import FORMAT, SECTIONS, layout_of, read_scene

_FILE_KEYS = ("urdf", "mesh", "srdf", "points")
_NAME_KEYS = (
    "body",
    "tool",
    "mount",
    "joint",
    "fingers",
    "held_by",
    "may_touch",
    "prefix",
    "part_of",
    "link",
    "part",
    "drop_onto",
    "robot",
    *_FILE_KEYS,
)


class Scene:
    """Keyword arguments are the keys of the scene file (docs/formats.md), and None leaves one out.

    Each method returns the scene, so that calls can be chained. The whole is checked by `gnpp.load` and by `save`.
    Relative file names start from the folder of the loaded file, or else from the working folder.
    """

    def __init__(self, **settings: Any) -> None:
        self._file: Path | None = None
        self._folder = Path.cwd()
        self._entries: dict[str, Entry] = {}
        self.configure(format=FORMAT, **settings)

    @classmethod
    def load(cls, path: PathLike) -> Scene:
        scene = cls()
        scene._file, scene._folder = Path(path), Path(path).absolute().parent
        scene._entries |= read_scene(scene._file).mapping()
        return scene

    def add_robot(self, name: str, **keys: Any) -> Scene:
        return self._add("robots", name, keys)

    def add_fixed(self, name: str, **keys: Any) -> Scene:
        return self._add("fixed", name, keys)

    def add_movable(self, name: str, **keys: Any) -> Scene:
        return self._add("movable", name, keys)

    def add_region(self, name: str, **keys: Any) -> Scene:
        return self._add("regions", name, keys)

    def add_target(self, name: str, **keys: Any) -> Scene:
        return self._add("targets", name, keys)

    def add_zone(self, name: str, **keys: Any) -> Scene:
        return self._add("zones", name, keys)

    def bind(self, atom: str, *relations: str) -> Scene:
        """Say what `atom` means, in place of what it meant: `bind("(on ?b ?s)", "(rest ?b ?s)")`."""
        return self._put("bindings", atom, entry_of(relations[0] if len(relations) == 1 else relations))

    def configure(self, **settings: Any) -> Scene:
        """Set `goal`, `durations`, `clearance`, `speed_scale` or `may_touch`."""
        self._entries = _updated(self._entries, settings)
        return self

    def edit(self, name: str, **keys: Any) -> Scene:
        """Set or drop keys of a robot, body, region or target."""
        section = self._section_of(name)
        entry = self._section(section)[name.lower()]
        return self._put(section, name, replace(entry, value=_updated(entry.mapping(), keys)))

    def move(self, name: str, position: ArrayLike, rpy: ArrayLike | None = None) -> Scene:
        """Put a robot, body or target at a place in the world. Without `rpy` it stays turned as it is."""
        return self.edit(name, position=position, held_by=None, **({} if rpy is None else {"rpy": rpy}))

    def remove(self, name: str) -> Scene:
        return self._put(self._section_of(name), name, None)

    def save(self, path: PathLike) -> None:
        """Write the scene as YAML, without the comments of a loaded file. The files that it names are still found."""
        self._layout()
        plain = self._plain(Entry(self._entries), "", Path(path).absolute().parent)
        write_whole(
            path, yaml.safe_dump(plain, sort_keys=False, default_flow_style=None, allow_unicode=True, width=120)
        )

    def _layout(self) -> Layout:
        with collecting_notes() as notes:
            return replace(layout_of(Entry(self._entries, self._file), self._folder), notes=tuple(notes))

    def _section(self, section: str) -> dict[str, Entry]:
        return self._entries[section].mapping() if section in self._entries else {}

    def _sections_by_name(self) -> dict[str, str]:
        return {name: section for section in SECTIONS for name in self._section(section)}

    def _section_of(self, name: str) -> str:
        sections = self._sections_by_name()
        if name.lower() not in sections:
            raise InputError(unknown("name", name, sections))
        return sections[name.lower()]

    def _add(self, section: str, name: str, keys: Mapping[str, Any]) -> Scene:
        if taken := self._sections_by_name().get(str(name).lower()):
            raise InputError(f"the name '{name}' is already taken in `{taken}`")
        return self._put(section, str(name), entry_of(keys))

    def _put(self, section: str, name: str, entry: Entry | None) -> Scene:
        entries = self._section(section) | {name.lower(): entry}
        self._entries[section] = Entry({key: value for key, value in entries.items() if value})
        return self

    def _plain(self, entry: Entry, key: str, folder: Path) -> Any:
        """Numbers as numbers and names as strings, so that any YAML reader takes them as we do."""
        if isinstance(entry.value, dict):
            return {inner: self._plain(value, inner.lower(), folder) for inner, value in entry.value.items()}
        if isinstance(entry.value, list):
            return [self._plain(value, key, folder) for value in entry.value]
        if key in _FILE_KEYS and os.path.isfile(source := self._folder / entry.value.replace("\\", "/")):
            source, folder = source.parent.resolve() / source.name, folder.resolve()
            relative = not os.path.isabs(entry.value) and source.anchor == folder.anchor
            return Path(os.path.relpath(source, folder) if relative else source).as_posix()
        if key in _NAME_KEYS or not NUMBER.fullmatch(entry.value):
            return entry.value
        number = float(entry.value)
        return int(number) if number.is_integer() else number


def layout_from(scene: Scene | PathLike) -> Layout:
    if not isinstance(scene, Scene | str | os.PathLike):
        raise InputError(f"a scene is a path or a gnpp.Scene, not {type(scene).__name__}")
    return (scene if isinstance(scene, Scene) else Scene.load(scene))._layout()


def _updated(entries: dict[str, Entry], keys: Mapping[str, Any]) -> dict[str, Entry]:
    dropped = {key.lower() for key, value in keys.items() if value is None}
    return {key: entry for key, entry in (entries | entry_of(keys).mapping()).items() if key not in dropped}
