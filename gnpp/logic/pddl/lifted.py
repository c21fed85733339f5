"""Conditions, actions and rules with variables, as the user wrote them, and what they mean in a state."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

from gnpp.logic.facts import Atom, State, spell

Parameters = tuple[tuple[str, str], ...]
"""Variables with their types."""

Binding = Mapping[str, str]
Members = Mapping[str, tuple[str, ...]]
"""The objects of each type."""


def bind(atom: Atom, binding: Binding) -> Atom:
    return tuple(binding.get(term, term) for term in atom)


def combinations(parameters: Parameters, members: Members) -> int:
    return math.prod(len(members[kind]) for _, kind in parameters)


def bindings(parameters: Parameters, members: Members, outer: Binding) -> Iterator[Binding]:
    variables = [variable for variable, _ in parameters]
    for objects in itertools.product(*(members[kind] for _, kind in parameters)):
        yield {**outer, **dict(zip(variables, objects))}


@dataclass(frozen=True)
class Condition:
    """A formula. Equality is the atom ("=", x, y); `imply` is written with `or` and `not`."""

    kind: Literal["atom", "not", "and", "or", "exists", "forall"]
    parts: tuple[Condition, ...] = ()
    atom: Atom = ()
    parameters: Parameters = ()

    def holds(self, state: State | set[Atom], members: Members, binding: Binding) -> bool:
        if self.kind == "atom":
            atom = bind(self.atom, binding)
            return atom[1] == atom[2] if atom[0] == "=" else atom in state
        if self.kind == "not":
            return not self.parts[0].holds(state, members, binding)
        cases = bindings(self.parameters, members, binding) if self.parameters else [binding]
        truths = (part.holds(state, members, case) for case in cases for part in self.parts)
        return all(truths) if self.kind in ("and", "forall") else any(truths)

    def unmet(self, state: State, members: Members, binding: Binding) -> str | None:
        """The smallest false part that has to be true, spelled out; None if the condition holds."""
        if self.kind not in ("and", "forall"):
            return None if self.holds(state, members, binding) else self.spell(binding)
        cases = bindings(self.parameters, members, binding)
        return next(filter(None, (part.unmet(state, members, case) for case in cases for part in self.parts)), None)

    def conjuncts(self) -> Iterator[Condition]:
        if self.kind == "and":
            for part in self.parts:
                yield from part.conjuncts()
        else:
            yield self

    def literals(self, positive: bool = True) -> Iterator[tuple[Atom, bool]]:
        """Each atom in the formula, and whether it stands under an even number of negations."""
        if self.kind == "atom":
            yield self.atom, positive
        for part in self.parts:
            yield from part.literals(positive != (self.kind == "not"))

    def cases(self, members: Members) -> int:
        """The most atoms that one evaluation looks at."""
        return combinations(self.parameters, members) * max(sum(part.cases(members) for part in self.parts), 1)

    def spell(self, binding: Binding) -> str:
        if self.kind == "atom":
            return spell(bind(self.atom, binding))
        words: list[str] = [self.kind]
        if self.kind in ("exists", "forall"):
            words.append(spell(tuple(f"{variable} - {kind}" for variable, kind in self.parameters)))
        return spell((*words, *(part.spell(binding) for part in self.parts)))


TRUE = Condition("and")


@dataclass(frozen=True)
class Effect:
    """For all values of `parameters` that meet `condition`, `atom` is added or deleted."""

    atom: Atom
    adds: bool
    parameters: Parameters = ()
    condition: Condition = TRUE


@dataclass(frozen=True)
class Action:
    name: str
    parameters: Parameters
    precondition: Condition
    effects: tuple[Effect, ...]
    line: int
    costs: tuple[float | Atom, ...] = ()
    """The numbers and the functions by which it increases `total-cost`."""

    def apply(self, state: State, members: Members, binding: Binding) -> set[Atom]:
        """The atoms after the action. One that is both deleted and added stays, as PDDL has it."""
        added: set[Atom] = set()
        deleted: set[Atom] = set()
        for effect in self.effects:
            for case in bindings(effect.parameters, members, binding):
                if effect.condition.holds(state, members, case):
                    (added if effect.adds else deleted).add(bind(effect.atom, case))
        return set(state - deleted) | added


@dataclass(frozen=True)
class Derivation:
    """One `:derived` rule."""

    predicate: str
    parameters: Parameters
    condition: Condition
    line: int


def stratify(dependencies: Iterable[tuple[str, str, bool]], derived: Iterable[str]) -> dict[str, int] | str:
    """A layer for each derived predicate, above those that it needs false; else one that rests on its own negation.

    A dependency is (head, predicate in its body, whether that is needed true).
    """
    layers = dict.fromkeys(derived, 0)
    edges = sorted({edge for edge in dependencies if edge[1] in layers})
    changed = True
    while changed:
        changed = False
        for head, needed, positive in edges:
            least = layers[needed] + (not positive)
            if layers[head] < least:
                if least > len(layers):
                    return head
                layers[head], changed = least, True
    return layers


def derive(atoms: Iterable[Atom], strata: tuple[tuple[Derivation, ...], ...], members: Members) -> State:
    """The state with these basic atoms and all that the rules make of them."""
    derived = {rule.predicate for stratum in strata for rule in stratum}
    state = {atom for atom in atoms if atom[0] not in derived}
    for stratum in strata:
        size = -1
        while size != len(state):
            size = len(state)
            for rule in stratum:
                for case in bindings(rule.parameters, members, {}):
                    atom = (rule.predicate, *case.values())
                    if atom not in state and rule.condition.holds(state, members, case):
                        state.add(atom)
    return frozenset(state)
