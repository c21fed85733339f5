"""Checking users' relations and the names that relations get, and the forest of parents that they make."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

from gnpp.base.errors import InputError, unknown
from gnpp.base.user_code import Guarded, require_call
from gnpp.logic.facts import Atom, spell
from gnpp.relations import BUILT_IN, REST
from gnpp.relations.arms import is_at, is_outside
from gnpp.relations.relation import ARGUMENTS, Relation
from gnpp.scene.layout import Layout

OwnRelations = Mapping[str, Relation]
"""The user's relations by name."""


def own_relations(relations: Iterable[Relation]) -> dict[str, Relation]:
    """Checked, and made so that a mistake in their code is reported as the user's."""
    given: dict[str, Relation] = {}
    for relation in relations if isinstance(relations, Iterable) else [relations]:
        if not isinstance(relation, Relation):
            raise InputError(f"expected a gnpp.Relation, not {type(relation).__name__}")
        name = relation.name.lower()
        if given.setdefault(name, relation) is not relation or name in BUILT_IN:
            raise InputError(f"there is already a relation named '{name}'")
    return {name: _checked(name, relation) for name, relation in given.items()}


def _checked(name: str, relation: Relation) -> Relation:
    if isinstance(relation.residual, Guarded) or is_at(relation) or is_outside(relation):
        return relation
    what, kinds = f"the relation '{name}'", relation.arguments
    if not re.fullmatch(r"[^\s()?]+", name):
        raise InputError(f"{what} needs a name of one word, as in PDDL")
    if not kinds:
        raise InputError(f"{what} needs at least one argument")
    for kind in kinds:
        if kind not in ARGUMENTS:
            raise InputError(f"{what} has an {unknown('kind of argument', kind, ARGUMENTS)}")
    if relation.carries and tuple(relation.carries) not in set(itertools.permutations(range(len(kinds)), 2)):
        raise InputError(f"`carries` of {what} must give the positions of two of its arguments")
    if relation.relative and not (relation.carries and len(kinds) == 2):
        raise InputError(f"{what} can only be `relative` if it has two arguments and `carries`")
    require_call(relation.residual, what, len(kinds))
    return replace(relation, name=name, residual=Guarded(relation.residual, what))


def names_by_kind(layout: Layout) -> dict[str, frozenset[str]]:
    movable = frozenset(layout.movable)
    return {
        "robot": frozenset(layout.robots),
        "robot with a base": frozenset(name for name, robot in layout.robots.items() if robot.mobile),
        "body": frozenset(layout.bodies),
        "zone": frozenset(name for name, body in layout.bodies.items() if body.is_zone),
        "target": frozenset(layout.targets),
        "movable body": movable,
        "movable body with a tip": frozenset(name for name in movable if layout.bodies[name].tip is not None),
        "body, region or target": frozenset([*layout.bodies, *layout.regions, *layout.targets]),
        "name": frozenset([*layout.robots, *layout.bodies, *layout.regions, *layout.targets]),
    }


def misnamed(name: str, kind: str, names: Mapping[str, frozenset[str]]) -> str | None:
    """Why `name` cannot stand where a `kind` is needed."""
    if name in names[kind]:
        return None
    if name in names["name"]:
        return f"'{name}' is not a {kind} in the scene"
    return "the scene has an " + unknown(kind, name, names[kind])


def child_and_parent(relation: Atom, own: OwnRelations) -> tuple[str, str] | None:
    """The body that a relation holds, and the robot, body, region or target that holds it."""
    return (own.get(relation[0]) or BUILT_IN[relation[0]]).link(relation)


class Tangle(Exception):
    """Relations that give a body two parents, or make it carry itself."""

    def __init__(self, message: str, relation: Atom) -> None:
        super().__init__(message)
        self.relation = relation


def parents_in(relations: Iterable[Atom], own: OwnRelations) -> dict[str, str]:
    """Each body's parent, as its relation names it; of several supports, the first. Raises Tangle."""
    parents: dict[str, str] = {}
    reasons: dict[str, Atom] = {}
    for relation in relations:
        if link := child_and_parent(relation, own):
            child = link[0]
            if child in parents and REST.matches(relation) and REST.matches(reasons[child]):
                continue
            if child in parents:
                both = f"{spell(reasons[child])} and {spell(relation)}"
                raise Tangle(f"{child} has two parents at once: {both}", relation)
            parents[child], reasons[child] = link[1], relation
    return parents


def supports_in(relations: Iterable[Atom]) -> dict[str, list[str]]:
    """What each body rests on."""
    supports: dict[str, list[str]] = {}
    for _, body, support in filter(REST.matches, relations):
        supports.setdefault(body, []).append(support)
    return supports


def loads_in(layout: Layout, relations: Iterable[Atom], own: OwnRelations) -> dict[str, list[str]]:
    """For each body with a parent: itself and all that it carries. Raises Tangle."""
    relations = list(relations)
    parents = parents_in(relations, own)
    for name, supports in supports_in(relations).items():
        if len({layout.body_of(support) for support in supports} - layout.targets.keys()) < len(supports) > 1:
            first, second = (REST.of(name, support) for support in supports[:2])
            raise Tangle(f"{name} has two parents at once: {spell(first)} and {spell(second)}", second)
    loads = {name: [name] for name in parents}
    for name in parents:
        chain = [name]
        while (parent := layout.body_of(parents[chain[-1]])) in parents:
            if parent in chain:
                closing = next(r for r in relations if child_and_parent(r, own) == (parent, parents[parent]))
                raise Tangle(f"{parent} is carried by itself: {' on '.join([*chain, parent])}", closing)
            loads[parent].append(name)
            chain.append(parent)
    return loads
