"""What PDDL atoms mean in the scene."""

from __future__ import annotations

from collections.abc import Iterable

from gnpp.logic.facts import Atom
from gnpp.scene.layout import Binding, Layout


class Bindings:
    def __init__(self, layout: Layout) -> None:
        self._by_predicate: dict[str, list[Binding]] = {}
        for binding in layout.bindings:
            self._by_predicate.setdefault(binding.atom[0], []).append(binding)
        self._known: dict[Atom, tuple[Atom, ...]] = {}

    def relations_of(self, atom: Atom) -> tuple[Atom, ...]:
        """The relations that hold while `atom` is true: ("holding", "left", "a") gives (("grasp", "left", "a"),)."""
        if atom not in self._known:
            matches = (applied(binding, atom) for binding in self._by_predicate.get(atom[0], ()))
            self._known[atom] = tuple(dict.fromkeys(relation for relation in matches if relation))
        return self._known[atom]

    def relations_in(self, state: Iterable[Atom]) -> dict[Atom, Atom]:
        """Every relation that holds in `state`, in sorted order, with the (first) atom that causes it."""
        bound = (atom for atom in state if atom[0] in self._by_predicate)
        causes: dict[Atom, Atom] = {}
        for relation, cause in sorted((found, atom) for atom in bound for found in self.relations_of(atom)):
            causes.setdefault(relation, cause)
        return causes


def applied(binding: Binding, atom: Atom) -> Atom | None:
    """The binding's relation for `atom`, if the binding matches it."""
    if len(binding.atom) != len(atom):
        return None
    values: dict[str, str] = {}
    for word, name in zip(binding.atom, atom):
        if (values.setdefault(word, name) if word.startswith("?") else word) != name:
            return None
    return tuple(values.get(word, word) for word in binding.relation)
