"""The work cell as the program sees it: boxes along the world's axes, which move without turning.

Positions are those of a box's centre. Event 2 j is the pick of delivery j, and event 2 j + 1 its place.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from gnpp.base.arrays import Array
from gnpp.geometry.poses import UP

Variant = Literal["baseline", "hard", "soft"]
TOUCH = 1e-5
"""Boxes that overlap by no more than this only touch. It is well above the solver's tolerance."""


class Box(NamedTuple):
    center: Array
    half: Array

    @classmethod
    def around(cls, points: Array) -> Box:
        low, high = points.reshape(-1, 3).min(0), points.reshape(-1, 3).max(0)
        return cls((low + high) / 2, (high - low) / 2)

    @property
    def lower(self) -> Array:
        return self.center - self.half

    @property
    def upper(self) -> Array:
        return self.center + self.half

    def holds(self, point: Array) -> bool:
        return self.overlaps(Box(point, np.zeros(3)))

    def overlaps(self, other: Box) -> bool:
        return bool(np.all(np.abs(self.center - other.center) < self.half + other.half - TOUCH))


@dataclass(frozen=True, eq=False)
class Hand:
    """Its centre stays inside `room`, and outside each box of `keep_out`, where the arm cannot follow."""

    start: Array
    half: Array
    room: Box
    keep_out: tuple[Box, ...] = ()


@dataclass(frozen=True, eq=False)
class Delivery:
    """`hands` are those that can carry it."""

    start: Array
    goal: Array
    half: Array
    hands: tuple[int, ...]


class Precedence(NamedTuple):
    """If `hand` carries `delivery`, the event `earlier` comes at least one step before the event `later`."""

    hand: int
    delivery: int
    earlier: int
    later: int


Opening = tuple[tuple[int, int], ...]
"""The first events of a plan, each as (hand, event)."""


@dataclass(frozen=True, eq=False)
class WorkCell:
    """`stride` is how far a hand can move along each axis in one step. It picks and places from `margin` above.

    No plan may begin with one of the `forbidden` openings.
    """

    hands: tuple[Hand, ...]
    deliveries: tuple[Delivery, ...]
    obstacles: tuple[Box, ...]
    stride: Array
    margin: float
    precedences: tuple[Precedence, ...] = ()
    forbidden: tuple[Opening, ...] = ()

    def hang(self, hand: int, delivery: int) -> Array:
        """From a carried delivery up to its hand."""
        return UP * (self.hands[hand].half + self.deliveries[delivery].half)

    def site(self, event: int) -> Box:
        """The delivery at this event."""
        delivery = self.deliveries[event // 2]
        return Box(delivery.goal if event % 2 else delivery.start, delivery.half)

    def station(self, hand: int, event: int) -> Array:
        """Where the hand is at this event."""
        return self.site(event).center + self.hang(hand, event // 2) + UP * self.margin

    def forbids(self, events: Opening) -> bool:
        return any(events[: len(opening)] == opening for opening in self.forbidden)

    def steps_between(self, first: Array, second: Array) -> int:
        """The fewest steps that a hand needs if nothing is in its way."""
        return int(np.ceil((np.abs(second - first) / self.stride).max() - 1e-9))


@dataclass(frozen=True, eq=False)
class Timeline:
    """A solution: `paths` is (hands, steps + 1, 3), and `events` has rows of (step, hand, event) in their order."""

    paths: Array
    events: tuple[tuple[int, int, int], ...]

    @property
    def steps(self) -> int:
        return self.paths.shape[1] - 1
