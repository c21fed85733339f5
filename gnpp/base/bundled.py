"""The problems that ship with the package."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import yaml

from gnpp.base.errors import InputError, unknown
from gnpp.base.files import read_text, shipped

_FILES = ("problem.pddl", "scene.yaml")


class Bundled(NamedTuple):
    group: str
    engine: str
    files: tuple[Path, ...]
    """The domain, the problem and the scene."""
    paper_seconds: float | None

    @property
    def summary(self) -> str:
        first = read_text(self.files[1]).partition("\n")[0]
        return first.lstrip("; ") if first.startswith(";") else ""


def bundled_problems() -> dict[str, Bundled]:
    folder = shipped("domains")
    return {
        name: Bundled(
            entry["group"],
            entry.get("engine", "gnpp"),
            (folder / entry["domain"], *(folder / entry["group"] / name / file for file in _FILES)),
            entry.get("paper_seconds"),
        )
        for name, entry in yaml.safe_load(read_text(folder / "index.yaml")).items()
    }


def bundled(name: str) -> Bundled:
    problems = bundled_problems()
    if name not in problems:
        raise InputError(unknown("bundled problem", name, problems))
    return problems[name]
