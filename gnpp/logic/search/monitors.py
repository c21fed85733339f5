"""Compiling forbidden patterns into a task, so that exactly the plans that contain one of them are gone.

For a pattern p_0 .. p_L, the flag b_l says that a match of p_0 .. p_l ends in the current state s:

    b_0 = p_0(s),    b_l' = (b_(l-1) or (wait_l and b_l)) and p_l(s')

b_0 needs no variable. p_l(s') is regressed through each action to a condition on s, and only actions that can matter
are touched. An action that would raise b_L gets the precondition that it does not, which a heuristic that ignores
deletes can see; in the paper's form it has a conditional effect that makes the goal unreachable instead.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from gnpp.base.run import Run
from gnpp.logic.facts import Fact, Pattern
from gnpp.logic.pddl.task import Task
from gnpp.logic.system import FALSE, TRUE, Change, Literals, Rule, System, Transition, holds, masks


@dataclass(eq=False)
class _Part:
    """What one pattern, or one variable that patterns share, adds to the task. Actions are known by their index."""

    literal: int = TRUE
    needs: list[tuple[int, int]] = field(default_factory=list)
    changes: list[tuple[int, Change]] = field(default_factory=list)
    rules: list[Rule] = field(default_factory=list)
    goal: list[int] = field(default_factory=list)
    uses: list[_Part] = field(default_factory=list)


class _Step(NamedTuple):
    """A partial state: each of its literals with the task's literal that it implies, and what follows from those."""

    literals: dict[int, int]
    true: int
    false: int


class Monitors:
    """A task under a changing set of forbidden patterns. Transitions keep the indices that they have in the task."""

    def __init__(self, task: Task, run: Run, as_preconditions: bool) -> None:
        self._task, self._base, self._run = task, task.system, run
        self._as_preconditions = as_preconditions
        self._size, self._initial = self._base.size, self._base.basic_initial
        self._layer = 1 + max((rule.layer for rule in self._base.rules), default=-1)
        self._transitions = list(self._base.transitions)
        self._known: dict[int, tuple[int, int]] = {}
        self._achievers: dict[int, list[int]] = defaultdict(list)
        # Variables whose next value cannot be told from the action alone.
        self._opaque = self._base.derived
        for index, transition in enumerate(self._transitions):
            for change in transition.changes:
                if change.condition:
                    self._opaque |= 1 << (change.literal >> 1)
                elif change.literal & 1 or transition.clears >> (change.literal >> 1) & 1:
                    self._achievers[change.literal].append(index)

        self._parts: dict[Hashable, _Part] = {}
        self._active: dict[Pattern, _Part] = {}
        self._users: Counter[_Part] = Counter()
        self._extra_needs: dict[int, Counter[int]] = defaultdict(Counter)
        self._extra_changes: dict[int, Counter[Change]] = defaultdict(Counter)
        self._stale: set[int] = set()
        self._system: System | None = self._base

    def forbidding(self, patterns: Iterable[Pattern]) -> System:
        """The task under exactly these patterns. Only the difference from the last call costs time."""
        wanted = dict.fromkeys(patterns)
        for pattern in [pattern for pattern in self._active if pattern not in wanted]:
            self._count(self._active.pop(pattern), -1)
        for pattern in sorted((pattern for pattern in wanted if pattern not in self._parts), key=rank):
            self._run.check_time()
            self._parts[pattern] = self._compile(pattern)
        for pattern in wanted:
            if pattern not in self._active:
                self._active[pattern] = self._parts[pattern]
                self._count(self._parts[pattern], 1)
        if self._system is None:
            for index in self._stale:
                own = self._base.transitions[index]
                needs, changes = +self._extra_needs[index], +self._extra_changes[index]
                self._transitions[index] = Transition(own.action, (*own.needs, *needs), (*own.changes, *changes))
            self._stale.clear()
            rules = self._base.rules + sorted(rule for part in self._users for rule in part.rules)
            goal = tuple(sorted({*self._base.goal, *(literal for part in self._users for literal in part.goal)}))
            self._system = System(self._size, self._initial, list(self._transitions), rules, goal, self._base.trigger)
        return self._system

    def _count(self, part: _Part, users: int) -> None:
        was_used = part in self._users
        self._users[part] += users
        if not self._users[part]:
            del self._users[part]
        elif was_used:
            return
        for index, literal in part.needs:
            self._extra_needs[index][literal] += users
            self._stale.add(index)
        for index, change in part.changes:
            self._extra_changes[index][change] += users
            self._stale.add(index)
        for used in part.uses:
            self._count(used, users)
        self._system = None

    def _compile(self, pattern: Pattern) -> _Part:
        part = _Part()
        steps = [self._step(facts, part) for facts in pattern.steps]
        if any(step.true & step.false for step in steps):
            return _Part()
        if any(self._opaque >> (literal >> 1) & 1 for step in steps for literal in step.literals.values()):
            self._watch_from_behind(steps, pattern.waits, part)
        elif len(steps) == 1:
            self._watch_state(steps[0], part)
        else:
            self._watch_sequence(steps, pattern.waits, part)
        return part

    def _step(self, facts: Iterable[Fact], part: _Part) -> _Step:
        literals = {}
        for fact in sorted(facts):
            now = self._task.literal(fact)
            if fact.always and not holds(now, self._base.initial):
                now = FALSE
            if now != TRUE:
                literals[self._use(part, self._history(now)) if fact.always and now != FALSE else now] = now
        return _Step(literals, *self._task.implied(literals.values()))

    def _watch_state(self, step: _Step, part: _Part) -> None:
        if all(holds(now, self._base.initial) for now in step.literals.values()):
            part.goal.append(FALSE)
            return
        # No state before matched, so an action has to achieve one of the facts; an `always` fact it cannot.
        achievers = {i for literal, now in step.literals.items() if literal == now for i in self._achievers[now]}
        anything = _Step({}, 1, 0)
        for index in sorted(achievers):
            if (condition := self._regress(anything, index, step)) is not None:
                self._prevent(index, condition, part)

    def _watch_sequence(self, steps: list[_Step], waits: tuple[bool, ...], part: _Part) -> None:
        flag: int | None = None
        for number in range(1, len(steps)):
            before, step = steps[number - 1], steps[number]
            conditions = {}
            for index in self._candidates(before, step):
                if (condition := self._regress(before, index, step)) is not None:
                    matched = self._open_in(index, before.literals) if flag is None else [flag]
                    conditions[index] = tuple(sorted({*matched, *condition}))
            if number == len(steps) - 1:
                for index, condition in conditions.items():
                    self._prevent(index, condition, part)
                return
            flag = self._new_variable()
            part.changes += [(index, Change(flag, condition)) for index, condition in conditions.items()]
            enders: Iterable[int] = range(len(self._transitions))
            if waits[number]:
                enders = sorted({index for now in step.literals.values() for index in self._achievers[now ^ 1]})
            part.changes += [
                (index, Change(flag ^ 1))
                for index in enders
                if conditions.get(index) != () and self._can_start_in(index, step)
            ]

    def _watch_from_behind(self, steps: list[_Step], waits: tuple[bool, ...], part: _Part) -> None:
        """Where regression fails, b_l is derived from the state and from copies of the flags of the state before."""
        everywhere = range(len(self._transitions))
        earlier: list[Literals] = [()]
        for number, step in enumerate(steps):
            flag = self._new_variable()
            if number < len(steps) - 1:
                copy = self._new_variable()
                part.changes += [
                    (i, change) for i in everywhere for change in (Change(copy ^ 1), Change(copy, (flag,)))
                ]
                earlier += [(copy,)] if waits[number] and number else []
            part.rules += [Rule(self._layer, flag >> 1, (*step.literals, *way)) for way in earlier]
            earlier = [(copy,)] if number < len(steps) - 1 else []
        part.needs += [(index, flag ^ 1) for index in everywhere]
        part.goal.append(flag ^ 1)

    def _candidates(self, before: _Step, after: _Step) -> Collection[int]:
        """Actions among which are all that lead from a state matching `before` to one matching `after`."""
        flipped = [now for now in after.literals.values() if _denies(before.true, before.false, now)]
        flipped += [now ^ 1 for now in before.literals.values() if _denies(after.true, after.false, now)]
        choices: list[Collection[int]] = [self._achievers[literal] for literal in flipped]
        return min(choices, key=len, default=range(len(self._transitions)))

    def _regress(self, before: _Step, index: int, after: _Step) -> Literals | None:
        """What a state that matches `before` needs besides, for the action to lead to `after`; None if none does."""
        transition = self._base.transitions[index]
        if transition.sets & after.false or transition.clears & after.true:
            return None
        changed = transition.sets | transition.clears
        kept = {x: now for x, now in after.literals.items() if x != now or not changed >> (now >> 1) & 1}
        true, false = self._task.implied(kept.values())
        known_true, known_false = self._known_before(index)
        if (true | known_true | before.true) & (false | known_false | before.false):
            return None
        return tuple(literal for literal in self._open_in(index, kept) if literal not in before.literals)

    def _open_in(self, index: int, literals: Iterable[int]) -> list[int]:
        """The literals that do not follow from the action's precondition."""
        true, false = self._known_before(index)
        return [literal for literal in literals if not _denies(true, false, literal ^ 1)]

    def _can_start_in(self, index: int, step: _Step) -> bool:
        true, false = self._known_before(index)
        return not (true | step.true) & (false | step.false)

    def _known_before(self, index: int) -> tuple[int, int]:
        if index not in self._known:
            self._known[index] = self._task.implied(self._base.transitions[index].needs)
        return self._known[index]

    def _prevent(self, index: int, condition: Literals, part: _Part) -> None:
        if not self._as_preconditions:
            part.changes.append((index, Change(self._use(part, self._dead_end()), condition)))
        elif len(condition) > 1:
            part.needs.append((index, self._use(part, self._not_all(condition))))
        else:
            part.needs.append((index, condition[0] ^ 1 if condition else FALSE))

    def _history(self, now: int) -> _Part:
        """A variable that is true as long as the literal has never been false."""
        if ("always", now) not in self._parts:
            unbroken = self._new_variable()
            self._initial |= masks([unbroken])[0]
            if self._opaque >> (now >> 1) & 1:
                part = _Part(self._new_variable())
                part.rules = [Rule(self._layer, part.literal >> 1, (unbroken, now))]
                part.changes = [(index, Change(unbroken ^ 1, (now ^ 1,))) for index in range(len(self._transitions))]
            else:
                part = _Part(unbroken, changes=[(index, Change(unbroken ^ 1)) for index in self._achievers[now ^ 1]])
            self._parts["always", now] = part
        return self._parts["always", now]

    def _not_all(self, literals: Literals) -> _Part:
        """A disjunction as a derived variable: heuristics see as much as in a split action, at linear size."""
        key = ("not all", frozenset(literals))
        if key not in self._parts:
            literal = self._new_variable()
            self._parts[key] = _Part(literal, rules=[Rule(self._layer, literal >> 1, (x ^ 1,)) for x in literals])
        return self._parts[key]

    def _dead_end(self) -> _Part:
        """The paper's b_L, which nothing clears and the goal needs false. One serves all patterns."""
        if "dead end" not in self._parts:
            literal = self._new_variable()
            self._parts["dead end"] = _Part(literal, goal=[literal ^ 1])
        return self._parts["dead end"]

    def _use(self, user: _Part, used: _Part) -> int:
        user.uses.append(used)
        return used.literal

    def _new_variable(self) -> int:
        """The positive literal of a variable that is false at first."""
        self._size += 1
        return 2 * self._size - 1


def rank(pattern: Pattern) -> tuple[int, list[list[Fact]], tuple[bool, ...]]:
    """Small patterns first. Sorting by this keeps the order in which they were forbidden from mattering."""
    return sum(map(len, pattern.steps)), [sorted(step) for step in pattern.steps], pattern.waits


def _denies(true: int, false: int, literal: int) -> bool:
    return bool((false if literal & 1 else true) >> (literal >> 1) & 1)
