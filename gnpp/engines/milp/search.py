"""Solving a cell: the optimum, by one large program or by a rising horizon, and a quick plan to fall back on."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from gnpp.base.run import Run
from gnpp.engines.milp.avoidance import avoid_as_printed, avoid_tightly
from gnpp.engines.milp.cell import Box, Timeline, Variant, WorkCell
from gnpp.engines.milp.legs import Leg, leg_to, path_of, quickest
from gnpp.engines.milp.model import Model, plain_bounds
from gnpp.engines.milp.schedules import Schedules, all_schedules, count_schedules

GREEDY_TRIES = 6
SMALL_CELL = 6
"""With more schedules than this, one program for each is much quicker than one for all."""


class Search:
    """`best` is the best plan so far, and no plan takes fewer steps than `bound`.

    Once `proved`, `best` is optimal, or else no plan fits into `horizon` steps. `binaries` counts those of the last
    program.
    """

    def __init__(self, cell: WorkCell, variant: Variant, tightened: bool, run: Run, horizon: int | None = None) -> None:
        self.cell, self.variant, self.tightened, self.run = cell, variant, tightened, run
        self.best: Timeline | None = None
        self.proved = False
        self.bound = self.binaries = 0
        self.horizon = horizon or default_horizon(cell)
        self._may_extend = horizon is None
        self._refuted_to = self._refutations = 0
        self._penalty = math.inf

    @cached_property
    def schedules(self) -> Schedules:
        return Schedules(self.cell, self.variant, self.run)

    @cached_property
    def _favoured(self) -> tuple[Schedules, int]:
        """The schedules to try first, and the route penalty that they may pay."""
        return self.schedules.least_penalised(self.horizon) if self.variant == "soft" else (self.schedules, 0)

    def improve(self, seconds: float = math.inf) -> None:
        """Search until the proof, or for so many seconds. May be called again, and may raise OutOfTime."""
        until = self.run.elapsed + seconds
        if self.tightened:
            self.proved = self._solve_tightened(until)
        else:
            self.proved = self._solve(Model(self.cell, plain_bounds(self.cell, self.horizon)), until)
        if self.proved and self.best:
            self.bound = self.best.steps

    def _solve_tightened(self, until: float) -> bool:
        schedules = self.schedules
        is_sharp = schedules.sharpen(until=until)
        if not schedules.schedules:
            return True
        least = int(schedules.least_steps[0])
        self.bound = max(self.bound, least)
        if not is_sharp:
            return False
        if self._may_extend:
            self.horizon = max(self.horizon, 2 * least)
        proved = least > self.horizon or self._raise_horizon(until)
        if self.variant == "soft" and self._refuted_to == self.horizon:
            # The penalty outranks time, so where more of it must be paid than was foreseen, no short horizon will do.
            self.bound = least
            return self._solve(schedules.model(least, self.horizon), until)
        return proved

    def _raise_horizon(self, until: float) -> bool:
        """Whether the optimum was found, or every horizon refuted."""
        schedules, penalty = self._favoured
        while schedules.sharpen(until=until):
            fewest = max(self._refuted_to + 1, int(schedules.least_steps.min(initial=self.horizon + 1)))
            if fewest > self.horizon:
                self._refuted_to = self.horizon
                return True
            horizon = min(fewest + 2 ** (self._refutations // 2) - 1, self.horizon)
            if not schedules.sharpen(horizon, until):
                return False
            if count_schedules(self.cell) <= SMALL_CELL:
                proved = self._solve(schedules.model(fewest, horizon), until, penalty)
            else:
                proved = self._solve_singly(schedules, fewest, horizon, until, penalty)
            if self.best or not proved:
                return proved
            self.bound, self._refuted_to, self._refutations = horizon + 1, horizon, self._refutations + 1
        return False

    def _solve_singly(self, schedules: Schedules, fewest: int, horizon: int, until: float, penalty: int) -> bool:
        """Once one schedule has a plan, the others are only asked for a quicker one."""
        for one in schedules.singly(horizon):
            limit = self.best.steps - 1 if self.best else horizon
            if limit < max(fewest, one.least_steps[0]):
                break
            if not self._solve(one.model(fewest, limit), until, penalty, is_whole=False):
                return False
        return True

    def _solve(self, model: Model, until: float, allowed_penalty: int | None = None, is_whole: bool = True) -> bool:
        """Whether the model was solved to the end. If it `is_whole`, it has every plan that fits its horizon."""
        program = model.program
        penalty = (avoid_tightly if self.tightened else avoid_as_printed)(model, self.variant)
        if allowed_penalty is None:
            program.cost += penalty * (model.horizon + 1)
        else:
            program.at_most(penalty, allowed_penalty)
        self.binaries = program.binaries
        self.run.counts["programs"] += 1
        self.run.tell("note", f"a program of {model.horizon} steps with {self.binaries} binaries")
        values, proved, cost_bound = program.solve(self.run, until - self.run.elapsed)
        if values is not None:
            found, paid = model.timeline(values), round(penalty.at(values))
            if self.best is None or (paid, found.steps) <= (self._penalty, self.best.steps):
                self.best, self._penalty = found, paid
        counts_steps = is_whole and (allowed_penalty is not None or self.variant != "soft")
        if counts_steps and -math.inf < cost_bound < model.horizon + 1:
            self.bound = max(self.bound, math.floor(cost_bound - 1e-6))
        return proved

    def greedy(self) -> Timeline | None:
        """One delivery after another, each leg as quick as it can be, in the order of one of the best schedules."""
        for schedule, earliest in zip(self.schedules.schedules[:GREEDY_TRIES], self.schedules.earliest):
            jobs = sorted(
                (earliest[event], i, event // 2) for i, events in enumerate(schedule) for event in events[::2]
            )
            events = tuple((i, event) for _, i, j in jobs for event in (2 * j, 2 * j + 1))
            if not self.cell.forbids(events) and (timeline := self._one_by_one([(i, j) for _, i, j in jobs])):
                return timeline
        return None

    def _one_by_one(self, jobs: list[tuple[int, int]]) -> Timeline | None:
        cell, events = self.cell, []
        instants = [np.array([hand.start for hand in cell.hands])] * 2
        sites = {j: cell.site(2 * j) for j in range(len(cell.deliveries))}

        def follow(leg: Leg) -> bool:
            others = [box for j, box in sites.items() if j != leg.load]
            others += [Box(h.start, h.half + np.array([0, 0, 10])) for i, h in enumerate(cell.hands) if i != leg.hand]
            path = quickest(cell, leg, self.variant, self.run, others)
            if path is not None and len(path) > 1:
                path = path_of(cell, leg, self.variant, self.run, others, len(path) - 1, short=True)
            for point in () if path is None else path[1:]:
                instants.append(instants[-1].copy())
                instants[-1][leg.hand] = point
            return path is not None

        for number, (i, j) in enumerate(jobs):
            last = jobs[number - 1][0] if number else i
            if last != i and not follow(Leg(last, instants[-1][last], cell.hands[last].start)):
                return None
            for event in (2 * j, 2 * j + 1):
                if not follow(leg_to(cell, i, instants[-1][i], event)):
                    return None
                events.append((len(instants) - 1, i, event))
            sites[j] = cell.site(2 * j + 1)
        skip = int(events[0][0] > 1)  # Nothing is picked at the instant 0, so a hand that starts at a station waits.
        return Timeline(np.stack(instants[skip:], axis=1), tuple((t - skip, i, event) for t, i, event in events))


def default_horizon(cell: WorkCell) -> int:
    """The paper's 30 steps a delivery less 10, or, if that is more, twice what one schedule takes in free space."""
    steps = 0
    for i, events in enumerate(next(all_schedules(cell))):
        stops = [cell.hands[i].start, *(cell.station(i, event) for event in events)]
        steps += sum(map(cell.steps_between, stops, stops[1:]))
    return max(30 * len(cell.deliveries) - 10, 2 * steps)
