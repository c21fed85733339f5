"""Making a plan shorter, since every action costs the user seconds of motion.

Two kinds of edit are tried until neither helps or a fixed amount of work is done: dropping an action with all that
depended on it, and planning again all actions on one or two objects around the rest of the plan, which keeps its order.
"""

from __future__ import annotations

import heapq
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

from gnpp.base.run import Run
from gnpp.logic.pddl.task import ACTION_WEIGHT, Task
from gnpp.logic.search.query import Path
from gnpp.logic.system import System, Trigger, set_bits

# Work is counted in actions tried.
_WORK_PER_EDIT = 8000
_WORK_PER_ACTION = 2000
_MOST_ACTIONS_REPLANNED = 10


class Shortener:
    def __init__(self, task: Task, weights: Sequence[int], run: Run) -> None:
        self._run = run
        self._transitions = task.system.transitions
        self._costs = weights
        self._mentions: dict[str, list[int]] = defaultdict(list)
        self._goal_achievers: dict[int, list[int]] = defaultdict(list)
        self._in_goal = {name for atom in task.atoms_in(task.system.goal_masks[0]) for name in atom[1:]}
        self._set_with_goals = 0
        for index, transition in enumerate(self._transitions):
            for name in set(transition.action[1:]):
                self._mentions[name].append(index)
            for goal in set_bits(transition.sets & task.system.goal_masks[0]):
                self._goal_achievers[goal].append(index)
                self._set_with_goals |= transition.sets
        self._triggers: dict[tuple[str, ...], Trigger] = {}
        self._work_left = 0

    def shorten(self, system: System, path: Path, is_allowed: Callable[[Path], bool]) -> Path:
        """A plan of `system` that is no longer than `path`."""
        self._work_left = _WORK_PER_ACTION * len(path)
        tried: set[tuple[str, ...]] = set()
        while (better := next(filter(is_allowed, self._edits(system, path, tried)), None)) is not None:
            if len(better) < len(path):
                tried.clear()
            path = better
        return path

    def _edits(self, system: System, path: Path, tried: set[tuple[str, ...]]) -> Iterator[Path]:
        if not tried:
            yield from self._eliminations(system, path)
        for names in self._subjects(path):
            if names not in tried and self._work_left > 0:
                tried.add(names)
                yield from self._replanned(system, path, names)

    def _subjects(self, path: Path) -> Iterator[tuple[str, ...]]:
        """Objects, then pairs of objects whose actions interleave. Those with the most actions come first."""
        steps: dict[str, list[int]] = defaultdict(list)
        for position, index in enumerate(path):
            for name in dict.fromkeys(self._transitions[index].action[1:]):
                steps[name].append(position)
        # An arm or a table occurs more often than the thing that an action moves.
        handled = {
            min(candidates, key=lambda name: len(steps[name]))
            for index in path
            if (candidates := [name for name in self._transitions[index].action[1:] if len(steps[name]) > 1])
        }
        names = [
            name for name in steps if name in handled | self._in_goal and len(steps[name]) <= _MOST_ACTIONS_REPLANNED
        ]
        names.sort(key=lambda name: -len(steps[name]))
        yield from ((name,) for name in names)
        for first, second in itertools.combinations(names, 2):
            if len(steps[first]) > 2 and steps[first][0] < steps[second][-1] and steps[second][0] < steps[first][-1]:
                yield first, second

    def _eliminations(self, system: System, path: Path) -> Iterator[Path]:
        for position, state in enumerate(system.states_along(path)[:-1]):
            self._run.check_time()
            kept = list(path[:position])
            for index in path[position + 1 :]:
                if system.transitions[index].applies(state):
                    state = system.apply(system.transitions[index], state)
                    kept.append(index)
            if system.is_goal(state):
                yield tuple(kept)

    def _replanned(self, system: System, path: Path, names: tuple[str, ...]) -> Iterator[Path]:
        """Cheaper plans that differ only in actions on `names`, by weighted A* over (place in the rest, state)."""
        self._run.check_time()
        transitions, costs = system.transitions, self._costs
        rest = [index for index in path if not any(name in transitions[index].action[1:] for name in names)]
        allowance = sum(costs[index] for index in path) - sum(costs[index] for index in rest)
        if len(names) > 1:
            allowance -= ACTION_WEIGHT // 2  # Pairs are too dear to be searched for ties.
        cost_to_go, candidates = self._heuristic(system, rest), self._trigger(names).candidates
        stop = max(self._work_left - _WORK_PER_EDIT, 0)
        queue: list[tuple[int, int, int, int, Path]] = [(0, 0, 0, system.initial, ())]
        cheapest: dict[tuple[int, int], int] = {}
        while queue and self._work_left > stop:
            _, behind, spent, state, done = heapq.heappop(queue)
            position = -behind
            while spent < cheapest.get((position, state), allowance):
                cheapest[position, state] = spent
                self._work_left -= 3
                for index in candidates(state) if spent + ACTION_WEIGHT < allowance else ():
                    self._work_left -= 1
                    if (cost := spent + costs[index]) < allowance and transitions[index].applies(state):
                        after = system.apply(transitions[index], state)
                        if cost + (to_go := cost_to_go(after)) < allowance:
                            heapq.heappush(queue, (cost + 2 * to_go, -position, cost, after, (*done, index)))
                if position == len(rest):
                    if system.is_goal(state):
                        yield done
                elif transitions[rest[position]].applies(state):
                    state, done = system.apply(transitions[rest[position]], state), (*done, rest[position])
                    position += 1

    def _heuristic(self, system: System, rest: list[int]) -> Callable[[int], int]:
        """One action for each open goal that the rest does not achieve, and two if no achiever is ready."""
        given = system.derived | 1
        for index in rest:
            given |= system.transitions[index].sets
        goals, counted, relevant = [], set[int](), 0
        for goal, achievers in self._goal_achievers.items():
            if not given >> goal & 1 and counted.isdisjoint(achievers):
                counted.update(achievers)
                possible = [system.transitions[i] for i in achievers if not system.transitions[i].needs_false & 1]
                goals.append(
                    (1 << goal, {transition.needs_true & ~(given | self._set_with_goals) for transition in possible})
                )
                for mask in (1 << goal, *goals[-1][1]):
                    relevant |= mask
        known: dict[int, int] = {}

        def cost_to_go(state: int) -> int:
            state &= relevant
            if state not in known:
                open_goals = (ways for goal, ways in goals if not state & goal)
                known[state] = ACTION_WEIGHT * sum(2 - any(state & way == way for way in ways) for ways in open_goals)
            return known[state]

        return cost_to_go

    def _trigger(self, names: tuple[str, ...]) -> Trigger:
        if names not in self._triggers:
            indices = {index for name in names for index in self._mentions[name]}
            self._triggers[names] = Trigger({index: self._transitions[index] for index in sorted(indices)})
        return self._triggers[names]
