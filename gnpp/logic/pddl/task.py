"""The ground task of a PDDL problem: its atoms, its operators and the states that they lead to."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cache, cached_property

from gnpp.base.run import Run
from gnpp.logic.facts import Atom, Fact, State
from gnpp.logic.pddl.definition import Pddl
from gnpp.logic.pddl.grounding import ground
from gnpp.logic.pddl.mutexes import find_rivals
from gnpp.logic.pddl.scope import WHOLE, Scope
from gnpp.logic.system import FALSE, TRUE, System, Transition, Trigger, masks, relaxed_reach, set_bits

ACTION_WEIGHT, _MOST_EXTRA, _MOST_WEIGHT = 40, 3, 1_000_000


@dataclass(frozen=True)
class Operator:
    """A ground action. `requires` leaves out static atoms; `adds` and `deletes` include conditional effects.

    An action with a disjunctive precondition has one operator for each way to meet it.
    """

    action: Atom
    requires: frozenset[Atom]
    adds: frozenset[Atom]
    deletes: frozenset[Atom]


class Task:
    """`system` is the same task in bits, for the searches; `literal`, `encode` and `decode` lead between the two."""

    def __init__(self, pddl: Pddl, run: Run, scope: Scope) -> None:
        grounding, self.pddl = ground(pddl, run, scope), pddl
        self._atom_of = grounding.atoms
        self._variable_of = {atom: variable for variable, atom in enumerate(grounding.atoms) if atom}
        self._static = frozenset(pddl.init_lines.keys() - self._variable_of.keys())
        self._goal_facts = [
            Fact(atom, sign)
            for part in pddl.goal.conjuncts()
            if part.kind == "atom" or (part.kind == "not" and part.parts[0].kind == "atom")
            for atom, sign in part.literals()
            if atom[0] != "="
        ]
        self.mutex_groups = [sum(1 << variable for variable in set(group)) for group in grounding.mutex_groups]
        initial = self._bits(pddl.init_lines)
        system = System(
            len(grounding.atoms), initial, grounding.transitions, grounding.rules, grounding.goal, Trigger({})
        )
        self._rivals = find_rivals(system, self.mutex_groups, run)

        # The translator keeps actions such as stacking a block on itself, whose preconditions exclude each other.
        possible = [transition for transition in grounding.transitions if self.is_consistent(transition.needs)]
        run.check_time()
        self._reachable = relaxed_reach(replace(system, transitions=possible))
        run.check_time()
        possible = [transition for transition in possible if self._reachable.issuperset(transition.needs)]
        self.system = replace(system, transitions=possible, trigger=Trigger(dict(enumerate(possible))))
        self._named = sum(1 << variable for variable in self._variable_of.values())
        self.initial = self.decode(self.system.initial)

    @cached_property
    def atoms(self) -> tuple[Atom, ...]:
        """All atoms that may ever be true, sorted."""
        fluents = (atom for atom, variable in self._variable_of.items() if 2 * variable + 1 in self._reachable)
        return tuple(sorted(self._static.union(fluents)))

    @cached_property
    def operators(self) -> tuple[Operator, ...]:
        return tuple(map(self._operator, self.system.transitions))

    def weights(self, penalty: Callable[[Atom], float] | None = None) -> list[int]:
        """What each transition costs a search, with `ACTION_WEIGHT` for the cheapest action that is not free.

        A little comes on top for making an atom true that belongs neither to the start nor to the goal, the more the
        greater its `penalty`, from 0 to 1. So an obstacle is set down on a roomy table, not on another block.
        """
        costs = [self.pddl.cost_of(transition.action) for transition in self.system.transitions]
        unit = ACTION_WEIGHT / (min(filter(None, costs), default=1))
        weights = [min(max(round(unit * cost), 1), _MOST_WEIGHT) for cost in costs]
        if penalty:
            for index, score in enumerate(self.penalties(penalty)):
                weights[index] += 0 if score is None else 1 + round(_MOST_EXTRA * score)
        return weights

    def penalties(self, penalty: Callable[[Atom], float]) -> list[float | None]:
        """For each transition, the greatest penalty of the atoms that it makes true, but for the start's and goal's."""
        familiar, rated = self.system.initial | self.system.goal_masks[0], cache(penalty)
        return [max(map(rated, self.atoms_in(t.sets & ~familiar)), default=None) for t in self.system.transitions]

    def successors(self, state: State) -> list[tuple[Atom, State]]:
        """Each applicable action and the state that it leads to, sorted by action."""
        bits = self.encode(state)
        successors = {}
        for index in self.system.applicable(bits):
            transition = self.system.transitions[index]
            changed = self.system.apply(transition, bits) ^ bits
            successors[transition.action] = state ^ self.atoms_in(changed)
        return list(successors.items())

    def is_goal(self, state: State) -> bool:
        return self.system.is_goal(self.encode(state))

    def unreachable_goal(self) -> Fact | None:
        """A fact of the goal that is false at first and that no action which can ever be applied achieves."""
        return next((fact for fact in self._goal_facts if self.literal(fact) not in self._reachable), None)

    def contradictory_goals(self) -> tuple[Fact, Fact] | None:
        """Two facts of the goal that are never true together, such as one block in two places."""
        literals = {self.literal(fact): fact for fact in self._goal_facts if self.literal(fact) in self._reachable}
        if self.is_consistent(literals):
            return None
        return next((literals[a], literals[b]) for a in literals for b in literals if not self.is_consistent((a, b)))

    def literal(self, fact: Fact) -> int:
        """The literal that says that the fact holds now, whether or not it is an `always` fact."""
        variable = self._variable_of.get(fact.atom)
        if variable is None or 2 * variable + 1 not in self._reachable:
            return TRUE if (fact.atom in self._static) == fact.holds else FALSE
        return 2 * variable + fact.holds

    def encode(self, state: Iterable[Atom]) -> int:
        return self.system.derive(self._bits(state))

    def decode(self, bits: int) -> State:
        return self._static | self.atoms_in(bits)

    def implied(self, literals: Iterable[int]) -> tuple[int, int]:
        """The variables that are true, and those that are false, in every reachable state where the literals hold."""
        true = false = 0
        for literal in literals:
            if literal & 1:
                true |= 1 << (literal >> 1)
                false |= self._rivals[literal >> 1]
            else:
                false |= 1 << (literal >> 1)
        return true | 1, false

    def is_consistent(self, literals: Iterable[int]) -> bool:
        true, false = self.implied(literals)
        return not true & false

    def exclude_each_other(self, atoms: Iterable[Atom]) -> bool:
        """Whether it is known that at most one of them is ever true."""
        literals = [literal for atom in set(atoms) if (literal := self.literal(Fact(atom))) != FALSE]
        if TRUE in literals:
            return len(literals) == 1
        variables = sum(1 << (literal >> 1) for literal in literals)
        return all(variables & ~self._rivals[each >> 1] in (0, 1 << (each >> 1)) for each in literals)

    def _bits(self, atoms: Iterable[Atom]) -> int:
        bits = 1
        for atom in atoms:
            bits |= 1 << self._variable_of.get(atom, 0)
        return bits

    def atoms_in(self, bits: int) -> frozenset[Atom]:
        return frozenset(filter(None, map(self._atom_of.__getitem__, set_bits(bits & self._named))))

    def _operator(self, transition: Transition) -> Operator:
        adds, deletes = masks(change.literal for change in transition.changes)
        parts = (transition.needs_true, adds, deletes & ~transition.sets)
        return Operator(transition.action, *map(self.atoms_in, parts))


def translate(pddl: Pddl, run: Run | None = None, scope: Scope = WHOLE) -> Task:
    """The ground task, made once for each scope. Raises OutOfTime, or InputError past the limits on its size."""
    if scope not in pddl.tasks:
        pddl.tasks[scope] = Task(pddl, run or Run(), scope)
    return pddl.tasks[scope]
