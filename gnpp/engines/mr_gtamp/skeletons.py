"""Task skeletons from the mixed-integer program of Sec. IV-C: who moves what in which joint step.

The binary z[a, t] says that action a runs at step t; the paper's X[a, t] is the sum of z[a, s] over s >= t. Its
constraints (1) and (2) then hold by construction, and (9), (11) and (12) become one family without a big M.
"""

from __future__ import annotations

import itertools
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable

from gnpp.base.run import Run
from gnpp.engines.mr_gtamp.task_graph import Action, Move, TaskGraph
from gnpp.nlp.linear import Linear, Program, total

Skeleton = tuple[tuple[Move, ...], ...]
"""The moves of each joint step."""
Exclusive = Callable[[Move, Move], bool]
"""Whether two moves, by different robots, cannot share a step."""

_TIME_SHARE = 0.05
"""After this share of the remaining time, the best skeleton so far is taken, or else a longer one is sought."""
_FAILURES_FORGIVEN = 2


class Skeletons:
    """Skeletons of at most `most_steps`: the shortest first, and of those the one that moves the fewest bodies."""

    def __init__(self, graph: TaskGraph, exclusive: Exclusive, most_steps: int, run: Run) -> None:
        self._graph, self._exclusive, self._run = graph, exclusive, run
        self._most_steps = min(most_steps, sum(bool(actions) for actions in graph.actions.values()))
        self._steps = graph.fewest_steps or self._most_steps + 1
        self._given: list[Skeleton] = []
        self.failures: Counter[Move] = Counter()
        """How often each move could not be grounded. One that keeps failing is no longer used."""

    def next(self) -> Skeleton | None:
        while self._steps <= self._most_steps:
            self._run.check_time()
            with self._run.stage("skeletons"):
                skeleton = self._solve()
            if skeleton:
                self._run.counts["skeletons"] += 1
                self._given.append(skeleton)
                return skeleton
            self._steps, self._given = self._steps + 1, []
        self._run.check_time()
        return None

    def _solve(self) -> Skeleton | None:
        model = _Model(self._graph, self._steps, lambda move: self.failures[move] <= _FAILURES_FORGIVEN)
        for first, second in itertools.combinations(model.moves, 2):
            if first.body != second.body and not first.robots & second.robots and self._exclusive(first, second):
                model.keep_apart(first, second)
        for skeleton in self._given:
            model.forbid(skeleton)
        self._run.counts["programs"] += 1
        return model.solve(self._run)


class _Model:
    """The numbers in the comments are those of the paper's constraints."""

    def __init__(self, graph: TaskGraph, steps: int, is_allowed: Callable[[Move], bool]) -> None:
        self._program, self._steps = Program(), range(steps)
        # A body that need not move for its own sake goes before what it blocks, or with it if it only blocks a place.
        may_be_last = {*graph.required, *(body for action in graph.earliest for body in action.place_blockers)}
        self._runs = {
            action: [
                self._program.binary(upper=first <= step < steps - (action.move.body not in may_be_last))
                for step in self._steps
            ]
            for action, first in graph.earliest.items()
            if first < steps and is_allowed(action.move)
        }
        self.moves: defaultdict[Move, list[Action]] = defaultdict(list)
        for action in self._runs:
            self.moves[action.move].append(action)
        self._of_body = {body: [a for a in some if a in self._runs] for body, some in graph.actions.items()}
        self._share_robots()
        for body, actions in self._of_body.items():
            if body in graph.required:
                self._program.equal(self._count(actions, self._steps), 1)  # (8)
            else:
                self._program.at_most(self._count(actions, self._steps), 1)  # (10)
                self._move_only_if_blocking(body)
            self._clear_the_way(actions)
        # Among skeletons that move equally many bodies, that with the fewest handovers.
        self._program.cost = total(
            total(runs) * (len(graph.required) + len(action.move.robots)) for action, runs in self._runs.items()
        )

    def keep_apart(self, first: Move, second: Move) -> None:
        for step in self._steps:
            self._program.at_most(self._count(self.moves[first] + self.moves[second], [step]), 1)

    def forbid(self, skeleton: Skeleton) -> None:
        chosen = [self._count(self.moves.get(move, []), [step]) for step in self._steps for move in skeleton[step]]
        self._program.at_most(total(chosen), len(chosen) - 1)

    def solve(self, run: Run) -> Skeleton | None:
        values = self._program.solve(run, _TIME_SHARE * run.remaining).values
        if values is None:
            return None
        return tuple(
            tuple(action.move for action, runs in self._runs.items() if runs[step].at(values) > 0.5)
            for step in self._steps
        )

    def _count(self, actions: Iterable[Action], steps: Iterable[int]) -> Linear:
        return total(self._runs[action][step] for action, step in itertools.product(actions, steps))

    def _share_robots(self) -> None:
        robots = sorted({robot for move in self.moves for robot in move.robots})
        for step in self._steps:
            self._program.at_most(1 - self._count(self._runs, [step]), 0)  # (5), (7)
            for robot in robots:
                own = [action for action in self._runs if robot in action.move.robots]
                self._program.at_most(self._count(own, [step]), 1)  # (4), (6)

    def _move_only_if_blocking(self, body: str) -> None:
        """(3)"""
        blocked = [action for action in self._runs if body in action.blockers]
        for step in self._steps:
            later = self._steps[step:]
            self._program.at_most(self._count(self._of_body[body], later), self._count(blocked, later))

    def _clear_the_way(self, actions: list[Action]) -> None:
        """(9), (11), (12): by each step, one body's actions have run no more often than each blocker of theirs."""
        for blocker in sorted({blocker for action in actions for blocker in action.blockers}):
            picks = [action for action in actions if blocker in action.pick_blockers]
            places = [action for action in actions if blocker in action.blockers and action not in picks]
            for step in range(len(self._steps) + 1):
                before = self._steps[:step]
                needed = self._count(picks, self._steps[: step + 1]) + self._count(places, before)
                self._program.at_most(needed, self._count(self._of_body[blocker], before))
