"""The engine's loop: optimise from one start after another, until an assignment can be made exact."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gnpp.base.run import OutOfTime, Run
from gnpp.base.solution import Solution
from gnpp.conflicts.failures import MotionFailure
from gnpp.engines.differentiable import ENGINE, Options
from gnpp.engines.differentiable.actors import Actors
from gnpp.engines.differentiable.exact import exact_solution
from gnpp.engines.differentiable.objective import Objective
from gnpp.engines.differentiable.optimisation import optimise, shortened
from gnpp.engines.differentiable.schedule import Schedule
from gnpp.engines.differentiable.starts import draw_start
from gnpp.engines.transfers import NoActions, Transfers
from gnpp.motion.finish import finish
from gnpp.scene.problem import Problem

_VIOLATIONS_SHOWN = 3
_MOST_ENTRIES = 10**7
"""In the blocks on the Hessian's diagonal. A step then needs about a gigabyte."""
_APPROXIMATED = (
    "Approximated: the optimiser is local, it fits bodies as boxes and supports as rectangles, and only the goal's "
    "bodies and those on joints move. The default engine, 'gnpp', may find a plan or say why there is none."
)


class DifferentiablePlanner:
    def __init__(self, problem: Problem, run: Run, options: Options) -> None:
        self.problem, self.run, self.options = problem, run, options
        self._rng = np.random.default_rng(run.seed)
        self._nearest: Schedule | None = None
        self._last_failure = ""
        """Why the latest assignment that converged could not be carried out."""

    def solve(self) -> Solution:
        try:
            return self._solve()
        except OutOfTime:
            return self._give_up("The time ran out")

    def _solve(self) -> Solution:
        with self.run.stage("logic"):
            transfers = Transfers(self.problem, self.run)
            deliveries = transfers.deliveries(ENGINE, stacking=True)
        if deliveries is None:
            return transfers.failure(ENGINE)
        with self.run.stage("start-up"):
            actors = Actors(transfers, deliveries)
        if not actors.movers:
            return self._stand_still(transfers)
        for body, goal in actors.goals.items():
            if goal != transfers.start.get(body) and not any(actors.ties[i].is_hand for i in actors.ties_of(body)):
                return transfers.no_plan(ENGINE) or self._give_up(f"No gripper that may take {body} has a grasp for it")
        with self.run.stage("start-up"):
            objective = Objective(actors, self.options.rate)
        for attempt in range(self.options.starts):
            if (schedule := self._converged(objective, attempt)) and (solution := self._carry_out(schedule)):
                return solution
            if attempt == 0 and (proved := transfers.no_plan(ENGINE)):
                return proved
        return self._give_up(f"None of the {self.options.starts} starts led to a motion")

    def _converged(self, objective: Objective, attempt: int) -> Schedule | None:
        """The assignment that one more start leads to, if its trajectory is within the tolerance."""
        with self.run.stage("optimisation"):
            start = draw_start(objective.actors, self.options.segments, self.options.rate, attempt, self._rng)
            if start.size * objective.width > _MOST_ENTRIES:
                if attempt == 0:
                    objective.actors.transfers.refuse(ENGINE, f"the optimisation would have {start.size} unknowns")
                return None
            schedule = optimise(objective, start, self.run)
            self.run.counts["starts"] += 1
            if not self._nearest or schedule.worst < self._nearest.worst:
                self._nearest = schedule
                if schedule.violations:
                    self.run.tell("note", f"start {attempt + 1}: {schedule.violations[0].words}")
            return None if schedule.violations else shortened(schedule, self.run)

    def _carry_out(self, schedule: Schedule) -> Solution | None:
        self.run.counts["logical_plans"] += 1
        try:
            solution = exact_solution(schedule, self.run, self.options.parallel)
        except (NoActions, MotionFailure) as failure:
            self._last_failure = str(failure)
            self.run.tell("conflict", self._last_failure)
            return None
        stats = self.run.stats() | {"variables": schedule.at.trajectory.size, "segments": len(schedule.at.weights)}
        return replace(solution, stats=stats, details={"weights": schedule.weights()})

    def _stand_still(self, transfers: Transfers) -> Solution:
        try:
            keyframes = transfers.keyframes(transfers.plan([]), [])
            return finish(self.problem, keyframes, self.run, ENGINE, self._rng, parallel=self.options.parallel)
        except NoActions as missing:
            transfers.refuse(ENGINE, str(missing))
        except MotionFailure as failure:
            return self._give_up(f"Nothing has to be moved, but {failure}")

    def _give_up(self, cause: str) -> Solution:
        sentences, nearest = [f"{cause}."], self._nearest
        if nearest and nearest.violations:
            violated = "; ".join(violation.words for violation in nearest.violations[:_VIOLATIONS_SHOWN])
            sentences.append(f"In the best start of {self.run.counts['starts']}, this stayed violated: {violated}.")
        elif self._last_failure:
            sentences.append(f"The latest assignment that converged could not be carried out: {self._last_failure}.")
        elif nearest:
            sentences.append("An assignment had converged, but its motion was not finished.")
        words = f"{' '.join(sentences)}\n{_APPROXIMATED}"
        details = {"weights": nearest.weights()} if nearest else {}
        return Solution("timeout", ENGINE, stats=self.run.stats(), explanation=words, details=details)
