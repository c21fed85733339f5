"""Why a task has no plan, whatever the geometry."""

from __future__ import annotations

from collections.abc import Iterator

from gnpp.logic.facts import Atom, spell
from gnpp.logic.pddl.lifted import Action, bind
from gnpp.logic.pddl.task import Task


def why_logic_fails(task: Task) -> str:
    if fact := task.unreachable_goal():
        words = f"the goal needs {fact}, and no action that can ever be applied achieves it"
        chain = [f"'{action}' needs {spell(atom)}" for action, atom in _lacks(task, fact.atom)] if fact.holds else []
        return f"{words}: {', for which '.join(chain)}, which never holds" if chain else words
    if facts := task.contradictory_goals():
        return f"the goal needs {facts[0]} and {facts[1]}, which are never true together"
    return "no sequence of actions achieves all of the goal at once, whatever the geometry"


def _lacks(task: Task, wanted: Atom) -> list[tuple[str, Atom]]:
    """The shortest chain of preconditions that never hold, down to one that no action adds; else just the first."""
    chains, seen = [[step] for step in _unmet(task, wanted)], {wanted}
    for chain in chains:
        if (atom := chain[-1][1]) not in seen:
            seen.add(atom)
            if not any(_achievers(task, atom)):
                return chain
            chains += [[*chain, step] for step in _unmet(task, atom)]
    return chains[0] if chains else []


def _achievers(task: Task, wanted: Atom) -> Iterator[tuple[Action, dict[str, str]]]:
    for action in task.pddl.actions.values():
        for effect in action.effects:
            if effect.adds and _fits(effect.atom, wanted):
                binding = {a: b for a, b in zip(effect.atom, wanted) if a[0] == "?" and b[0] != "?"}
                if all(binding[v] in task.pddl.members[kind] for v, kind in action.parameters if v in binding):
                    yield action, binding


def _unmet(task: Task, wanted: Atom) -> Iterator[tuple[str, Atom]]:
    for action, binding in _achievers(task, wanted):
        for part in action.precondition.conjuncts():
            if part.kind == "atom" and part.atom[0] != "=":
                needed = bind(part.atom, binding)
                if not any(_fits(needed, atom) for atom in task.atoms):
                    yield action.name, needed


def _fits(first: Atom, second: Atom) -> bool:
    return first[0] == second[0] and all(a == b or "?" in (a[0], b[0]) for a, b in zip(first, second))
