"""The logical planner of the loop: plans for a task under a changing set of forbidden patterns and plans."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial

from gnpp.base.errors import InputError, unknown
from gnpp.base.run import OutOfTime, Run
from gnpp.logic.facts import Atom, Pattern, Plan
from gnpp.logic.pddl.task import Task
from gnpp.logic.search import downward, proofs
from gnpp.logic.search.monitors import Monitors, rank
from gnpp.logic.search.query import Outcome, Path, Query, Search, SearchStalled, Style
from gnpp.logic.search.shortening import Shortener
from gnpp.logic.system import FALSE, Literals, System, Transition

__all__ = ["SEARCHES", "LogicalPlanner", "SearchStalled"]

SEARCHES = ("downward", "pyperplan")
_SHORT_EFFORT = 0.25
_MOST_TESTS = 150
_EFFORT_OF_ALL_TESTS = 3.0

Test = Callable[[list[Pattern]], bool]
"""True if it proves that these patterns leave no plan."""


class LogicalPlanner:
    """`shortest` gives plans in order of length. `improved=False` is the paper's algorithm as printed: patterns
    become conditional effects alone, plans are not shortened, and only search proves that none is left.
    """

    def __init__(
        self,
        task: Task,
        run: Run,
        search: str | None = None,
        shortest: bool = False,
        improved: bool = True,
        penalty: Callable[[Atom], float] | None = None,
    ) -> None:
        self._weights = (
            () if shortest and not penalty else task.weights((penalty or (lambda _: 0)) if improved else None)
        )
        self._penalised = (
            [score == 1 for score in task.penalties(penalty)] if penalty and improved and not shortest else []
        )
        self._task, self._run, self._shortest, self._improved = task, run, shortest, improved
        self._backend = _backend(search, run)
        self._monitors = Monitors(task, run, as_preconditions=improved)
        self._patterns: dict[Pattern, bool] = {}
        """Each forbidden pattern, and whether it rules out the goal itself."""
        self._plans: set[tuple[Atom, ...]] = set()
        self._styles: list[Style] = ["optimal"] if shortest else ["careful", "brisk", "greedy"]
        self._effort_left = 0.0
        self._stalled_on: System | None = None
        self._proof: tuple[list[Pattern], Test] | None = None

    def forbid(self, pattern: Pattern) -> None:
        """No later plan contains the pattern, as `Pattern.occurs_in` defines it."""
        self._patterns[pattern] = self._improved and proofs.rules_out_goal(self._task, pattern)

    def allow(self, pattern: Pattern) -> None:
        self._patterns.pop(pattern, None)

    def forbid_plan(self, actions: Iterable[Atom]) -> None:
        """Block this plan, and so every longer one that begins with it: a plan ends when its goal is reached."""
        self._plans.add(tuple(actions))

    def allow_plan(self, actions: Iterable[Atom]) -> None:
        self._plans.discard(tuple(actions))

    def next_plan(self, patience: float | None = None) -> Plan | None:
        """A plan that is not forbidden, or None if there provably is none. Raises OutOfTime at the run's deadline.

        With `patience`, raises SearchStalled after about that many seconds of search. They are counted in evaluated
        states, not by the clock, so that a seed gives the same run on a busy machine.
        """
        self._proof = None
        if culprits := [pattern for pattern, rules_out_goal in self._patterns.items() if rules_out_goal]:
            self._proof = [min(culprits, key=rank)], self._searched_in_vain
            return None
        system = self._monitors.forbidding(self._patterns)
        path = self._find(system, math.inf if patience is None else patience)
        if path is None:
            return None
        if path and self._improved and not self._shortest:
            path = self._shortener.shorten(system, path, self._is_allowed)
        return Plan(self._actions(path), tuple(map(self._task.decode, system.states_along(path))))

    def without(self, plan: Plan, position: int) -> Plan | None:
        """What is left without one action and all that depended on it, if that still reaches the goal."""
        system, path = self._task.system, list[int]()
        state = self._task.encode(plan.states[position])
        for action in plan.actions[position + 1 :]:
            applying = (index for index in self._by_action[action] if system.transitions[index].applies(state))
            if not system.is_goal(state) and (index := next(applying, None)) is not None:
                path.append(index)
                state = system.apply(system.transitions[index], state)
        if not system.is_goal(state):
            return None
        return self._task.pddl.replay([*plan.actions[:position], *self._actions(tuple(path))])

    def blocking_patterns(self) -> list[Pattern]:
        """After `next_plan` gave None: a few of the forbidden patterns that already leave no plan.

        None of them can be spared, unless the effort or the time ran out. The list is empty if the task, less its
        forbidden plans, has no plan anyway.
        """
        if self._proof is None:
            raise RuntimeError("the last call of next_plan did not prove that no plan is left")
        patterns, test = self._proof
        self._effort_left, tests = _EFFORT_OF_ALL_TESTS, iter(range(_MOST_TESTS))

        def suffice(test: Test, some: list[Pattern]) -> bool:
            try:
                self._run.check_time()
                return next(tests, None) is not None and test(some)
            except OutOfTime:
                return False

        if suffice(self._relaxed_in_vain, patterns):  # The cheapest test, where it is strong enough.
            patterns = proofs.few_that_suffice(patterns, partial(suffice, self._relaxed_in_vain))
        return proofs.few_that_suffice(patterns, partial(suffice, test))

    def _find(self, system: System, patience: float) -> Path | None:
        """Short searches, each greedier than the last, before the long one. A stall may mean that no plan is left."""
        while patience > _SHORT_EFFORT and not (system is self._stalled_on and len(self._styles) == 1):
            try:
                return self._conclude(self._search(system, self._styles[0], _SHORT_EFFORT))
            except SearchStalled:
                if path := self._without_penalised_steps(system):
                    return path
                if self._improved and system is not self._stalled_on and self._prove_by_projection():
                    return None
                system = self._stalled_on = self._monitors.forbidding(self._patterns)
                self._styles = self._styles[1:] or self._styles  # More patterns will not make it easier.
        return self._conclude(self._search(system, self._styles[0], patience))

    def _without_penalised_steps(self, system: System) -> Path | None:
        """Far fewer ways to put an obstacle aside make a far smaller search. If that fails once, it is given up."""
        if any(self._penalised):
            kept = [
                Transition(t.action, [FALSE], []) if out else t for t, out in zip(system.transitions, self._penalised)
            ]
            with suppress(SearchStalled):
                if path := self._search(replace(system, transitions=kept), "greedy", 2 * _SHORT_EFFORT).path:
                    return path
            self._penalised = []
        return None

    def _conclude(self, outcome: Outcome) -> Path | None:
        if outcome.path is None:
            self._proof = sorted(self._patterns, key=rank), self._searched_in_vain
        return outcome.path

    def _search(self, system: System, style: Style, effort: float) -> Outcome:
        self._run.check_time()
        starts = self._starts(system)
        if not starts or not self._can_hold(system.goal):
            return Outcome(None, 0)
        if system.is_goal(first := next(iter(starts))):
            return Outcome(starts[first], 0)
        outcome = self._backend(Query(system, starts, style, effort, self._weights), self._run)
        if outcome.effort > effort:
            raise SearchStalled  # On a slower machine this search would have been cut short.
        return outcome

    def _can_hold(self, goal: Literals) -> bool:
        return FALSE not in goal and self._task.is_consistent(self._task.system.goal)

    def _starts(self, system: System) -> dict[int, Path]:
        """The states in which a plan first differs from every forbidden one, or ends before it, nearest first."""
        prefixes = {plan[:length] for plan in self._plans for length in range(len(plan) + 1)}
        starts: dict[int, Path] = {}
        queue: list[tuple[tuple[Atom, ...], Path, int]] = [((), (), system.initial)]
        for actions, path, state in queue:
            if actions not in prefixes or (system.is_goal(state) and actions not in self._plans):
                starts.setdefault(state, path)
            if actions not in prefixes or actions in self._plans or system.is_goal(state):
                continue
            self._run.check_time()
            for action, index in {system.transitions[i].action: i for i in system.applicable(state)}.items():
                queue.append(((*actions, action), (*path, index), system.apply(system.transitions[index], state)))
        return starts

    def _prove_by_projection(self) -> bool:
        for scope, patterns in proofs.scopes(self._task, sorted(self._patterns, key=rank)):
            if self._projected_in_vain(scope, patterns):
                self._proof = patterns, partial(self._projected_in_vain, scope)
                return True
        return False

    def _projected_in_vain(self, scope: int, patterns: list[Pattern]) -> bool:
        with_monitors = scope | -(1 << self._task.system.size)
        return proofs.is_unsolvable_within(self._monitors.forbidding(patterns), with_monitors, self._run.check_time)

    def _relaxed_in_vain(self, patterns: list[Pattern]) -> bool:
        return proofs.is_relaxed_unsolvable(self._monitors.forbidding(patterns))

    def _searched_in_vain(self, patterns: list[Pattern]) -> bool:
        effort = min(_SHORT_EFFORT, self._effort_left)
        if effort <= 0:
            return False
        try:
            outcome = self._search(self._monitors.forbidding(patterns), "greedy", effort)
        except SearchStalled:
            self._effort_left -= effort
            return False
        self._effort_left -= outcome.effort + _EFFORT_OF_ALL_TESTS / _MOST_TESTS
        return outcome.path is None

    def _is_allowed(self, path: Path) -> bool:
        actions = self._actions(path)
        return not any(actions[: len(plan)] == plan for plan in self._plans)

    def _actions(self, path: Path) -> tuple[Atom, ...]:
        return tuple(self._task.system.transitions[index].action for index in path)

    @cached_property
    def _by_action(self) -> dict[Atom, list[int]]:
        indices: dict[Atom, list[int]] = {}
        for index, transition in enumerate(self._task.system.transitions):
            indices.setdefault(transition.action, []).append(index)
        return indices

    @cached_property
    def _shortener(self) -> Shortener:
        return Shortener(self._task, self._weights, self._run)


def _backend(search: str | None, run: Run) -> Search:
    if search is None:
        search = "downward" if downward.is_installed() else "pyperplan"
        if search == "pyperplan":
            run.tell("note", "Fast Downward is not installed, so the slower pyperplan searches for plans")
    if search not in SEARCHES:
        raise InputError(unknown("search", search, SEARCHES))
    if search == "downward":
        return downward.search
    from gnpp.logic.search import pyperplan_search  # GPL code is loaded only for those who choose it.

    return pyperplan_search.search
