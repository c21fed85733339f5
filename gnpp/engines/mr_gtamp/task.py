"""The user's problem in the method's terms: which bodies may move, which have to, and where to."""

from __future__ import annotations

from typing import NoReturn

from gnpp.engines.transfers import Transfers
from gnpp.scene.world import World

ENGINE = "mr-gtamp"


class Task:
    """`wanted` gives a support for each body that the goal names. Raises InputError for what is out of scope."""

    def __init__(self, transfers: Transfers, wanted: dict[str, str]) -> None:
        self.transfers, self.wanted, self.layout = transfers, wanted, transfers.problem.layout
        self.world = World.of(self.layout)
        start = transfers.start
        for body, parent in start.items():
            if parent in self.layout.robots:
                self.refuse(f"{parent} holds {body} at the start")
        self.goals = {body: support for body, support in sorted(wanted.items()) if start.get(body) != support}
        """The bodies that are not yet where the goal wants them."""
        self.movable = sorted(start)
        self.supports = {body: self._supports(body, wanted.get(body)) for body in self.movable}
        """Where each body may be put, the best first."""
        self.holders = {body: transfers.holders(body) for body in self.movable}
        self.loads = {body: frozenset(transfers.loads(body)) for body in start}
        """What rests on each body."""
        self.occupants: dict[str, frozenset[str]] = {}
        """What the domain wants off a body's goal before it goes there, even if there is room for both."""
        self.driving_at_first = sorted(transfers.first_mode.driving)
        self.drivers = [
            name
            for name, robot in self.layout.robots.items()
            if robot.mobile and (transfers.may_drive(name) or name in self.driving_at_first)
        ]

    def refuse(self, cause: str) -> NoReturn:
        self.transfers.refuse(ENGINE, cause)

    def learn_missing_place(self, body: str, support: str) -> bool:
        """The domain had no action that puts `body` on `support`. Returns whether that has changed the task."""
        if body not in self.goals:
            if len(self.supports[body]) == 1 or support == self.transfers.start[body]:
                return False
            self.supports[body].remove(support)
            return True
        there = frozenset(other for other, parent in self.transfers.start.items() if parent == support)
        is_new = bool(there) and body not in self.occupants
        self.occupants[body] = there
        return is_new

    def _supports(self, body: str, wanted: str | None) -> list[str]:
        allowed = [support for support in self.transfers.supports(body) if self.transfers.is_fixed(support)]
        if wanted:
            return [wanted] if wanted in allowed else []
        # The paper keeps an obstacle on its own support. Here that may be another body's goal, or may itself move.
        return sorted(allowed, key=lambda other: (other in self.goals.values(), other != self.transfers.start[body]))
