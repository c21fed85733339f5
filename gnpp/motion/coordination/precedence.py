"""Which actions of a plan must keep their order for logic's sake."""

from collections import defaultdict
from collections.abc import Sequence

from gnpp.logic.facts import Atom, Plan
from gnpp.logic.pddl.definition import InvalidPlan, Pddl
from gnpp.logic.pddl.lifted import bind


def predecessors(pddl: Pddl, plan: Plan) -> list[set[int]]:
    """For each action, the earlier ones that change what it reads or changes, or that read what it changes."""
    changes = _changes(plan)
    changing = frozenset().union(*changes)
    writer: dict[Atom, int] = {}
    readers: defaultdict[Atom, list[int]] = defaultdict(list)
    earlier = []
    for index, (action, changed) in enumerate(zip(plan.actions, changes)):
        read = _mentioned(pddl, action, changing)
        earlier.append({writer[atom] for atom in read | changed if atom in writer})
        for atom in changed:
            earlier[-1].update(readers.pop(atom, ()))
            writer[atom] = index
        for atom in read - changed:
            readers[atom].append(index)
    return earlier


def is_equivalent(pddl: Pddl, plan: Plan, order: Sequence[int]) -> bool:
    """Whether the actions are applicable in this order too, and each changes the same atoms."""
    if list(order) == sorted(order):
        return True
    try:
        reordered = pddl.replay([plan.actions[index] for index in order], to_goal=False)
    except InvalidPlan:
        return False
    changes = _changes(plan)
    return _changes(reordered) == [changes[index] for index in order]


def _changes(plan: Plan) -> list[frozenset[Atom]]:
    return [before ^ after for before, after in zip(plan.states, plan.states[1:])]


def _mentioned(pddl: Pddl, action: Atom, among: frozenset[Atom]) -> set[Atom]:
    """Those of `among` that occur anywhere in the action. A quantified variable stands for every object."""
    schema = pddl.actions[action[0]]
    binding = {variable: name for (variable, _), name in zip(schema.parameters, action[1:])}
    conditions = [schema.precondition, *(effect.condition for effect in schema.effects)]
    atoms = [atom for condition in conditions for atom, _ in condition.literals()]
    found = set()
    for pattern in (bind(atom, binding) for atom in (*atoms, *(effect.atom for effect in schema.effects))):
        if not any(word.startswith("?") for word in pattern):
            found.add(pattern)
            continue
        found.update(atom for atom in among if all(a == b or b.startswith("?") for a, b in zip(atom, pattern)))
    return found & among
