"""ADMM's mixed-integer step: the new book's slot, every book's mode, and which gaps close.

The spacing of two neighbours is nonlinear in their angles, so it is tabulated. Each stored book has a few trial
angles, and each gap a weight for every way to span it: a trial angle on its left, one on its right, and the new book
between them or not. Angles and spacings are the weighted means, and binaries keep a mean within one mode.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from gnpp.base.arrays import Array, Indices
from gnpp.base.run import Run
from gnpp.nlp.linear import Program
from gnpp.stowing.geometry import spacing
from gnpp.stowing.insertion import (
    PULL_WEIGHTS,
    Choice,
    Insertion,
    Mode,
    Pull,
    Values,
    falls_left,
    falls_right,
    modes_at,
)
from gnpp.stowing.shelf import Size
from gnpp.stowing.trial_angles import new_book_angles, trial_angles

_COST_SCALE = 100.0
_BREAKPOINTS = np.array([0.004, 0.012, 0.025, 0.045, 0.075, 0.12, 0.19, 0.3, 0.5, 0.9, 1.6])  # In shelf heights.
_TIE_BREAK = 1e-6  # Square metres, against a needless contact and a new book that is needlessly turned.
# The programs are small, so branching at once beats HiGHS's heuristics, restarts and strong branching.
_SETTINGS: dict[str, bool | int | float | str] = {
    "mip_rel_gap": 0.03,
    "mip_abs_gap": 1e-4,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 0,
}


class Proposal(NamedTuple):
    choice: Choice
    values: Values


class _Ways(NamedTuple):
    """The ways to span a gap around the new book. `lead` is the spacing on its left and `length` that of both sides."""

    columns: Indices
    angle: Array
    lead: Array
    length: Array


def propose(
    insertion: Insertion,
    run: Run,
    slots: Collection[int],
    refuted: Collection[Choice] = (),
    pull: Pull | None = None,
    below: float = np.inf,
) -> Proposal | None:
    """The best choice that uses one of `slots`, is not `refuted` and costs less than `below`, if there is one.

    A `pull` runs along one row, so it needs a single slot.
    """
    with run.stage("mixed_integer"):
        run.counts["mips"] += 1
        step = _Step(insertion, sorted(slots), pull, below)
        for choice in refuted:
            step.exclude(choice)
        return step.solve(run)


class _Step:
    """Bodies are the left wall, the stored books and the right wall. Gap g lies between bodies g and g + 1."""

    def __init__(self, insertion: Insertion, slots: list[int], pull: Pull | None, below: float) -> None:
        self._insertion, self._pull, self._below = insertion, pull, below
        self._unit = insertion.shelf.height
        self._price = _COST_SCALE / self._unit**2
        self._program = program = Program()
        # Where the pull has its values for the new book and for each stored one.
        self._new = slots[0]
        places = [index + (index >= self._new) for index in range(len(insertion.order))]

        self._sizes: list[Size] = []
        self._angles: list[Array] = []
        self._weights: list[Indices] = []
        self._modes: list[dict[int, int]] = []
        self._x: list[int] = []
        self._add_wall(0)
        for name, place in zip(insertion.order, places):
            self._add_book(name, place)
        self._add_wall(1)

        gaps = np.arange(len(self._x) - 1)
        self._slot = program.add_binaries(np.zeros(len(gaps)), allowed=np.isin(gaps, slots))
        program.add_row(self._slot, 1, 1, 1)
        self._closed = program.add_binaries(self._contact_costs(gaps + (gaps > self._new)))
        self._beside = program.add_binaries(self._contact_costs(self._new + np.arange(2)))
        self._ways: dict[int, _Ways] = {}
        self._slack = program.add_columns(np.zeros(len(gaps)))
        self._props: list[list[Indices]] = [[], []]
        for gap in gaps:
            self._add_gap(int(gap), gap in slots)
        for contact, needing in zip(self._beside, self._props):
            program.add_sum(np.concatenate(needing), contact, -np.inf)
        columns, angles, *_ = map(np.concatenate, zip(*self._ways.values()))
        self._new_modes = self._add_modes(columns, modes_at(insertion.size, angles))

    def exclude(self, choice: Choice) -> None:
        slot, modes, touching = choice
        stored = [options.get(mode) for options, mode in zip(self._modes[1:], modes[:slot] + modes[slot + 1 :])]
        chosen = [self._slot[slot], self._new_modes.get(modes[slot]), *stored]
        if None not in chosen:
            signs = np.r_[np.ones(len(chosen)), np.where(touching, 1, -1)]
            self._program.add_row(np.r_[chosen, self._contacts(slot)], signs, -np.inf, (signs > 0).sum() - 1)

    def solve(self, run: Run) -> Proposal | None:
        run.check_time()
        below = self._below * self._price
        settings = _SETTINGS | {"objective_bound": below, "random_seed": run.seed % 2**31}
        solution = self._program.solve(run, settings=settings).values
        run.check_time()
        if solution is None or self._program.cost.at(solution) >= below:
            return None
        slot = int(solution[self._slot].argmax())
        touching = solution[self._contacts(slot)] > 0.5
        ways, shares = self._ways[slot], solution[self._ways[slot].columns]
        room = solution[self._slack[slot]] * (0 if touching[slot] else 1 if touching[slot + 1] else 0.5)
        x = np.insert(solution[self._x[1:-1]], slot, solution[self._x[slot]] + ways.lead @ shares + room)
        angles = [trials @ solution[weights] for trials, weights in zip(self._angles, self._weights)][1:-1]
        angles.insert(slot, ways.angle @ shares)
        options = [*self._modes[1 : slot + 1], self._new_modes, *self._modes[slot + 1 : -1]]
        modes = tuple(Mode(mode) for each in options for mode, column in each.items() if solution[column] > 0.5)
        values = Values(x * self._unit, np.array(angles), touching.astype(float))
        return Proposal(Choice(slot, modes, tuple(touching.tolist())), values)

    def _contacts(self, slot: int) -> Indices:
        return np.r_[self._closed[:slot], self._beside, self._closed[slot + 1 :]]

    def _contact_costs(self, places: Indices) -> Array:
        costs = np.full(len(places), _TIE_BREAK)
        if self._pull:  # (z - target)² is linear in a binary z.
            costs += self._pull.weight * PULL_WEIGHTS[2] * (1 - 2 * self._pull.target.contact[places])
        return self._price * costs

    def _angle_pull(self, place: int, angles: Array) -> Array | float:
        if self._pull is None:
            return 0.0
        return self._pull.weight * PULL_WEIGHTS[1] * (angles - self._pull.target.angle[place]) ** 2

    def _add_wall(self, side: int) -> None:
        wall = self._insertion.shelf.walls[side]
        x = wall.position[0] / self._unit
        self._add_body(wall.size, np.zeros(1), np.zeros(1), self._program.add_columns([0.0], x, x)[0])

    def _add_book(self, name: str, place: int) -> None:
        insertion, program = self._insertion, self._program
        angles = trial_angles(insertion, name, self._pull.target.angle[place] if self._pull else None, self._below)
        costs = insertion.turning_cost(name, angles) + self._angle_pull(place, angles)
        terms = [(0.5, anchor.position[0]) for anchor in insertion.anchors(name)]
        if self._pull:
            terms.append((self._pull.weight * PULL_WEIGHTS[0], self._pull.target.x[place]))
        weights, targets = np.transpose(terms)
        centre = weights @ targets / weights.sum()
        costs += weights @ (targets - centre) ** 2
        # The square of the shift from `centre`, in pieces whose slopes grow, so that the cheap ones fill first.
        edges = np.r_[0, _BREAKPOINTS]
        slopes, lengths = _COST_SCALE * weights.sum() * (edges[1:] + edges[:-1]), np.diff(edges)
        lengths[-1] = np.inf
        pieces = program.add_columns(np.tile(slopes, 2), 0, np.tile(lengths, 2))
        (x,) = program.add_columns([0.0], -np.inf)
        signs = np.r_[1, np.repeat([-1, 1], len(slopes))]
        program.add_row(np.r_[x, pieces], signs, centre / self._unit, centre / self._unit)
        self._add_body(insertion.size_of(name), angles, self._price * costs, x)

    def _add_body(self, size: Size, angles: Array, costs: Array, x: int) -> None:
        weights = self._program.add_columns(costs, 0, 1)
        self._program.add_row(weights, 1, 1, 1)
        self._sizes.append(size)
        self._angles.append(angles)
        self._weights.append(weights)
        self._modes.append(self._add_modes(weights, modes_at(size, angles)))
        self._x.append(x)

    def _add_modes(self, weights: Indices, modes: Array) -> dict[int, int]:
        present = np.unique(modes)
        binaries = self._program.add_binaries(np.zeros(len(present)))
        for mode, binary in zip(present, binaries):
            self._program.add_sum(weights[modes == mode], binary)
        return dict(zip(present.astype(int).tolist(), binaries))

    def _add_gap(self, gap: int, open_to_new: bool) -> None:
        program, sizes, angles = self._program, self._sizes[gap : gap + 2], self._angles[gap : gap + 2]
        left, right = np.indices((len(angles[0]), len(angles[1]))).reshape(2, -1)
        pushes = falls_right(modes_at(sizes[0], angles[0])), falls_left(modes_at(sizes[1], angles[1]))
        lengths = spacing(sizes[0], angles[0][left], sizes[1], angles[1][right]) / self._unit
        columns = program.add_columns(np.zeros(len(left)), 0, 1)
        program.add_sum(columns[pushes[0][left] + pushes[1][right] > 0], self._closed[gap], -np.inf)
        program.add_row([self._closed[gap], self._slot[gap]], 1, 0, 1)
        wide = self._insertion.shelf.width / self._unit
        program.add_row([self._slack[gap], self._closed[gap]], [1, wide], 0, wide)
        if open_to_new:
            size = self._insertion.size
            target = self._pull.target.angle[self._new] if self._pull else None
            way, turned, lead, length = new_book_angles(
                self._insertion, sizes, angles[0][left], angles[1][right], target
            )
            costs = _TIE_BREAK * (turned != 0) + self._angle_pull(self._new, turned)
            ways = _Ways(program.add_columns(self._price * costs, 0, 1), turned, lead / self._unit, length / self._unit)
            modes = modes_at(size, turned)
            self._props[0].append(ways.columns[pushes[0][left[way]] + falls_left(modes) > 0])
            self._props[1].append(ways.columns[pushes[1][right[way]] + falls_right(modes) > 0])
            program.add_sum(ways.columns, self._slot[gap])
            program.add_row([self._slack[gap], self._slot[gap], *self._beside], [1, wide, wide, wide], 0, 3 * wide)
            self._ways[gap] = ways
            left, right = np.r_[left, left[way]], np.r_[right, right[way]]
            columns, lengths = np.r_[columns, ways.columns], np.r_[lengths, ways.length]
        for ends, weights in zip((left, right), self._weights[gap : gap + 2]):
            for trial, weight in enumerate(weights):
                program.add_sum(columns[ends == trial], weight)
        span = [self._x[gap + 1], self._x[gap], self._slack[gap]]
        program.add_row(np.r_[span, columns], np.r_[1, -1, -1, -lengths], 0, 0)
