"""A ground planning task over two-valued variables, with a state held in the bits of one integer.

The literal `2 * v + 1` says that variable v is true, `2 * v` that it is false, so `literal ^ 1` is its negation.
Variable 0 is true in every state, which gives the constants TRUE and FALSE.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

from gnpp.logic.facts import Atom

FALSE, TRUE = 0, 1
Literals = tuple[int, ...]
_MAX_REMEMBERED = 10_000


def masks(literals: Iterable[int]) -> tuple[int, int]:
    """The variables that the literals need true, and those that they need false."""
    true = false = 0
    for literal in literals:
        if literal & 1:
            true |= 1 << (literal >> 1)
        else:
            false |= 1 << (literal >> 1)
    return true, false


def set_bits(mask: int) -> Iterator[int]:
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


def holds(literal: int, state: int) -> bool:
    return (state >> (literal >> 1)) & 1 == literal & 1


class Change(NamedTuple):
    """`literal` becomes true if `condition` held before the action."""

    literal: int
    condition: Literals = ()


class Rule(NamedTuple):
    """A derived variable is true if the condition of one of its rules holds. Lower layers are settled first."""

    layer: int
    variable: int
    condition: Literals


class Transition:
    """A ground action. Where one change sets a variable and another clears it, it ends up set."""

    def __init__(self, action: Atom, needs: Iterable[int], changes: Iterable[Change]) -> None:
        self.action = action
        self.needs = tuple(sorted(set(needs)))
        self.changes = tuple(sorted(set(changes), key=lambda change: (change.literal & 1, change)))
        self.needs_true, self.needs_false = masks(self.needs)
        self.sets, self.clears = masks(change.literal for change in self.changes if not change.condition)
        self.clears &= ~self.sets
        self.conditional = [(*masks(c.condition), *masks([c.literal])) for c in self.changes if c.condition]
        self.sas_text: str | None = None

    def applies(self, state: int) -> bool:
        return state & self.needs_true == self.needs_true and not state & self.needs_false


class Trigger:
    """Finds the transitions worth testing in a state, by filing each under its rarest true precondition."""

    def __init__(self, transitions: Mapping[int, Transition]) -> None:
        uses = Counter(literal for transition in transitions.values() for literal in transition.needs)
        self._filed: dict[int, list[int]] = defaultdict(list)
        for index, transition in transitions.items():
            rarest = min((literal for literal in transition.needs if literal & 1), key=uses.__getitem__, default=TRUE)
            self._filed[rarest >> 1].append(index)
        self._keys = sum(1 << variable for variable in self._filed)
        self._answers: dict[int, list[int]] = {}

    def candidates(self, state: int) -> list[int]:
        keys = state & self._keys
        if (answer := self._answers.get(keys)) is None:
            if len(self._answers) > _MAX_REMEMBERED:
                self._answers.clear()
            answer = self._answers[keys] = sorted(index for key in set_bits(keys) for index in self._filed[key])
        return answer


@dataclass(eq=False)
class System:
    size: int
    basic_initial: int
    """The initial state without its derived variables."""
    transitions: list[Transition]
    rules: list[Rule]
    goal: Literals
    trigger: Trigger
    _derivations: dict[int, int] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def initial(self) -> int:
        return self.derive(self.basic_initial)

    @cached_property
    def derived(self) -> int:
        return sum({1 << rule.variable for rule in self.rules})

    @cached_property
    def goal_masks(self) -> tuple[int, int]:
        return masks(self.goal)

    @cached_property
    def _rule_inputs(self) -> int:
        return sum({1 << (literal >> 1) for rule in self.rules for literal in rule.condition})

    @cached_property
    def _layers(self) -> list[tuple[bool, list[tuple[int, int, int]]]]:
        """For each layer: whether its rules feed each other, and their masks."""
        layers = []
        for _, rules in groupby(sorted(self.rules), key=lambda rule: rule.layer):
            layer = [(*masks(rule.condition), 1 << rule.variable) for rule in rules]
            heads = sum({head for _, _, head in layer})
            layers.append((any(true & heads for true, _, _ in layer), layer))
        return layers

    def derive(self, state: int) -> int:
        state &= ~self.derived
        inputs = state & self._rule_inputs
        if (results := self._derivations.get(inputs)) is None:
            if len(self._derivations) > _MAX_REMEMBERED:
                self._derivations.clear()
            results = self._derivations[inputs] = self._apply_rules(inputs)
        return state | results

    def _apply_rules(self, state: int) -> int:
        for is_recursive, layer in self._layers:
            while True:
                before = state
                for true, false, head in layer:
                    if state & true == true and not state & false:
                        state |= head
                if state == before or not is_recursive:
                    break
        return state

    def is_goal(self, state: int) -> bool:
        true, false = self.goal_masks
        return state & true == true and not state & false

    def apply(self, transition: Transition, state: int) -> int:
        sets, clears = transition.sets, transition.clears
        for true, false, also_sets, also_clears in transition.conditional:
            if state & true == true and not state & false:
                sets |= also_sets
                clears |= also_clears
        state = state & ~clears | sets
        return self.derive(state) if self.rules else state

    def applicable(self, state: int) -> list[int]:
        return [index for index in self.trigger.candidates(state) if self.transitions[index].applies(state)]

    def states_along(self, path: Iterable[int]) -> list[int]:
        states = [self.initial]
        for index in path:
            states.append(self.apply(self.transitions[index], states[-1]))
        return states


def relaxed_reach(system: System) -> set[int]:
    """The literals that can become true if nothing ever stops being true: all that can really be reached, and more."""
    steps = [(t.needs + c.condition, c.literal) for t in system.transitions for c in t.changes]
    steps += [(rule.condition, 2 * rule.variable + 1) for rule in system.rules]
    missing = [len(needs) for needs, _ in steps]
    waiting = defaultdict(list)
    for index, (needs, _) in enumerate(steps):
        for literal in needs:
            waiting[literal].append(index)
    reached = {2 * variable + (system.basic_initial >> variable & 1) for variable in range(system.size)}
    reached.update(literal for needs, literal in steps if not needs)
    queue = list(reached)
    for literal in queue:
        for index in waiting[literal]:
            missing[index] -= 1
            if not missing[index] and (result := steps[index][1]) not in reached:
                reached.add(result)
                queue.append(result)
    return reached
