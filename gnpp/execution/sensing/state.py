"""The atoms that cannot be seen, from those that can, by the domain's own invariants.

That a block is `clear` follows from nothing being on it and nobody holding it: the actions keep exactly one of these
true. Atoms that no such invariant ties to what is seen stay as the plan expects them.
"""

from collections.abc import Mapping

from gnpp.base.errors import InputError
from gnpp.logic.facts import Atom, Fact, State, spell
from gnpp.logic.pddl.task import Task


def completed(task: Task, expected: State, known: Mapping[Atom, bool]) -> State:
    """`expected`, corrected by the `known` truth values and by what they imply."""
    true = {atom for atom, holds in known.items() if holds}
    excluded = frozenset().union(*(_rivals(task, atom) for atom in true - expected))
    state = true | (expected - known.keys() - excluded)
    lost = expected - state
    candidates = {rival for atom in lost for rival in _rivals(task, atom)} - known.keys() - state
    needed = [atom for atom in sorted(candidates) if state.isdisjoint(_rivals(task, atom)) and _fills_gap(task, atom)]
    for atom in needed:
        if others := _rivals(task, atom).intersection(needed):
            choices = " or ".join(map(spell, [atom, *sorted(others)]))
            raise InputError(f"what is observed does not tell whether {choices} holds; say so in `facts`")
    return frozenset(state.union(needed))


def _rivals(task: Task, atom: Atom) -> frozenset[Atom]:
    """The atoms that are never true together with `atom`, if that can be true at all."""
    if atom not in task.atoms:
        return frozenset()
    return task.atoms_in(task.implied([task.literal(Fact(atom))])[1]).intersection(task.atoms)


def _fills_gap(task: Task, atom: Atom) -> bool:
    """Whether `atom` is in a set of its rivals of which one is true at first, and no action leaves none true."""
    group = {atom, *_rivals(task, atom)}
    while leaks := [
        operator.deletes
        for operator in task.operators
        if not group.isdisjoint(operator.deletes)
        and group.isdisjoint(operator.adds)
        and group.isdisjoint(operator.requires - operator.deletes)
    ]:
        group.difference_update(*leaks)
    return atom in group and not group.isdisjoint(task.initial)
