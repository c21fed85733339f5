"""The engine's loop: search with ever more samples, until a grounded plan has actions and a checked motion."""

from __future__ import annotations

import itertools
from dataclasses import replace

import numpy as np

from gnpp.base.run import OutOfTime, Run
from gnpp.base.solution import Solution
from gnpp.conflicts.failures import MotionFailure
from gnpp.engines.mr_gtamp import Options
from gnpp.engines.mr_gtamp.diagnosis import why_no_skeleton
from gnpp.engines.mr_gtamp.grounding import Failure, Grounder, Steps, transfers_of
from gnpp.engines.mr_gtamp.predicates import Predicates
from gnpp.engines.mr_gtamp.script import Script
from gnpp.engines.mr_gtamp.sites import Sites
from gnpp.engines.mr_gtamp.skeletons import Skeletons
from gnpp.engines.mr_gtamp.sweeps import Sweeper
from gnpp.engines.mr_gtamp.task import ENGINE, Task
from gnpp.engines.mr_gtamp.task_graph import Action, Move, TaskGraph
from gnpp.engines.mr_gtamp.tree_search import TreeSearch
from gnpp.engines.transfers import NoActions, Transfers, puts
from gnpp.logic.facts import spell
from gnpp.motion.finish import finish
from gnpp.scene.problem import Problem

_MOST_EFFORT = 4
_GROUNDINGS = 12
"""For each unit of effort, before the search begins again with new samples."""
_MOST_UNMAPPED_PLANS = 12
"""So many grounded plans may lack actions in the domain before the domain counts as out of scope."""
_APPROXIMATED = (
    "Approximated: grasps come from a fixed set, placements are sampled, and each body moves at most once. "
    "The default engine, 'gnpp', may find a plan."
)


class MrGtampPlanner:
    def __init__(self, problem: Problem, run: Run, options: Options) -> None:
        self._problem, self._run, self._options = problem, run, options
        self._rng = np.random.default_rng(run.seed)
        self._apart: set[frozenset[Move]] = set()
        self._last_failure = ""
        self._unmapped_plans = 0

    def solve(self) -> Solution:
        try:
            return self._solve()
        except OutOfTime:
            count = self._run.counts["groundings"]
            tried = f"Out of time after grounding {count} task skeleton{'s' * (count != 1)}."
            return self._gave_up(tried + (self._last_failure and f" The last failure: {self._last_failure}."))

    def _solve(self) -> Solution:
        with self._run.stage("logic"):
            transfers = Transfers(self._problem, self._run)
            wanted = transfers.deliveries(ENGINE)
        if wanted is None:
            return transfers.failure(ENGINE)
        task = self._task = Task(transfers, wanted)
        if not task.goals:
            return self._stand_still()
        with self._run.stage("predicates"):
            sweeper, sites = Sweeper(task, self._run, self._rng), Sites(task, self._rng)
        for attempt in itertools.count():
            self._predicates = Predicates(sweeper, sites, effort=min(2**attempt, _MOST_EFFORT))
            skeletons = self._run.counts["skeletons"]
            if solution := self._search():
                return solution
            if attempt == 0 and (proved := transfers.no_plan(ENGINE)):
                return proved
            if self._predicates.effort == _MOST_EFFORT and self._run.counts["skeletons"] == skeletons:
                break
        return self._explain()

    def _search(self) -> Solution | None:
        self._apart.clear()
        grounder = Grounder(self._predicates)
        search = TreeSearch(grounder, self._skeletons_before, self._learn, self._options.exploration)
        with self._run.stage("grounding"):
            for steps in search.plans(_GROUNDINGS * self._predicates.effort):
                outcome = self._carry_out(steps)
                if not isinstance(outcome, Failure):
                    return outcome
                search.reject(outcome)
        return None

    def _skeletons_before(self, steps: Steps, required: frozenset[str]) -> Skeletons:
        graph = TaskGraph(self._actions, required, {transfer.move.body for transfer in transfers_of(steps)})
        most_steps = (self._options.max_steps or len(self._task.movable)) - len(steps)
        return Skeletons(graph, self._exclusive, most_steps, self._run)

    def _actions(self, body: str) -> list[Action]:
        with self._run.stage("predicates"):
            return self._predicates.actions(body)

    def _exclusive(self, first: Move, second: Move) -> bool:
        if frozenset((first, second)) in self._apart:
            return True
        with self._run.stage("predicates"):
            return self._predicates.picks_clash(first.body, first.picker, second.body, second.picker)

    def _learn(self, failure: Failure) -> None:
        self._apart.update(frozenset((failure.move, other)) for other in failure.beside)
        self._last_failure = failure.cause
        self._run.tell("conflict", failure.cause)

    def _carry_out(self, steps: Steps) -> Solution | Failure | None:
        """None if the domain has shown a rule that the predicates do not know yet."""
        script, transfers = Script(self._task, steps), self._task.transfers
        try:
            with self._run.stage("logic"):
                plan = transfers.plan(script.events)
        except NoActions as missing:
            return self._on_missing_action(steps, script, missing)
        self._run.tell("plan", f"{len(steps)} joint steps", tuple(map(spell, plan.actions)))
        keyframes = transfers.keyframes(plan, script.instants)
        try:
            solution = finish(self._problem, keyframes, self._run, ENGINE, self._rng)
        except MotionFailure as failure:
            self._run.counts["path_failures"] += 1
            event = sum(step < failure.keyframe for step in transfers.event_steps(plan))
            return Failure(script.owners[min(event, len(script.owners) - 1)].move, failure.message)
        return self._solved(solution, steps)

    def _on_missing_action(self, steps: Steps, script: Script, missing: NoActions) -> Failure | None:
        self._unmapped_plans += 1
        if missing.index == len(script.events) or self._unmapped_plans == _MOST_UNMAPPED_PLANS:
            self._task.refuse(f"the domain asks for more than moving each body once ({missing})")
        owner = script.owners[missing.index]
        body, support = owner.move.body, owner.support
        if script.events[missing.index] == puts(body, support) and self._task.learn_missing_place(body, support):
            return None
        step = next(step for step in steps if any(transfer is owner for transfer in step))
        return Failure(owner.move, str(missing), tuple(other.move for other in step if other is not owner))

    def _stand_still(self) -> Solution:
        transfers = self._task.transfers
        try:
            keyframes = transfers.keyframes(transfers.plan([]), [])
            return self._solved(finish(self._problem, keyframes, self._run, ENGINE, self._rng), ())
        except NoActions as missing:
            self._task.refuse(str(missing))
        except MotionFailure as failure:
            return self._gave_up(f"Gave up: {failure.message}.")

    def _explain(self) -> Solution:
        limit, graph = self._options.max_steps, TaskGraph(self._actions, self._task.goals)
        if limit and (shortest := Skeletons(graph, self._exclusive, len(self._task.movable), self._run).next()):
            words = (
                f"With this engine's samples, the goal takes {len(shortest)} joint steps, and 'max_steps' is {limit}."
            )
        else:
            words = f"With this engine's samples, {why_no_skeleton(self._predicates)}."
        return self._gave_up(f"Gave up. {words}")

    def _solved(self, solution: Solution, steps: Steps) -> Solution:
        moves = [transfer.move for transfer in transfers_of(steps)]
        handovers = sum(move.picker != move.placer for move in moves)
        stats = self._run.stats() | {"joint_steps": len(steps), "objects_moved": len(moves), "handovers": handovers}
        listed = [[one.move._asdict() | {"support": one.support} for one in step] for step in steps]
        return replace(solution, stats=stats, details={"joint_steps": listed}, explanation=self._reasons(steps))

    def _reasons(self, steps: Steps) -> str:
        """Why each body moves that the goal does not ask for."""
        transfers, lines = transfers_of(steps), []
        for body in (one.move.body for one in transfers if one.move.body not in self._task.goals):
            blocked = [one.move.body for one in transfers if any(body in sweep.blockers for sweep in one.sweeps)]
            if blocked:
                lines.append(f"{body} is moved out of the way of {', '.join(blocked)}.")
        return "\n".join(lines)

    def _gave_up(self, explanation: str) -> Solution:
        return Solution("timeout", ENGINE, stats=self._run.stats(), explanation=f"{explanation}\n{_APPROXIMATED}")
