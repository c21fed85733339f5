"""Bounds that tighten the program. A *schedule* says which hand makes which deliveries in which order.

The quickest legs give least delays between a schedule's events. From them follow a lower bound on the completion time
and, for a given horizon, the few schedules that fit, a window for each event, and a small box for each hand at each
instant.
"""

from __future__ import annotations

import contextlib
import copy
import functools
import graphlib
import itertools
import math
from collections.abc import Iterator

import numpy as np

from gnpp.base.arrays import Array, Indices
from gnpp.base.run import Run
from gnpp.engines.milp.avoidance import FACES, penalised_faces
from gnpp.engines.milp.cell import TOUCH, Box, Precedence, Variant, WorkCell
from gnpp.engines.milp.legs import leg_to, quickest
from gnpp.engines.milp.model import Bounds, Model, plain_bounds
from gnpp.geometry.poses import UP
from gnpp.nlp.linear import Linear, total

Schedule = tuple[tuple[int, ...], ...]
"""Each hand's events in their order."""

MAX_SCHEDULES = 25_000
START = -1
"""The instant 0, as one more event."""


def count_schedules(cell: WorkCell) -> float:
    """An upper bound, which is exact if every hand can make every delivery or each delivery has one hand."""
    shared = sum(len(delivery.hands) > 1 for delivery in cell.deliveries)
    own = [sum(delivery.hands == (i,) for delivery in cell.deliveries) for i in range(len(cell.hands))]
    return math.prod(map(math.factorial, own)) * math.prod(sum(own) + len(cell.hands) + k for k in range(shared))


def all_schedules(cell: WorkCell) -> Iterator[Schedule]:
    for carriers in itertools.product(*(delivery.hands for delivery in cell.deliveries)):
        shares = [[j for j, carrier in enumerate(carriers) if carrier == i] for i in range(len(cell.hands))]
        for orders in itertools.product(*map(itertools.permutations, shares)):
            yield tuple(tuple(event for j in order for event in (2 * j, 2 * j + 1)) for order in orders)


def blockings(cell: WorkCell) -> Iterator[Precedence]:
    """An event for which another delivery would be in the way comes after that one's pick, or before its place."""
    events = range(2 * len(cell.deliveries))
    for event, other in itertools.product(events, events):
        for i in cell.deliveries[event // 2].hands if event // 2 != other // 2 else ():
            boxes = cell.site(event), Box(cell.station(i, event), cell.hands[i].half)
            if any(box.overlaps(cell.site(other)) for box in boxes):
                yield Precedence(i, event // 2, *((event, other) if other % 2 else (other, event)))


def is_circular(cell: WorkCell) -> bool:
    """Whether in every schedule some event would have to wait for itself, as when one hand is to swap two bodies."""
    precedences = {*cell.precedences, *blockings(cell)}
    for schedule in all_schedules(cell):
        order: graphlib.TopologicalSorter[int] = graphlib.TopologicalSorter()
        pairs = [(earlier, later) for i, j, earlier, later in precedences if 2 * j in schedule[i]]
        for earlier, later in itertools.chain(pairs, *map(itertools.pairwise, schedule)):
            order.add(later, earlier)
        with contextlib.suppress(graphlib.CycleError):
            order.prepare()
            return False
    return True


def _penalised_instants(cell: WorkCell, hand: int, event: int, other: int) -> int:
    """The fewest instants for which the hand and its load, at `event`, use a penalised face of the site `other`."""
    load, site = cell.site(event), cell.site(other)
    boxes, penalised = (load, Box(cell.station(hand, event), cell.hands[hand].half)), penalised_faces(cell)
    steps = []
    for axis, sign in (face for face in FACES if face not in penalised):
        depths = [(box.half + site.half - sign * (box.center - site.center))[axis] - 2 * TOUCH for box in boxes]
        lifted = max(depths[0] - sign * cell.margin * UP[axis], depths[1])
        if depths[1] <= 0 and lifted <= cell.stride[axis]:
            return 0
        steps.append(max(math.ceil(lifted / cell.stride[axis]), 1))
    return min(steps) + 1


class Schedules:
    """The schedules that are not circular, quickest first.

    `delays[s, a, b]` is the least number of steps from event a to event b, and minus infinity if b may come first.
    At first the legs pass the fixed obstacles only; see `sharpen`. `stuck` lists the (hand, event) of each leg for
    which no way exists.
    """

    def __init__(self, cell: WorkCell, variant: Variant, run: Run) -> None:
        self.cell, self._variant, self._run = cell, variant, run
        self.stuck: list[tuple[int, int]] = []
        self._precedences = {*cell.precedences, *blockings(cell)}
        self._legs: dict[tuple[int, int, int, frozenset[int]], float] = {}
        self.schedules = [schedule for schedule in all_schedules(cell) if not self._is_forbidden(schedule)]
        size = 2 * len(cell.deliveries) + 1
        self.delays = np.reshape([self._delays(one, sharp=False) for one in self.schedules], (-1, size, size))
        self._sharp = np.zeros(len(self.schedules), bool)
        self._sort()

    def sharpen(self, horizon: int = 0, until: float = math.inf) -> bool:
        """Let the legs of the quickest schedule, and of all within `horizon`, pass their hand's other deliveries.

        For a single hand, the delays are then exact. Returns False if the run's clock reaches `until` first.
        """
        while self.schedules:
            blunt = np.flatnonzero(~self._sharp & (self.least_steps <= max(horizon, self.least_steps[0])))
            if not len(blunt):
                break
            for s in itertools.takewhile(lambda _: self._run.elapsed < until, blunt):
                self.delays[s], self._sharp[s] = self._delays(self.schedules[s], sharp=True), True
            finished = self._sharp[blunt].all()
            self._sort()
            if not finished:
                return False
        return True

    @property
    def earliest(self) -> Array:
        return self.delays[:, START, :START]

    @property
    def least_steps(self) -> Array:
        return self.earliest.max(1)

    def least_penalised(self, horizon: int) -> tuple[Schedules, int]:
        """The schedules within `horizon` that may pay the least route penalty, and a lower bound on that penalty."""
        fitting = int(np.sum(self.least_steps <= horizon))
        cost = functools.cache(functools.partial(_penalised_instants, self.cell))
        penalties = np.zeros(fitting, int)
        for s, (schedule, delays) in enumerate(zip(self.schedules[:fitting], self.delays)):
            for i, events in enumerate(schedule):
                if any(delays[place, pick] < 1 for place, pick in zip(events[1::2], events[2::2])):
                    continue  # The same instant could be counted for two deliveries.
                for (n, pick), (m, other) in itertools.permutations(enumerate(events[::2]), 2):
                    site = other + (m < n)
                    penalties[s] += min(cost(i, pick, site) + cost(i, pick + 1, site), delays[pick, pick + 1] + 1)
        least = int(penalties.min()) if fitting else 0
        return self._only(np.flatnonzero(penalties == least)), least

    def singly(self, horizon: int) -> Iterator[Schedules]:
        """Each schedule within `horizon` by itself: the quickest first, and of those the one of least travel."""
        steps = self.least_steps[self.least_steps <= horizon]
        travel = [
            sum(self._travel(i, events).sum() for i, events in enumerate(one)) for one in self.schedules[: len(steps)]
        ]
        return map(self._only, np.lexsort((np.array(travel), steps))[:, None])

    def model(self, fewest: int, horizon: int) -> Model:
        """The model of the plans that take from `fewest` to `horizon` steps."""
        count = int(np.sum(self.least_steps <= horizon))
        earliest, latest = self.earliest[:count].astype(int), (horizon - self.delays[:count, :START].max(2)).astype(int)
        model = Model(self.cell, self._bounds(horizon, earliest, latest))
        program = model.program
        chosen = program.one_of(count)

        def of_chosen(values: Array) -> Linear:
            return total(flag * float(value) for flag, value in zip(chosen, values) if value)

        for (i, event), instants in model.happens.items():
            mine = np.array([event in schedule[i] for schedule in self.schedules[:count]])
            program.equal(total(instants), of_chosen(mine))
            for t, now in enumerate(instants):
                if now.terms or now.constant:
                    program.at_most(now, of_chosen(mine & (earliest[:, event] <= t) & (t <= latest[:, event])))
                    for value, wanted in zip(model.hands[i][t], self.cell.station(i, event)):
                        program.equal(value, wanted, now)
        times = [model.time_of(event) for event in range(earliest.shape[1])]
        for a, b in itertools.permutations(range(len(times)), 2):
            if (self.delays[:count, a, b] > 0).any():
                delay = np.maximum(self.delays[:count, a, b], earliest[:, b] - latest[:, a])
                program.at_most(times[a] + of_chosen(delay), times[b])
        for i, lengths in enumerate(model.lengths):
            travel = np.array([self._travel(i, schedule[i]) for schedule in self.schedules[:count]])
            for axis in range(3):
                program.at_most(of_chosen(travel[:, axis]), total(step[axis] for step in lengths))
        for j, delivery in enumerate(self.cell.deliveries):
            placed = Linear()
            for t in range(1, horizon + 1):
                placed += total(model.happens[i, 2 * j + 1][t] for i in delivery.hands)
                program.equal(model.done[j][t], placed)
                waiting = 1 - model.done[j][t] - total(model.carry[i, j][t] for i in delivery.hands)
                for value, start in zip(model.loads[j][t], delivery.start):
                    program.equal(value, start, waiting)
        program.at_most(total(done[fewest - 1] for done in model.done), len(model.done) - 1.0)
        return model

    def _bounds(self, horizon: int, earliest: Indices, latest: Indices) -> Bounds:
        cell, t = self.cell, np.arange(horizon + 1)
        hands, loads, grasp, done = bounds = plain_bounds(cell, horizon)
        lower, upper = np.full(hands.shape[1:], np.inf), np.full(hands.shape[1:], -np.inf)
        may_grasp, must_grasp = np.zeros(grasp.shape[1:], bool), np.ones(grasp.shape[1:], bool)
        for schedule, first, last in zip(self.schedules, earliest, latest):
            for i, events in enumerate(schedule):
                # However early or late an event is, the hand is never further from its station than it can travel.
                waits = [t, *(np.maximum(np.abs(t - first[e]), np.abs(t - last[e])) for e in events)]
                travel = np.array(waits)[..., None] * cell.stride
                stops = np.array([self._place_of(i, event) for event in (START, *events)])[:, None]
                lower[i] = np.minimum(lower[i], (stops - travel).max(0))
                upper[i] = np.maximum(upper[i], (stops + travel).min(0))
                mine = np.isin(np.arange(0, len(first), 2), events)[:, None]
                may_grasp[i] |= mine & (first[::2, None] <= t) & (t < last[1::2, None])
                must_grasp[i] &= mine & (last[::2, None] <= t) & (t < first[1::2, None])
        hands[0], hands[1] = np.maximum(hands[0], lower), np.minimum(hands[1], upper)
        grasp[0], grasp[1] = must_grasp, may_grasp
        done[0], done[1] = t >= latest[:, 1::2].max(0)[:, None], t >= earliest[:, 1::2].min(0)[:, None]
        for j, delivery in enumerate(cell.deliveries):
            places = [(t <= latest[:, 2 * j].max(), np.tile(delivery.start, (2, len(t), 1)))]
            places += [(done[1, j] > 0, np.tile(delivery.goal, (2, len(t), 1)))]
            places += [
                (may_grasp[i, j] & np.roll(may_grasp[i, j], 1), hands[:, i] - cell.hang(i, j)) for i in delivery.hands
            ]
            loads[0, j] = np.min([np.where(when[:, None], box[0], np.inf) for when, box in places], axis=0)
            loads[1, j] = np.max([np.where(when[:, None], box[1], -np.inf) for when, box in places], axis=0)
        return bounds

    def _delays(self, schedule: Schedule, sharp: bool) -> Array:
        """The diagonal is positive if the schedule is impossible."""
        self._run.check_time()
        size = 2 * len(self.cell.deliveries) + 1
        delays = np.where(np.eye(size), 0.0, -np.inf)
        for i, j, earlier, later in self._precedences:
            if 2 * j in schedule[i]:
                delays[earlier, later] = 1
        for i, events in enumerate(schedule):
            for n, (first, second) in enumerate(itertools.pairwise((START, *events))):
                sites = frozenset(events[1:n:2] + events[n + n % 2 :: 2] if sharp else ())
                steps = self._leg_steps(i, first, second, sites)
                if steps == math.inf:
                    return np.ones_like(delays)
                delays[first, second] = max(delays[first, second], steps, first == START)
        for via in range(size):
            np.maximum(delays, delays[:, via, None] + delays[via], out=delays)
        return delays

    def _leg_steps(self, i: int, first: int, second: int, sites: frozenset[int]) -> float:
        """The fewest steps from one event to another, while deliveries stand where they do at the events `sites`."""
        key, cell = (i, first, second, sites), self.cell
        if key not in self._legs:
            at_least = int(self._leg_steps(i, first, second, frozenset())) if sites else 0
            leg, others = leg_to(cell, i, self._place_of(i, first), second), list(map(cell.site, sorted(sites)))
            path = quickest(cell, leg, self._variant, self._run, others, at_least)
            if path is None:
                self.stuck.append((i, second))
            self._legs[key] = math.inf if path is None else len(path) - 1
        return self._legs[key]

    def _sort(self) -> None:
        order = np.argsort(self.least_steps, kind="stable")
        self._keep(order[np.diagonal(self.delays, axis1=1, axis2=2).max(1)[order] == 0])

    def _only(self, indices: Indices) -> Schedules:
        fewer = copy.copy(self)
        fewer._keep(indices)
        return fewer

    def _keep(self, indices: Indices) -> None:
        self.schedules = [self.schedules[s] for s in indices]
        self.delays, self._sharp = self.delays[indices], self._sharp[indices]

    def _travel(self, hand: int, events: tuple[int, ...]) -> Array:
        """The least distance that the hand covers along each axis."""
        return np.abs(np.diff([self._place_of(hand, event) for event in (START, *events)], axis=0)).sum(0)

    def _place_of(self, hand: int, event: int) -> Array:
        return self.cell.hands[hand].start if event == START else self.cell.station(hand, event)

    def _is_forbidden(self, schedule: Schedule) -> bool:
        """Only where a single hand works does the schedule settle the order of all events."""
        events = tuple((i, event) for i, own in enumerate(schedule) for event in own)
        return sum(map(bool, schedule)) == 1 and self.cell.forbids(events)
