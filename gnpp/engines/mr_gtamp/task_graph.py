"""The collaborative manipulation task graph (Sec. IV-C): which actions move each body, and which bodies block them."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Sequence
from typing import NamedTuple


class Move(NamedTuple):
    """`picker` hands the body over to `placer`, unless they are the same."""

    body: str
    picker: str
    placer: str

    @property
    def robots(self) -> frozenset[str]:
        return frozenset((self.picker, self.placer))

    def __str__(self) -> str:
        if self.picker == self.placer:
            return f"{self.picker} moves {self.body}"
        return f"{self.picker} hands {self.body} to {self.placer}"


class Action(NamedTuple):
    """A move with any of the grasps that have these blockers.

    What blocks the pick has to go in an earlier step. What blocks the place may be lifted in the same one.
    """

    move: Move
    pick_blockers: frozenset[str]
    place_blockers: frozenset[str]

    @property
    def blockers(self) -> frozenset[str]:
        return self.pick_blockers | self.place_blockers

    def dominates(self, other: Action) -> bool:
        """Whether this can stand in for `other`, an action on the same body, in every skeleton."""
        fewer_blockers = self.pick_blockers <= other.pick_blockers and self.blockers <= other.blockers
        return fewer_blockers and self.move.robots <= other.move.robots


def undominated(actions: Iterable[Action]) -> list[Action]:
    """Without the actions for which the same move has one with fewer blockers."""
    unique = list(dict.fromkeys(actions))
    return [
        action
        for action in unique
        if not any(other.move == action.move and other != action and other.dominates(action) for other in unique)
    ]


class TaskGraph:
    """All that moving the `required` bodies may involve, by Algorithm 1. Bodies in `moved` have had their one move.

    `earliest` has the first step, from 0, at which each action could run. Actions that never can are left out.
    """

    def __init__(
        self, actions_of: Callable[[str], Sequence[Action]], required: Iterable[str], moved: Collection[str] = ()
    ) -> None:
        self.required = sorted(required)
        offered: dict[str, list[Action]] = {}
        queue = list(self.required)
        for body in queue:
            if body not in offered:
                offered[body] = [action for action in actions_of(body) if action.blockers.isdisjoint(moved)]
                queue += sorted({blocker for action in offered[body] for blocker in action.blockers})
        self.earliest = _earliest_steps(offered)
        self.actions = {body: [action for action in some if action in self.earliest] for body, some in offered.items()}

    @property
    def fewest_steps(self) -> int | None:
        """A lower bound on the length of a skeleton, or None if a required body cannot move."""
        if not all(self.actions[body] for body in self.required):
            return None
        return 1 + max(min(self.earliest[action] for action in self.actions[body]) for body in self.required)


def _earliest_steps(offered: dict[str, list[Action]]) -> dict[Action, int]:
    """Raise each body's step until its blockers allow it. No skeleton has more steps than there are bodies."""
    never = len(offered)
    steps = dict.fromkeys(offered, 0)

    def step_of(action: Action) -> int:
        after = (steps[blocker] + (blocker in action.pick_blockers) for blocker in action.blockers)
        return max(after, default=0)

    while steps != (raised := {body: min([never, *map(step_of, some)]) for body, some in offered.items()}):
        steps = raised
    return {action: step_of(action) for some in offered.values() for action in some if step_of(action) < never}
