"""Atoms, facts and patterns: how the other layers speak of logical states without knowing their SAS+ encoding."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

Atom = tuple[str, ...]
"""A ground atom or action in lower case: ("on", "a", "table")."""

State = frozenset[Atom]
"""All atoms that are true, static and derived ones too."""


def spell(atom: Atom) -> str:
    return f"({' '.join(atom)})"


class Fact(NamedTuple):
    """`atom` has the truth value `holds`; with `always`, it has had it in every state since the initial one.

    `always` tells a block that was never moved from one that was put back on the same table.
    """

    atom: Atom
    holds: bool = True
    always: bool = False

    def is_true(self, states: Sequence[State], index: int) -> bool:
        return all((self.atom in state) == self.holds for state in states[0 if self.always else index : index + 1])

    def __str__(self) -> str:
        literal = spell(self.atom) if self.holds else f"(not {spell(self.atom)})"
        return f"(always {literal})" if self.always else literal


@dataclass(frozen=True)
class Pattern:
    """A sequence of partial states p_0 .. p_L that no plan may contain.

    A plan contains it if consecutive states match p_0 .. p_L in order. Where `waits[l]` is set, p_l may match a run of
    one or more states, so that unrelated actions in between do not hide the pattern.
    """

    steps: tuple[frozenset[Fact], ...]
    waits: tuple[bool, ...]

    def occurs_in(self, states: Sequence[State]) -> bool:
        matched: set[int] = set()
        for index in range(len(states)):
            candidates = {0} | {step + 1 for step in matched} | {step for step in matched if self.waits[step]}
            matched = {s for s in candidates if all(fact.is_true(states, index) for fact in self.steps[s])}
            if len(self.steps) - 1 in matched:
                return True
        return False


@dataclass(frozen=True)
class Plan:
    """Ground actions, and the states before the first and after each."""

    actions: tuple[Atom, ...]
    states: tuple[State, ...]
