"""From PDDL atoms to the relations that they mean."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from gnpp.logic.facts import Atom
from gnpp.relations.at import At
from gnpp.relations.attach import Attach
from gnpp.relations.base import GroundRelation
from gnpp.relations.custom import Relation
from gnpp.relations.drive import Drive
from gnpp.relations.grasp import Grasping
from gnpp.relations.mode import Hold, Mode
from gnpp.relations.outside import Outside
from gnpp.relations.rest import Rest
from gnpp.relations.rest.balance import Balanced, Level, Riding, Spanning
from gnpp.relations.upright import Upright
from gnpp.scene.layout import Binding, Layout

Kind = type[GroundRelation] | Relation
"""A relation before it has arguments."""

BUILT_IN: dict[str, Kind] = {kind.name: kind for kind in (At, Attach, Drive, Grasping, Outside, Rest)}
RESERVED = frozenset(BUILT_IN) - {At.name, Outside.name}
"""A user's relation may take the place of the other two, whose names were free in release 0.1."""
# These follow from the others. With a space in them, their names cannot be those of a user's relations.
_IMPLIED: dict[str, Kind] = {kind.name: kind for kind in (Balanced, Level, Riding, Spanning, Upright)}


class Bindings:
    """`kinds` are the relations that a scene may name: ours, and the user's `own`."""

    def __init__(self, layout: Layout, own: Mapping[str, Relation] = {}) -> None:
        self.layout, self.own, self.kinds = layout, dict(own), BUILT_IN | dict(own)
        self._by_predicate: dict[str, list[Binding]] = {}
        for binding in layout.bindings:
            self._by_predicate.setdefault(binding.atom[0], []).append(binding)
        self._ground: dict[Atom, GroundRelation] = {}
        self._meanings: dict[Atom, tuple[GroundRelation, ...]] = {}
        upright = (name for name, body in layout.bodies.items() if body.upright is not None)
        self._implied = [self.ground(Upright.of(name)) for name in upright]

    def __reduce__(self) -> tuple[type[Bindings], tuple[object, ...]]:
        return Bindings, (self.layout, self.own)

    def ground(self, relation: Atom) -> GroundRelation:
        """The one object for ("rest", "a", "table")."""
        if relation not in self._ground:
            kind = self.kinds.get(relation[0]) or _IMPLIED[relation[0]]
            self._ground[relation] = kind.ground(self.layout, relation[1:])
        return self._ground[relation]

    def spelt(self, atom: Atom) -> tuple[Atom, ...]:
        """("holding", "left", "?b") gives (("grasp", "left", "?b"),). The names need not be the scene's."""
        matches = (applied(binding, atom) for binding in self._by_predicate.get(atom[0], ()))
        return tuple(dict.fromkeys(filter(None, matches)))

    def relations_of(self, atom: Atom) -> tuple[GroundRelation, ...]:
        """The relations that hold while `atom` is true."""
        if atom not in self._meanings:
            self._meanings[atom] = tuple(map(self.ground, self.spelt(atom)))
        return self._meanings[atom]

    def holds_of(self, atoms: Iterable[Atom]) -> Iterator[Hold]:
        return (Hold.of(relation, atom) for atom in atoms for relation in self.relations_of(atom) if relation.carries)

    def is_shared(self, hold: Hold) -> bool:
        """Whether its atom gives the body other holds too."""
        relations = self.relations_of(hold.atom)
        return len(relations) > 1 and sum(each.child == hold.child for each in relations) > 1

    def relations_in(self, state: Iterable[Atom]) -> dict[GroundRelation, Atom]:
        """Every relation that holds in `state`, in sorted order, with the (first) atom that causes it."""
        bound = (atom for atom in state if atom[0] in self._by_predicate)
        causes: dict[GroundRelation, Atom] = {}
        for relation, cause in sorted((found.atom, atom) for atom in bound for found in self.relations_of(atom)):
            causes.setdefault(self._ground[relation], cause)
        return causes

    def mode(self, state: Iterable[Atom], previous: Mode | None = None) -> Mode:
        """Raises Tangle."""
        return Mode(self.layout, self.relations_in(state), self._implied, previous)


def applied(binding: Binding, atom: Atom) -> Atom | None:
    """The binding's relation for `atom`, if the binding matches it."""
    if len(binding.atom) != len(atom):
        return None
    values: dict[str, str] = {}
    for word, name in zip(binding.atom, atom):
        if (values.setdefault(word, name) if word.startswith("?") else word) != name:
            return None
    return tuple(values.get(word, word) for word in binding.relation)
