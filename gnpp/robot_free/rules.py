"""What the user declares: continuous variables, and rules that map facts of consecutive states to constraints."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gnpp.base.arrays import Array
from gnpp.graph.residual import Residual
from gnpp.logic.facts import Atom, Fact, State
from gnpp.logic.pddl.definition import Pddl
from gnpp.logic.pddl.lifted import Binding, bind, bindings


@dataclass(frozen=True, eq=False)
class Quantity:
    """A variable that has a value in each state. The solver sees it scaled, so that its bounds are 0 and 1."""

    name: str
    lower: Array
    upper: Array
    start: Array | None
    tags: frozenset[str]

    @property
    def span(self) -> Array:
        return np.ravel(self.upper - self.lower)

    def scaled(self, value: Array) -> Array:
        return np.ravel(value - self.lower) / np.where(self.span > 0, self.span, 1)

    def unscaled(self, shares: Array) -> Array:
        return self.lower + (shares * self.span).reshape(self.lower.shape)


class Operand(NamedTuple):
    """The words of a variable's name, some of them `?x`, and 0 for its value before a step or 1 for that after."""

    words: Atom
    side: int


@dataclass(frozen=True, eq=False)
class Rule:
    """`facts` has those of one state, or of the states before and after a step.

    `function` takes the values of the `operands`, and by keyword the objects of the `?x` named in `keywords`. Without
    one, its two operands are equal.
    """

    name: str
    function: Callable[..., Residual] | None
    operands: tuple[Operand, ...]
    facts: tuple[tuple[Fact, ...], ...]
    keywords: tuple[str, ...]
    tags: frozenset[str]

    def matches(self, pddl: Pddl, states: Sequence[State]) -> Iterator[Binding]:
        """Every choice of objects that makes the facts true in `states`, in a fixed order."""
        stated = [(fact, state) for facts, state in zip(self.facts, states) for fact in facts]
        partial: list[Binding] = [{}]
        for fact, state in stated:
            if fact.holds and fact.atom[0] != "=":
                atoms = sorted(atom for atom in state if atom[0] == fact.atom[0])
                extended = (_unified(fact.atom, atom, known) for known in partial for atom in atoms)
                partial = [binding for binding in extended if binding is not None]
        types = types_of(pddl, [fact for fact, _ in stated])
        for known in partial:
            unbound = tuple(pair for pair in types.items() if pair[0] not in known)
            for binding in bindings(unbound, pddl.members, known):
                if all(_is_true(bind(fact.atom, binding), state) == fact.holds for fact, state in stated):
                    yield {variable: binding[variable] for variable in types}


def types_of(pddl: Pddl, facts: Sequence[Fact]) -> dict[str, str]:
    """Each `?x` of the facts, in the order of its appearance, with the narrowest type that they give it."""
    kinds: dict[str, list[str]] = {}
    for fact in facts:
        for word, kind in zip(fact.atom[1:], pddl.predicates.get(fact.atom[0], ("object", "object"))):
            if word.startswith("?"):
                kinds.setdefault(word, []).append(kind)
    return {word: min(own, key=lambda kind: len(pddl.members[kind])) for word, own in kinds.items()}


def _unified(pattern: Atom, atom: Atom, known: Binding) -> Binding | None:
    binding = dict(known)
    for word, name in zip(pattern, atom):
        if (binding.setdefault(word, name) if word.startswith("?") else word) != name:
            return None
    return binding


def _is_true(atom: Atom, state: State) -> bool:
    return atom[1] == atom[2] if atom[0] == "=" else atom in state
