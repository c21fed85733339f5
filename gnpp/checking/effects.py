"""What the effects of the user's actions do to the bodies' parents, whatever objects the actions get."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from gnpp.base.errors import InputError
from gnpp.logic.facts import Atom, spell
from gnpp.logic.pddl.definition import Pddl
from gnpp.logic.pddl.lifted import Action, bind
from gnpp.relations.bindings import RESERVED, Bindings
from gnpp.scene.moves import Move

Case = dict[str, str]
"""The objects that some parameters stand for, or the other parameters that they equal."""


class _LiftedHold(NamedTuple):
    """In this `case`, `atom` means that `relation` holds `child`."""

    atom: Atom
    case: Case
    relation: Atom
    child: str
    by_gravity: bool


def gives_several_supports(pddl: Pddl, bindings: Bindings) -> bool:
    """Whether an action may rest one body on several supports, by an atom for each."""
    if any(any(_holds((rule.predicate, *dict(rule.parameters)), bindings)) for rule in itertools.chain(*pddl.strata)):
        return True
    for action in pddl.actions.values():
        added = [(hold, effect) for effect in action.effects if effect.adds for hold in _holds(effect.atom, bindings)]
        if any(dict(effect.parameters).keys() & ({*hold.relation} - {hold.child}) for hold, effect in added):
            return True
        holds = [hold for hold, _ in added]
        if any(first.atom != second.atom for first, second, _ in _pairs(holds, holds)):
            return True
    return False


def moves_in(pddl: Pddl, bindings: Bindings) -> dict[str, list[Move]]:
    """The actions that take a body from support to support with no holder. Raises InputError for a plain mistake."""
    derived, moves = {rule.predicate for stratum in pddl.strata for rule in stratum}, {}
    for action in pddl.actions.values():
        needed = {part.atom for part in action.precondition.conjuncts() if part.kind == "atom"}
        added = [effect.atom for effect in action.effects if effect.adds]
        ended = [effect.atom for effect in action.effects if effect.atom in needed and effect.atom not in added]
        old, new = ([hold for atom in atoms for hold in _holds(atom, bindings)] for atoms in (ended, added))
        found, fault = _moves(old, new), ""
        if any(
            _merged(a, b) is not None for x, y in itertools.combinations(found, 2) for a in x.cases for b in y.cases
        ):
            fault = "moves several bodies; give each an action of its own"
        elif old and not new and not any(body.joint for body in bindings.layout.bodies.values()):
            fault = f"ends {spell(old[0].atom)} and leaves {old[0].child} with nothing that holds or supports it"
        if fault and _is_plain(action, bindings, derived):
            raise InputError(f"the action '{action.name}' {fault}", pddl.domain_file, action.line)
        if found and not fault:
            moves[action.name] = found
    return moves


def _is_plain(action: Action, bindings: Bindings, derived: set[str]) -> bool:
    """Whether a fault is sure to show in each use of the action. If not, it is refused when a plan needs it."""
    touched = {atom[0] for atom, _ in action.precondition.literals()} | {effect.atom[0] for effect in action.effects}
    return all(
        binding.atom[0] not in derived
        and (binding.atom[0] not in touched or (binding.relation[0] in RESERVED and _is_general(binding.atom)))
        for binding in bindings.layout.bindings
    )


def _is_general(atom: Atom) -> bool:
    return all(word.startswith("?") for word in atom[1:])


def _moves(old: list[_LiftedHold], new: list[_LiftedHold]) -> list[Move]:
    bodies: dict[str, list[tuple[Atom, Case]]] = {}
    for before, _, case in _pairs(old, new):
        bodies.setdefault(before.child, []).append((before.atom, case))
    return [
        Move(body, tuple(dict.fromkeys(atom for atom, _ in found)), tuple(case for _, case in found))
        for body, found in bodies.items()
    ]


def _pairs(first: list[_LiftedHold], second: list[_LiftedHold]) -> Iterator[tuple[_LiftedHold, _LiftedHold, Case]]:
    """Those that rest one body on different supports, each with the case in which both do."""
    for one, other in itertools.product(*([hold for hold in holds if hold.by_gravity] for holds in (first, second))):
        if (case := _merged(one.case, other.case)) is not None:
            children = bind((one.child, other.child), case)
            if children[0] == children[1] and bind(one.relation, case) != bind(other.relation, case):
                yield one, other, case


def _holds(atom: Atom, bindings: Bindings) -> Iterator[_LiftedHold]:
    for binding in (binding for binding in bindings.layout.bindings if binding.atom[0] == atom[0]):
        kind, terms = bindings.kinds[binding.relation[0]], dict[str, str]()
        case: Case | None = {}
        for word, term in zip(binding.atom[1:], atom[1:]):
            known = terms.setdefault(word, term) if word.startswith("?") else word
            case = None if case is None else _merged(case, {term: known})
        if kind.carries and case is not None:
            relation = bind(binding.relation, terms)
            yield _LiftedHold(atom, case, relation, relation[1 + kind.carries[1]], kind.by_gravity)


def _merged(first: Mapping[str, str], second: Mapping[str, str]) -> Case | None:
    """The case in which both hold; None if that would make two objects one."""
    case = dict(first)
    for pair in second.items():
        term, value = sorted(bind(pair, case), key=lambda word: not word.startswith("?"))
        if term != value:
            if not term.startswith("?"):
                return None
            case = {name: value if old == term else old for name, old in case.items()} | {term: value}
    return case
