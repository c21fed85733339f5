"""A problem with robots: the PDDL files and the scene, read and checked against each other."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from gnpp.files import PathLike
from gnpp.logic.pddl import Pddl, read_pddl
from gnpp.robotics.bindings import Bindings
from gnpp.robotics.layout import Layout
from gnpp.robotics.reading import read_layout


@dataclass(frozen=True, eq=False)
class Problem:
    """`relations` holds the user's own relations by name."""

    pddl: Pddl
    layout: Layout
    bindings: Bindings
    relations: dict[str, Any] = field(default_factory=dict)


def load(domain: PathLike, problem: PathLike, scene: PathLike, *, relations: Iterable[Any] = ()) -> Problem:
    pddl, layout = read_pddl(domain, problem), read_layout(scene)
    return Problem(pddl, layout, Bindings(layout), {relation.name: relation for relation in relations})
