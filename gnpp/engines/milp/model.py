"""Who holds what and when, how hands and deliveries move, and what that costs: Eqs. 4-17 and 26-30 of Kogo et al."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from gnpp.base.arrays import Array
from gnpp.engines.milp.cell import Opening, Timeline, WorkCell
from gnpp.nlp.linear import Linear, Point, Program, total

LATENESS = 1.0
"""The paper's alpha: motion in the last step costs 1 + alpha times as much as in the first."""


class Bounds(NamedTuple):
    """Lower and upper bounds, along the first axis, on the variables at each instant.

    The shapes are `hands` (2, hands, instants, 3), `loads` (2, deliveries, instants, 3), `grasp` (2, hands, deliveries,
    instants) and `done` (2, deliveries, instants).
    """

    hands: Array
    loads: Array
    grasp: Array
    done: Array


def plain_bounds(cell: WorkCell, horizon: int) -> Bounds:
    """What is known without any reasoning: the start, the end, and each hand's room."""
    count, instants = len(cell.deliveries), horizon + 1
    hands, loads = np.empty((2, len(cell.hands), instants, 3)), np.empty((2, count, instants, 3))
    grasp, done = np.zeros((2, len(cell.hands), count, instants)), np.zeros((2, count, instants))
    for i, hand in enumerate(cell.hands):
        hands[0, i], hands[1, i] = hand.room.lower, hand.room.upper
        hands[:, i, 0] = hand.start
    for j, delivery in enumerate(cell.deliveries):
        corners = [delivery.start, delivery.goal]
        corners += [corner - cell.hang(i, j) for i in delivery.hands for corner in hands[:, i, -1]]
        loads[0, j], loads[1, j] = np.min(corners, 0), np.max(corners, 0)
        loads[:, j, 0] = delivery.start
        grasp[1, list(delivery.hands), j, 1:-1] = 1
    done[1, :, 1:] = done[0, :, -1] = 1
    return Bounds(hands, loads, grasp, done)


def effort(program: Program, path: list[Point], stride: Array) -> list[Point]:
    """Limit the speed along `path`, and give each step's length along each axis (Eqs. 4 and 27)."""
    lengths = [program.point(np.zeros(3), stride) for _ in path[1:]]
    for before, after, length in zip(path, path[1:], lengths):
        for axis in range(3):
            program.at_most(after[axis] - before[axis], length[axis])
            program.at_most(before[axis] - after[axis], length[axis])
    return lengths


class Model:
    """The program without its collision constraints. Indices run over hands i, deliveries j and instants t.

    The cost is the paper's times `horizon + 1`, so its whole part counts steps and its fraction measures distance.
    """

    def __init__(self, cell: WorkCell, bounds: Bounds) -> None:
        self.cell, self.horizon = cell, bounds.done.shape[-1] - 1
        self.program = program = Program()
        self.hands = [list(map(program.point, *limits)) for limits in bounds.hands.swapaxes(0, 1)]
        self.loads = [list(map(program.point, *limits)) for limits in bounds.loads.swapaxes(0, 1)]
        self.done = [list(map(program.binary, *limits)) for limits in bounds.done.swapaxes(0, 1)]
        self.lengths = [effort(program, path, cell.stride) for path in self.hands]
        self.jobs = [(i, j) for j, delivery in enumerate(cell.deliveries) for i in delivery.hands]
        self.grasp = {(i, j): list(map(program.binary, *bounds.grasp[:, i, j])) for i, j in self.jobs}
        self.carry: dict[tuple[int, int], list[Linear]] = {}
        self.happens: dict[tuple[int, int], list[Linear]] = {}
        """For each (hand, event), whether it happens at each instant."""
        for i, j in self.jobs:
            self._add_job(i, j)
        for j in range(len(cell.deliveries)):
            self._add_delivery(j)
        for i, t in itertools.product(range(len(cell.hands)), range(self.horizon)):
            program.at_most(total(self.grasp[job][t] for job in self.jobs if job[0] == i), 1.0)
        for i, j, earlier, later in cell.precedences:
            program.at_most(self.time_of(earlier) + 1, self.time_of(later), self.carries(i, j))
        for opening in cell.forbidden:
            self._forbid(opening)
        program.cost = self._unfinished_steps() + self._distance()

    def held(self, j: int, t: int) -> Linear:
        return total(self.grasp[i, j][t] for i in self.cell.deliveries[j].hands)

    def carries(self, i: int, j: int) -> Linear:
        return total(self.happens.get((i, 2 * j), ()))

    def time_of(self, event: int) -> Linear:
        hands = self.cell.deliveries[event // 2].hands
        return total(now * t for i in hands for t, now in enumerate(self.happens[i, event]))

    def timeline(self, values: Array) -> Timeline:
        found = [(t, *key) for key, row in self.happens.items() for t, now in enumerate(row) if now.at(values) > 0.5]
        events = sorted(found, key=lambda row: (row[0], -(row[2] % 2), row[1]))
        paths = [[[value.at(values) for value in point] for point in path[: events[-1][0] + 1]] for path in self.hands]
        return Timeline(np.array(paths), tuple(events))

    def _add_job(self, i: int, j: int) -> None:
        """Eqs. 7-12. As printed, Eqs. 7-9 let pick, place and carry all be one half, so carry is defined first."""
        program, grasp = self.program, self.grasp[i, j]
        earlier = [Linear(), *grasp[:-1]]
        carry = self.carry[i, j] = list(map(program.both, earlier, grasp))
        pick = self.happens[i, 2 * j] = [now - carried for now, carried in zip(grasp, carry)]
        place = self.happens[i, 2 * j + 1] = [before - carried for before, carried in zip(earlier, carry)]
        hang = self.cell.hang(i, j)
        hover = self.cell.station(i, 2 * j) - self.cell.deliveries[j].start
        for t in range(1, self.horizon + 1):
            program.at_most(pick[t - 1], carry[t])
            for axis in range(3):
                offset = self.hands[i][t][axis] - self.loads[j][t][axis]
                for state, wanted in ((carry, hang), (pick, hover), (place, hover)):
                    program.equal(offset, wanted[axis], state[t])

    def _add_delivery(self, j: int) -> None:
        """Eqs. 5 and 13-17."""
        program, delivery, load, done = self.program, self.cell.deliveries[j], self.loads[j], self.done[j]
        held = [self.held(j, t) for t in range(self.horizon + 1)]
        for t in range(1, self.horizon + 1):
            program.at_most(done[t] + held[t], 1.0)
            program.at_most(done[t - 1], done[t])
            program.at_most(held[t - 1] - held[t], done[t] - done[t - 1])
            for axis in range(3):
                program.equal(load[t][axis], load[t - 1][axis], 1 - held[t - 1])
                program.equal(load[t][axis], delivery.goal[axis], done[t])
        if np.allclose(delivery.start, delivery.goal, atol=1e-4):  # It is there, but the PDDL wants it put there.
            program.equal(total(self.carries(i, j) for i in delivery.hands), 1.0)
            for t in range(self.horizon + 1):
                program.at_most(done[t], total(held[:t]))

    def _forbid(self, opening: Opening) -> None:
        """Another hand takes part, or two of the events change places, or some other event comes before the last."""
        events = [event for _, event in opening]
        others = [event for event in range(2 * len(self.cell.deliveries)) if event not in events]
        ways = [1 - self.carries(i, event // 2) for i, event in opening]
        for first, second in [*itertools.pairwise(events), *((events[-1], other) for other in others)]:
            ways.append(self.program.binary())
            self.program.at_most(self.time_of(second) + 1, self.time_of(first), ways[-1])
        self.program.at_most(1 - total(ways), 0.0)

    def _unfinished_steps(self) -> Linear:
        """Eqs. 26 and 28. What is done stays done, so each instant needs to look at itself only."""
        finished = [self.program.real() for _ in range(self.horizon + 1)]
        for done in self.done:
            for all_done, this_done in zip(finished, done):
                self.program.at_most(all_done, this_done)
        return len(finished) - total(finished)

    def _distance(self) -> Linear:
        """Eq. 29, which never amounts to a whole step."""
        most = (self.horizon + 1) * len(self.hands) * self.cell.stride.sum()
        weights = (1 + LATENESS) ** (np.arange(self.horizon) / self.horizon - 1) / most
        return total(total(step) * weight for lengths in self.lengths for step, weight in zip(lengths, weights))
