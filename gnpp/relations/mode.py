"""What one logical state means in the scene: its relations, and the forest of parents that they make."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from gnpp.logic.facts import Atom
from gnpp.relations.base import GroundRelation, Objection
from gnpp.scene.layout import Layout


class Hold(NamedTuple):
    """`relation` makes `child` rigid with `parent`, because `atom` is true."""

    relation: GroundRelation
    atom: Atom
    parent: str
    child: str

    @classmethod
    def of(cls, relation: GroundRelation, atom: Atom) -> Hold:
        return cls(relation, atom, relation.parent, relation.child)


class Tangle(Exception):
    """These `holds` give a body two parents."""

    def __init__(self, message: str, holds: Sequence[Hold]) -> None:
        super().__init__(message)
        self.holds = holds


class Cycle(Tangle):
    """These `holds` make a body carry itself."""


class Mode:
    """`relations` has the atom that causes each, and `implied` are those that the scene always asks for.

    `holds` gives each body its parent; one that rests on several supports has `props` too. `loads` has each such body
    with all that it carries. Since the first of the `previous` modes, the `unmoved` bodies have had the same hold, or
    none, and the robots in `has_driven` were free to drive. Raises Tangle.
    """

    def __init__(
        self,
        layout: Layout,
        relations: Mapping[GroundRelation, Atom],
        implied: Sequence[GroundRelation] = (),
        previous: Mode | None = None,
    ) -> None:
        self.layout, self.relations, self.implied = layout, relations, implied
        self.driving = {driver for relation in relations if (driver := relation.driver)}
        self.holds: dict[str, Hold] = {}
        self.props: dict[str, list[Hold]] = {}
        for relation, atom in relations.items():
            if relation.carries:
                self._add(Hold.of(relation, atom))
        self.loads = {name: [name] for name in self.holds}
        for name, hold in self.holds.items():
            for below in list(self.chain(hold))[1:]:
                self.loads[below.child].append(name)
        self.unmoved, self.has_driven = frozenset(layout.bodies), frozenset[str]()
        if previous:
            self.unmoved = previous.unmoved.difference(self.switched_since(previous))
            self.has_driven = previous.has_driven | previous.driving

    def switched_since(self, previous: Mode) -> list[str]:
        return [name for name, hold in self.holds.items() if hold != previous.holds.get(name)]

    def chain(self, top: Hold) -> Iterator[Hold]:
        """`top`, the hold of its parent, and so on down to the world or to a robot."""
        passed, hold = list[Hold](), top
        while hold not in passed:
            yield hold
            passed.append(hold)
            if (below := self.holds.get(self.layout.body_of(hold.parent))) is None:
                return
            hold = below
        ring = passed[passed.index(hold) :]
        names = " on ".join(each.child for each in (*ring, hold))
        raise Cycle(f"{hold.child} is carried by itself: {names}", ring)

    def root(self, name: str) -> str:
        """The robot, the target or the body that a thing hangs from in the end."""
        while (name := self.layout.body_of(name)) in self.holds:
            name = self.holds[name].parent
        return name

    def all_holds(self, body: str) -> list[Hold]:
        return [self.holds[body], *self.props.get(body, ())] if body in self.holds else []

    def spanned(self, body: str) -> list[str]:
        """The supports of a body that lies across several bodies, one for each. Else nothing."""
        if body not in self.props:
            return []
        parents = (hold.parent for hold in self.all_holds(body)[::-1] if hold.parent not in self.layout.targets)
        supports = sorted({self.layout.body_of(parent): parent for parent in parents}.values())
        return supports if supports[1:] else []

    def objection_to(self, relation: GroundRelation) -> Objection | None:
        objection = relation.objection
        return None if objection and objection.if_alone and self.spanned(relation.child) else objection

    def borne_by(self, body: str) -> list[str]:
        """The body, and that part of its load whose whole weight it takes."""
        load = self.loads.get(body, [body])
        shared = {part for name in load[1:] if self.spanned(name) for part in self.loads[name]}
        return [name for name in load if name not in shared]

    def _add(self, hold: Hold) -> None:
        if (first := self.holds.setdefault(hold.child, hold)) is not hold:
            if not (first.relation.by_gravity and hold.relation.by_gravity):
                both = f"{first.relation} and {hold.relation}"
                raise Tangle(f"{hold.child} has two parents at once: {both}", [first, hold])
            self.holds[hold.child], prop = sorted([first, hold], key=lambda each: each.relation.area)
            self.props.setdefault(hold.child, []).append(prop)
