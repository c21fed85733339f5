"""A problem with robots: the PDDL files and the scene, read and checked against each other."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from gnpp.base.errors import InputError
from gnpp.logic.facts import spell
from gnpp.logic.pddl.definition import Pddl
from gnpp.scene.layout import Layout

if TYPE_CHECKING:
    from gnpp.relations.bindings import Bindings


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """What `load` and `observe` give. Only `init` is public.

    `flaws` keep it from being planned for, though its stored solutions can be looked at.
    """

    pddl: Pddl
    layout: Layout
    bindings: Bindings
    flaws: tuple[InputError, ...] = ()

    @property
    def init(self) -> tuple[str, ...]:
        """The atoms that are true at the start, such as "(on a table)", in sorted order."""
        return tuple(map(spell, sorted((self.pddl.outer or self.pddl).init)))

    def __dir__(self) -> list[str]:
        """Completion offers only what is promised."""
        return ["init"]

    def __repr__(self) -> str:
        return f"<gnpp.Problem: {', '.join(self.layout.robots)} and {len(self.layout.movable)} movable bodies>"
