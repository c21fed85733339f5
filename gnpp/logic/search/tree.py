"""The tree of all action sequences of a task, searched breadth first."""

from __future__ import annotations

from collections.abc import Iterator

from gnpp.base.run import Run
from gnpp.logic.facts import Atom, Plan
from gnpp.logic.pddl.task import Task

Node = tuple[Atom, ...]
"""The actions that lead to it from the root."""


class Tree:
    """Nodes that share a state are expanded once, so depth costs as much as there are states, not sequences."""

    def __init__(self, task: Task, run: Run) -> None:
        self._task, self._run = task, run
        self._children: dict[int, list[tuple[Atom, int]]] = {}
        self.pruned: set[Node] = set()
        """Nodes to leave out with all below them. It may grow while `plans` is being read."""

    def plans(self) -> Iterator[Plan]:
        """The nodes that first achieve the goal, level by level. It ends only if no more can follow."""
        if self._task.unreachable_goal() or self._task.contradictory_goals():
            return
        system = self._task.system
        levels, seen, has_goal = [{system.initial}], set[int](), False
        while (has_goal or not seen >= levels[-1]) and any(True for _ in self._nodes(levels)):
            if goals := set(filter(system.is_goal, levels[-1])):
                has_goal = True
                for node, states in self._nodes(self._leading_to(goals, levels)):
                    yield Plan(node, tuple(map(self._task.decode, states)))
            seen |= levels[-1]
            levels.append({child for state in levels[-1] - goals for _, child in self._expand(state)})

    def _leading_to(self, goals: set[int], levels: list[set[int]]) -> list[set[int]]:
        """Of each level, the states that have one of the last level's `goals` below them."""
        useful = [goals]
        for level in reversed(levels[:-1]):
            useful.append({state for state in level if any(child in useful[-1] for _, child in self._expand(state))})
        return useful[::-1]

    def _nodes(self, levels: list[set[int]]) -> Iterator[tuple[Node, tuple[int, ...]]]:
        """From left to right, the nodes of the last level whose states all lie in `levels`."""
        stack: list[tuple[Node, tuple[int, ...]]] = [((), (state,)) for state in levels[0]]
        while stack:
            node, states = stack.pop()
            if any(node[:depth] in self.pruned for depth in range(len(states))):
                continue
            if len(states) == len(levels):
                yield node, states
                continue
            is_goal = self._task.system.is_goal(states[-1])
            for action, child in () if is_goal else reversed(self._expand(states[-1])):
                if child in levels[len(states)]:
                    stack.append(((*node, action), (*states, child)))

    def _expand(self, state: int) -> list[tuple[Atom, int]]:
        self._run.check_time()
        if state not in self._children:
            system = self._task.system
            transitions = (system.transitions[index] for index in system.applicable(state))
            self._children[state] = list({each.action: system.apply(each, state) for each in transitions}.items())
        return self._children[state]
