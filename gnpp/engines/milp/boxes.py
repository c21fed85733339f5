"""The scene as a cell of boxes."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np

from gnpp.base.arrays import Array
from gnpp.engines.milp.cell import Box, Delivery, Hand, Precedence, WorkCell
from gnpp.engines.milp.grips import Footprint, Wrist, outline, swept_half
from gnpp.engines.milp.jobs import ENGINE, Jobs
from gnpp.geometry.poses import UP, placed
from gnpp.geometry.shapes import CORNER_SIGNS
from gnpp.geometry.tolerances import PENETRATION
from gnpp.scene.layout import Body

_MOST_BOXES = 8
_TOLERATED_WASTE = 0.1
_LEAST_SHARE = 0.3
_LEVEL = np.array([1.0, 1.0, 0.0])


class Boxes:
    """`cell` has hands and loads grown by `padding`. A hand's centre is `rise[i]` above its tool point."""

    def __init__(self, jobs: Jobs, stride: Array, margin: float, padding: float) -> None:
        self.jobs, self._margin, self._padding = jobs, margin, padding
        moving = [*(wrist.name for wrist in jobs.wrists), *jobs.wanted]
        still = (body for name, body in jobs.layout.bodies.items() if name not in jobs.wanted)
        solid = (body for body in still if any(len(jobs.world.pairs(thing, body.name)) for thing in moving))
        self._obstacles = [(body.name, box) for body in solid for box in boxes_of(body)]
        self._deliveries = self._find_deliveries()
        self.rise = [(wrist.points[:, 2].max() - wrist.tips - padding) / 2 for wrist in jobs.wrists]
        hands = [self._hand(i, wrist) for i, wrist in enumerate(jobs.wrists)]
        precedences = [
            Precedence(i, j, *((2 * j + end, other) if other % 2 else (other, 2 * j + end)))
            for j, delivery in enumerate(self._deliveries)
            for i in delivery.hands
            for end, other in jobs.grips[jobs.wrists[i].name, j].obstructions
        ]
        largest = 2 * np.max([delivery.half for delivery in self._deliveries], axis=0)
        swept = [Box(hand.room.center, hand.room.half + hand.half + largest + margin) for hand in hands]
        obstacles = [box for _, box in self._obstacles if any(map(box.overlaps, swept))]
        self.cell = WorkCell(
            tuple(hands), tuple(self._deliveries), tuple(obstacles), stride, margin, tuple(precedences)
        )

    def in_the_way(self, hand: int, event: int) -> str | None:
        """The body that the hand's box overlaps at this event."""
        box = Box(self.cell.station(hand, event), self.cell.hands[hand].half)
        return next((name for name, obstacle in self._obstacles if obstacle.overlaps(box)), None)

    def _find_deliveries(self) -> list[Delivery]:
        jobs, sites, halves = self.jobs, [], []
        hands = [[i for i, w in enumerate(jobs.wrists) if (w.name, j) in jobs.grips] for j in range(len(jobs.jobs))]
        for j, job in enumerate(jobs.jobs):
            start = Footprint.of(job.body, job.body.pose)
            turns = [np.diff(jobs.grips[jobs.wrists[i].name, j].headings)[0] for i in hands[j]]
            half = np.max([start.swept(turn) for turn in turns], axis=0) + self._padding * _LEVEL
            halves.append(half - UP * min(PENETRATION, half[2] / 2))  # A body may start sunk into its support.
            sites += [start.center, Footprint.of(job.body, job.goal).center]
        # Boxes can overlap where the bodies do not. They are then narrowed; tracking tests the real shapes.
        for event, (name, obstacle) in itertools.product(range(len(sites)), self._obstacles):
            half = halves[event // 2]
            if obstacle.overlaps(Box(sites[event], half)):
                shares = ((np.abs(sites[event] - obstacle.center) - obstacle.half) / half)[:2]
                if shares.max() < _LEAST_SHARE:
                    jobs.refuse(f"to {jobs.spell(event)}, a hand has to reach into the box around {name}")
                half[shares.argmax()] *= shares.max()
        for first, second in itertools.combinations(range(len(sites)), 2):
            ours, theirs = halves[first // 2], halves[second // 2]
            if first // 2 != second // 2 and Box(sites[first], ours).overlaps(Box(sites[second], theirs)):
                shares = (np.abs(sites[first] - sites[second]) / (ours + theirs))[:2]
                if first % 2 == second % 2:  # A start and a goal may really overlap, and then one has to wait.
                    ours[shares.argmax()] *= shares.max()
                    theirs[shares.argmax()] *= shares.max()
        return [Delivery(sites[2 * j], sites[2 * j + 1], half, tuple(hands[j])) for j, half in enumerate(halves)]

    def _hand(self, i: int, wrist: Wrist) -> Hand:
        own = [(j, delivery) for j, delivery in enumerate(self._deliveries) if i in delivery.hands]
        headings = [wrist.start_heading, *(h for j, _ in own for h in self.jobs.grips[wrist.name, j].headings)]
        half = swept_half(wrist.points, min(headings), max(headings)) + self._padding
        half[2] = self.rise[i] + wrist.tips + self._padding
        stations = np.array(
            [site + UP * (job.half + half + self._margin) for _, job in own for site in (job.start, job.goal)]
        )
        start = self._ready(wrist, half, self.rise[i], stations)
        stops = Box.around(np.vstack([start, stations]))

        # The room lets the hand round the robot's base and each obstacle, as far as the arm may reach.
        load = np.max([job.half for _, job in own], axis=0)
        lower, upper = stops.lower - 0.3 * _LEVEL, stops.upper + 0.3 * _LEVEL + UP * (2 * load + self._margin)
        for box in [box for _, box in self._obstacles if box.upper[2] > stops.lower[2] - half[2] - 2 * load[2]]:
            if Box(box.center, box.half + half + UP * 10).overlaps(stops):
                gap = np.maximum(half, load) + 2 * UP * load + 0.01
                lower[:2], upper = np.minimum(lower, box.lower - gap)[:2], np.maximum(upper, box.upper + gap)
        center, radius = wrist.arm.sphere
        center = center + UP * self.rise[i]
        corners = np.maximum(lower, center - radius), np.minimum(upper, center + radius), stops.lower, stops.upper
        return Hand(start, half, Box.around(np.array(corners)))

    def _ready(self, wrist: Wrist, half: Array, rise: float, stations: Array) -> Array:
        """Where the hand's centre starts: at the robot's own start, or the nearest place where it can point down."""
        others = [*(box for _, box in self._obstacles), *(Box(job.start, job.half) for job in self._deliveries)]
        start = wrist.start + UP * rise
        aim = stations[np.linalg.norm(stations - start, axis=1).argmin()] + 0.15 * UP
        places = [start + (aim - start) * share + UP * up for share in np.linspace(0, 1, 6) for up in (0, 0.1, 0.2)]
        for place in sorted(places, key=lambda place: float(np.linalg.norm(place - start))):
            if not any(map(Box(place, half).overlaps, others)):
                found, reached = wrist.reach((place - UP * rise)[None], [wrist.start_heading])
                if reached[0] and not wrist.touches(found, [wrist.name, *self.jobs.layout.bodies], {}):
                    return place
        raise self.jobs.transfers.refusal(ENGINE, f"{wrist.name} has no room to point its tool down near its start")


def boxes_of(body: Body) -> Iterator[Box]:
    """Boxes along the world's axes that cover the body: one for each convex piece, or several for an askew wall."""
    shape = body.shape
    if shape.kind != "box":
        groups = [[piece] for piece in shape.pieces] if len(shape.pieces) <= _MOST_BOXES else [list(shape.pieces)]
        yield from (Box.around(outline(pieces, body.pose)) for pieces in groups)
        return
    # The second largest component of an edge tells how far askew it is, in metres.
    waste = np.sort(np.abs(body.pose[:3, :3] * shape.size), axis=0)[1]
    axis = int(waste.argmax())
    is_slender = waste[axis] > 2 * np.sort(waste)[1]
    count = min(math.ceil(waste[axis] / _TOLERATED_WASTE), _MOST_BOXES) if is_slender else 1
    half = shape.size / 2
    half[axis] /= count
    for offset in np.arange(1 - count, count, 2) * half[axis]:
        yield Box.around(placed(body.pose, CORNER_SIGNS * half + np.eye(3)[axis] * offset))
