"""The part of a problem that is ground. Any plan within a scope is a plan of the whole problem."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

from gnpp.logic.pddl.definition import Pddl

# With more items than these, actions on arbitrary pairs of them, and then on arbitrary single ones, are left out.
_FEW_FOR_PAIRS, _FEW_TO_HANDLE = 10, 40


@dataclass(frozen=True)
class Scope:
    """No action names an `idle` object, or two that are `apart` unless they are among the `pairs`."""

    idle: frozenset[str] = frozenset()
    apart: frozenset[str] = frozenset()
    pairs: frozenset[tuple[str, str]] = frozenset()

    def allows(self, first: str, second: str) -> bool:
        return first not in self.apart or second not in self.apart or (first, second) in self.pairs

    def including(self, names: Iterable[str]) -> Scope:
        """With these objects in play, and all that are paired with them, such as the rest of a stack."""
        idle, woken = set(self.idle), self.idle & set(names)
        while woken:
            idle -= woken
            woken = frozenset(second for first, second in self.pairs if first in woken and second in idle)
        return replace(self, idle=frozenset(idle))

    def wider(self) -> Scope:
        return replace(self, idle=frozenset()) if self.idle else WHOLE


WHOLE = Scope()


def narrowest(pddl: Pddl, items: Collection[str]) -> Scope:
    """Of many `items`, only those of the goal are in play, and two meet only if the start or the goal relates them."""
    if len(items) <= _FEW_FOR_PAIRS:
        return WHOLE
    apart, goal = frozenset(items), [atom for atom, _ in pddl.goal.literals()]
    if any(word.startswith("?") for atom in goal for word in atom):
        return WHOLE
    related = ([name for name in atom[1:] if name in apart] for atom in (*pddl.init_lines, *goal))
    pairs = frozenset(pair for names in related for pair in itertools.permutations(names, 2))
    scope = Scope(apart if len(apart) > _FEW_TO_HANDLE else frozenset(), apart, pairs)
    return scope.including(name for atom in goal for name in atom[1:])
