"""The logical planner of the loop: plans for a task under a changing set of forbidden patterns and plans."""

from __future__ import annotations

import math
from collections.abc import Iterable

from gnpp.errors import InputError, unknown
from gnpp.logic import downward
from gnpp.logic.facts import Atom, Pattern, Plan
from gnpp.logic.monitors import Monitors
from gnpp.logic.search import Path, Search, SearchStalled, Starts
from gnpp.logic.system import System
from gnpp.logic.task import Task
from gnpp.run import Run

__all__ = ["SEARCHES", "Planner", "SearchStalled"]

SEARCHES = ("downward", "pyperplan")


class Planner:
    def __init__(
        self, task: Task, run: Run, search: str = "downward", shortest: bool = False, improved: bool = True
    ) -> None:
        if search not in SEARCHES:
            raise InputError(unknown("search", search, SEARCHES))
        self._task, self._run, self._shortest, self._improved = task, run, shortest, improved
        self._search: Search = downward.search
        self._monitors = Monitors(task, as_preconditions=improved)
        self._patterns: dict[Pattern, None] = {}
        self._plans: set[tuple[Atom, ...]] = set()

    def forbid(self, pattern: Pattern) -> None:
        if pattern not in self._patterns:
            self._monitors.add(pattern)
            self._patterns[pattern] = None

    def allow(self, pattern: Pattern) -> None:
        if pattern in self._patterns:
            self._monitors.remove(pattern)
            del self._patterns[pattern]

    def forbid_plan(self, actions: Iterable[Atom]) -> None:
        self._plans.add(tuple(actions))

    def allow_plan(self, actions: Iterable[Atom]) -> None:
        self._plans.discard(tuple(actions))

    def next_plan(self, patience: float = math.inf) -> Plan | None:
        system = self._monitors.system
        starts = self._starts(system)
        if not starts or not self._task.is_consistent(system.goal):
            return None
        path = self._search(system, starts, "optimal" if self._shortest else "careful", patience, self._run).path
        if path is None:
            return None
        actions = tuple(system.transitions[index].action for index in path)
        return Plan(actions, tuple(map(self._task.decode, system.states_along(path))))

    def blocking_patterns(self) -> list[Pattern]:
        return list(self._patterns)

    def _starts(self, system: System) -> Starts:
        """The states in which a plan first differs from every forbidden one, or ends before one of them does."""
        prefixes = {plan[:length] for plan in self._plans for length in range(len(plan) + 1)}
        starts: Starts = {}
        queue: list[tuple[tuple[Atom, ...], Path, int]] = [((), (), system.initial)]
        for actions, path, state in queue:
            if actions not in prefixes or (system.is_goal(state) and actions not in self._plans):
                starts.setdefault(state, path)
                continue
            self._run.check_time()
            for action, index in {system.transitions[i].action: i for i in system.applicable(state)}.items():
                queue.append(((*actions, action), (*path, index), system.apply(system.transitions[index], state)))
        return starts
