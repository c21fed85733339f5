"""The engine's loop: solve the cell, follow the answer with the arms, and amend the cell where they cannot."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from gnpp.base.errors import InputError
from gnpp.base.run import OutOfTime, Run
from gnpp.base.solution import Solution
from gnpp.conflicts.failures import MotionFailure
from gnpp.engines.milp import MAX_HORIZON, Options
from gnpp.engines.milp.boxes import Boxes
from gnpp.engines.milp.cell import Timeline, WorkCell
from gnpp.engines.milp.jobs import ENGINE, Jobs
from gnpp.engines.milp.schedules import MAX_SCHEDULES, count_schedules, is_circular
from gnpp.engines.milp.search import Search
from gnpp.engines.milp.tracking import TrackingFailure, keep_out, track
from gnpp.engines.transfers import NoActions, Transfers, puts, takes
from gnpp.logic.facts import spell
from gnpp.motion.finish import finish
from gnpp.scene.problem import Problem

ROUNDING = 0.008
"""Room for the smooth path to cut the corners of the program's."""
_FIRST_SHARE = 0.2
"""If a proof takes more than this share of the time, a checked incumbent is found before it goes on."""
_MOST_KEEP_OUTS = 10
_MOST_WIDENINGS = 3
_APPROXIMATED = (
    "Approximated: hands and bodies are boxes, grasps are from above, each goal is one pose, and only the goal's "
    "bodies move. The default engine, 'gnpp', may find a plan."
)


class GaveUp(Exception):
    pass


class MilpPlanner:
    def __init__(self, problem: Problem, run: Run, options: Options) -> None:
        self.problem, self.run, self.options = problem, run, options
        self.rng = np.random.default_rng(run.seed)
        self._search: Search | None = None
        self._checked: tuple[Solution, Timeline] | None = None
        self._finishing_seconds = 0.0
        self._missing_action = ""
        self._has_unguided_leg = False
        """Whether the latest checked motion has a leg that is not the program's."""

    def solve(self) -> Solution:
        try:
            return self._solve()
        except OutOfTime:
            return self._fall_back("the time ran out")
        except GaveUp as cause:
            return self._fall_back(str(cause))

    def prepare(self) -> WorkCell | None:
        """The cell, if there is anything to deliver and the logic allows it. Raises InputError out of scope."""
        with self.run.stage("logic"):
            self.transfers = Transfers(self.problem, self.run)
            self.wanted = self.transfers.deliveries(ENGINE)
        if self.wanted is None or self.wanted.items() <= self.transfers.start.items():
            return None
        with self.run.stage("grips"):
            self.jobs = Jobs(self.transfers, self.wanted, self.options.margin, self.rng)
            return self._boxed()

    def _solve(self) -> Solution:
        cell = self.prepare()
        if self.wanted is None:
            return self._ruled_out()
        if cell is None:
            return self._stand_still()
        while True:
            options = self.options
            search = self._search = Search(cell, options.variant, options.tightened, self.run, options.horizon or None)
            if search.horizon > MAX_HORIZON:
                raise InputError(f"a plan may need over {MAX_HORIZON} steps; raise the option 'step' or 'speed'")
            self._improve(search, _FIRST_SHARE * self.run.remaining)
            if not search.proved:
                if amended := self._secure_incumbent(search):
                    cell = amended
                    continue
                self._improve(search, self.run.remaining - 2 * self._finishing_seconds - 0.05 * self.run.elapsed)
            if search.best is None:
                if search.proved and not self._checked:
                    return self._explain(search)
                raise OutOfTime if not search.proved else GaveUp("the arms could not follow a quicker one")
            if not search.proved and self._checked and self._checked[1].steps <= search.best.steps:
                raise OutOfTime
            outcome = self._carry_out(cell, search.best)
            if isinstance(outcome, Solution):
                self._checked = outcome, search.best
                if not search.proved:
                    raise OutOfTime
                return self._answer(True, "")
            cell = outcome

    def _improve(self, search: Search, seconds: float) -> None:
        with self.run.stage("program"):
            search.improve(seconds)

    def _secure_incumbent(self, search: Search) -> WorkCell | None:
        """Check an incumbent, to return at the deadline. Returns an amended cell if the arms cannot follow it."""
        if self._checked:
            return None
        with self.run.stage("program"):
            found = [timeline for timeline in (search.best, search.greedy()) if timeline]
        found = [timeline for timeline in found if timeline.steps <= (self.options.horizon or math.inf)]
        if not found:
            return None
        best, began = min(found, key=lambda timeline: timeline.steps), self.run.elapsed
        outcome = self._carry_out(search.cell, best)
        if isinstance(outcome, WorkCell):
            return outcome
        self._checked, self._finishing_seconds = (outcome, best), self.run.elapsed - began
        return None

    def _carry_out(self, cell: WorkCell, timeline: Timeline) -> Solution | WorkCell:
        """The checked motion, or else a cell that no longer has this solution."""
        events = []
        for _, i, event in timeline.events:
            job = self.jobs.jobs[event // 2]
            events.append(
                puts(job.body.name, job.support) if event % 2 else takes(self.jobs.wrists[i].name, job.body.name)
            )
        try:
            with self.run.stage("logic"):
                plan = self.transfers.plan(events)
        except NoActions as missing:
            self._missing_action = str(missing)
            opening = tuple((i, event) for _, i, event in timeline.events[: missing.index + 1])
            return replace(cell, forbidden=(*cell.forbidden, opening))
        self.run.tell("plan", f"{timeline.steps} steps", tuple(map(spell, plan.actions)))
        try:
            with self.run.stage("tracking"):
                tracks = track(self.boxes, timeline)
        except TrackingFailure as failure:
            return self._with_keep_out(cell, failure)
        keyframes = self.transfers.keyframes(plan, [one.instant for one in tracks])
        legs = zip(self.transfers.event_steps(plan), tracks)
        guides = {(step, one.robot): one.waypoints for step, one in legs if one.waypoints is not None}
        try:
            solution = finish(
                self.problem, keyframes, self.run, ENGINE, self.rng, guides=guides, tool_speed=self.options.speed
            )
        except MotionFailure as failure:
            self.run.tell("conflict", failure.message)
            if self.run.counts["widenings"] == _MOST_WIDENINGS:
                raise GaveUp(failure.message) from None
            self.run.counts["widenings"] += 1
            return replace(self._boxed(), forbidden=cell.forbidden)
        self._has_unguided_leg = len(guides) < len(tracks)
        tools = zip(self.jobs.wrists, timeline.paths, self.boxes.rise)
        paths = {wrist.name: (path - [0, 0, rise]).round(5).tolist() for wrist, path, rise in tools}
        return replace(solution, details={"tool_paths": paths, "event_steps": [row[0] for row in timeline.events]})

    def _with_keep_out(self, cell: WorkCell, failure: TrackingFailure) -> WorkCell:
        wrist, hands = self.jobs.wrists[failure.hand], list(cell.hands)
        trouble = f"touches {failure.obstacle}" if failure.obstacle else "cannot follow its hand's path"
        cause = f"{wrist.name} {trouble} on its way to {self.jobs.spell(failure.event)}"
        self.run.tell("conflict", cause)
        box = keep_out(cell, wrist, failure)
        if box is None or sum(len(hand.keep_out) for hand in hands) == _MOST_KEEP_OUTS:
            raise GaveUp(cause)
        hands[failure.hand] = replace(hands[failure.hand], keep_out=(*hands[failure.hand].keep_out, box))
        self.run.counts["keep_out_boxes"] += 1
        return replace(cell, hands=tuple(hands))

    def _boxed(self) -> WorkCell:
        padding = self.problem.layout.clearance + ROUNDING * (1 + self.run.counts["widenings"])
        self.boxes = Boxes(self.jobs, np.array(self.options.speed) * self.options.step, self.options.margin, padding)
        cell = self.boxes.cell
        if count_schedules(cell) > MAX_SCHEDULES:
            self.jobs.refuse(f"the {len(cell.deliveries)} deliveries have more than {MAX_SCHEDULES} orders")
        for j, delivery in enumerate(cell.deliveries):
            for event in (2 * j, 2 * j + 1):
                blockers = [self.boxes.in_the_way(i, event) for i in delivery.hands]
                if all(blockers):
                    cause = (
                        f"to {self.jobs.spell(event)}, the hand has to come nearer to {blockers[0]} than its box can"
                    )
                    if self.run.counts["widenings"]:
                        raise GaveUp(cause)
                    self.jobs.refuse(cause)
        if is_circular(cell):
            names = ", ".join(self.jobs.wanted)
            self.jobs.refuse(f"in every order, one of {names} is in another's way and needs a buffer")
        return cell

    def _stand_still(self) -> Solution:
        try:
            keyframes = self.transfers.keyframes(self.transfers.plan([]), [])
            solution = finish(self.problem, keyframes, self.run, ENGINE, self.rng)
        except NoActions as missing:
            self.transfers.refuse(ENGINE, str(missing))
        except MotionFailure as failure:
            raise GaveUp(failure.message) from None
        return replace(solution, stats=self._stats(0, True))

    def _explain(self, search: Search) -> Solution:
        if search.cell.forbidden:
            self.jobs.refuse(f"no order of direct deliveries suits the domain ({self._missing_action})")
        if self.run.counts["keep_out_boxes"] or self.run.counts["widenings"]:
            raise GaveUp("the arms could follow none of the hands' paths")
        cause = f"no plan of at most {search.horizon} steps exists"
        if not search.schedules.schedules and search.schedules.stuck:
            hand, event = search.schedules.stuck[0]
            cause = f"the hand of {self.jobs.wrists[hand].name} has no way to {self.jobs.spell(event)}"
        words = f"In this engine's model, {cause}."
        if self.options.variant != "baseline":
            words += " The variant 'baseline' allows more paths."
        return self._ruled_out(f"{words}\n{_APPROXIMATED}")

    def _fall_back(self, cause: str) -> Solution:
        if self._checked:
            return self._answer(False, f"This plan is not proved optimal: {cause}.")
        words = f"No checked plan was found: {cause}.\n{_APPROXIMATED}"
        return Solution("timeout", ENGINE, stats=self._stats(None, False), explanation=words)

    def _ruled_out(self, suspicion: str = "") -> Solution:
        return replace(self.transfers.failure(ENGINE, suspicion), stats=self._stats(None, False))

    def _answer(self, optimal: bool, explanation: str) -> Solution:
        assert self._checked
        solution, timeline = self._checked
        if optimal and not self.transfers.goal_is_outright:
            optimal = False
            explanation = "This plan is not proved optimal: the goal allows other places than those that it uses."
        elif optimal and self._has_unguided_leg:
            optimal = False
            explanation = "This plan is not proved optimal: its motion leaves the model's path to keep an `approach`."
        return replace(solution, stats=self._stats(timeline.steps, optimal), explanation=explanation)

    def _stats(self, steps: int | None, optimal: bool) -> dict[str, Any]:
        search, step = self._search, self.options.step
        bound = min(search.bound if search else 0, math.inf if steps is None else steps)
        stats = {"optimal": optimal, "bound_seconds": bound * step, "binaries": search.binaries if search else 0}
        if steps is not None:
            stats |= {"completion_seconds": steps * step, "gap": (steps - bound) / max(steps, 1)}
        return self.run.stats() | stats
