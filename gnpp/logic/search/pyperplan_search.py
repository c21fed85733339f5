"""Search by pyperplan. It knows neither conditional effects nor derived variables, so it gets task objects of ours."""

from __future__ import annotations

import logging
from collections import defaultdict
from collections.abc import Iterable
from types import SimpleNamespace
from typing import Any, NamedTuple

from pyperplan.heuristics.relaxation import hFFHeuristic, hMaxHeuristic
from pyperplan.search import a_star

from gnpp.base.run import Run
from gnpp.logic.search.query import WEIGHTS, Outcome, Path, Query, SearchStalled
from gnpp.logic.system import TRUE, holds

_STEPS_PER_SECOND = 2e6
_RULE = -1

Node = int | Path
"""A state, or a part of the path to one of the starts."""


class _Step(NamedTuple):
    name: int


def search(query: Query, run: Run) -> Outcome:
    heuristic = _Heuristic(query, run)
    task = _SearchTask(query)
    order = {
        "optimal": a_star.ordered_node_astar,
        **{style: a_star.ordered_node_weighted_astar(weight) for style, weight in WEIGHTS.items()},
        "greedy": a_star.ordered_node_greedy_best_first,
    }[query.style]
    # pyperplan logs through the root logger, which would set itself up to print if it had no handler.
    silence = logging.NullHandler()
    logging.root.addHandler(silence)
    try:
        # Following only the relaxed plan's actions is much faster, but can miss a plan.
        steps = None if query.style == "optimal" else a_star.astar_search(task, heuristic, order, True)
        if steps is None:
            steps = a_star.astar_search(task, heuristic, order)
    finally:
        logging.root.removeHandler(silence)
    return Outcome(None if steps is None else tuple(step.name for step in steps), heuristic.effort)


class _SearchTask:
    def __init__(self, query: Query) -> None:
        self._system = query.system
        self._weights = query.weights
        self._starts = {path: state for state, path in query.starts.items()}
        self._ways_on: dict[Path, set[int]] = defaultdict(set)
        for path in self._starts:
            for length, index in enumerate(path):
                self._ways_on[path[:length]].add(index)
        self.initial_state: Node = self._starts.get((), ())

    def goal_reached(self, node: Node) -> bool:
        return isinstance(node, int) and self._system.is_goal(node)

    def get_successor_states(self, node: Node) -> list[tuple[_Step, Node]]:
        if isinstance(node, tuple):
            return [(_Step(i), self._starts.get((*node, i), (*node, i))) for i in sorted(self._ways_on[node])]
        indices = sorted(self._system.applicable(node), key=self._weights.__getitem__ if self._weights else None)
        return [(_Step(index), self._system.apply(self._system.transitions[index], node)) for index in indices]


class _Heuristic:
    """pyperplan's h_FF or h_max, on a task in which each literal that some condition needs is a fact."""

    def __init__(self, query: Query, run: Run) -> None:
        self._query, self._run = query, run
        self._effort_each = query.effort_of(1, _STEPS_PER_SECOND)
        self.effort = 0.0
        system = query.system

        def facts(literals: Iterable[int]) -> frozenset[int]:
            # No effect makes a derived variable false, so the relaxation takes that for granted.
            return frozenset({TRUE, *(x for x in literals if x & 1 or not system.derived >> (x >> 1) & 1)})

        effects: dict[tuple[int, frozenset[int]], set[int]] = defaultdict(set)
        for index, transition in enumerate(system.transitions):
            for change in transition.changes:
                effects[index, facts(transition.needs + change.condition)].add(change.literal)
        for rule in system.rules:
            effects[_RULE, facts(rule.condition)].add(2 * rule.variable + 1)
        goal = facts(system.goal)
        self._facts = goal.union(*(needs for _, needs in effects))
        operators = [
            SimpleNamespace(name=name, preconditions=needs, add_effects=results & self._facts)
            for (name, needs), results in effects.items()
        ]
        relaxed = SimpleNamespace(facts=self._facts, operators=operators, goals=goal, initial_state=())
        self._inner = (hMaxHeuristic if query.style == "optimal" else hFFHeuristic)(relaxed)
        for operator in self._inner.operators:
            operator.cost = int(operator.name != _RULE)

    def __call__(self, node: Any) -> float:
        return 0 if isinstance(node.state, tuple) else self._inner(self._relaxed(node.state))

    def calc_h_with_plan(self, node: Any) -> tuple[float, set[int] | None]:
        return (0, None) if isinstance(node.state, tuple) else self._inner.calc_h_with_plan(self._relaxed(node.state))

    def _relaxed(self, state: int) -> SimpleNamespace:
        self._run.check_time()
        self.effort += self._effort_each
        if self.effort > self._query.effort:
            raise SearchStalled
        return SimpleNamespace(state=[fact for fact in self._facts if holds(fact, state)])
