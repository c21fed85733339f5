"""The main engine: propose a plan, find its motion or its conflicts, forbid those, and propose again."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from gnpp.base.errors import InputError, unknown
from gnpp.base.files import PathLike
from gnpp.base.run import OutOfTime, Run
from gnpp.base.solution import Solution, Status
from gnpp.conflicts.archive import Archive
from gnpp.conflicts.completion import MOST_REASONS, Candidates
from gnpp.conflicts.extraction import Extractor, Techniques
from gnpp.conflicts.learned import Evidence, LearnedConflict
from gnpp.conflicts.model import Model
from gnpp.conflicts.records import Record
from gnpp.conflicts.relaxations import ladder_of
from gnpp.graph.patterns import pattern_of
from gnpp.logic.facts import Pattern, Plan, spell
from gnpp.logic.search.planner import LogicalPlanner, SearchStalled
from gnpp.nlp.solver import Solver

NAME = "gnpp"
ABLATIONS = ("t", "tr", "trn", "trng")
"""The paper's letters: time search, relaxations, the convergence heuristic (n) and the database of graphs."""
# Seconds of search, and plans in a row, after which the conflicts that were not yet confirmed are rechecked.
_PATIENCE, _PLANS_BETWEEN_RECHECKS = 2.0, 25


@dataclass(frozen=True)
class Options:
    """See docs/command-line.md."""

    search: str | None = None
    screening: bool = True
    ladder: str = "default"
    convergence: bool = True
    databases: bool = True
    ablation: str = "trng"
    improved: bool = True
    database: PathLike | None = None
    _learnt: tuple[Record, ...] = ()

    def __post_init__(self) -> None:
        if self.ablation not in ABLATIONS:
            raise InputError(unknown("ablation", self.ablation, ABLATIONS))

    def techniques(self, model: Model) -> Techniques:
        """An ablation switches off what it does not name."""
        ladder = model.ladder(self.ladder) if "r" in self.ablation else ladder_of([])
        convergence, databases = self.convergence and "n" in self.ablation, self.databases and "g" in self.ablation
        return Techniques(ladder, convergence, databases, self.improved)


class ConflictLoop:
    """The Graph-NLP planner (the paper's Section V).

    Each round asks for a plan that contains no forbidden pattern, and solves its graph-NLP. An infeasible subgraph
    exists in every plan whose states contain the facts p_0, ..., p_L that cause it, so that sequence is forbidden.
    The loop ends with a motion, or when the conflicts leave no plan.
    """

    def __init__(self, model: Model, run: Run, options: Options) -> None:
        self._model, self._run, self._options = model, run, options
        self._planner = LogicalPlanner(model.task, run, options.search, improved=options.improved)
        self._solver = Solver(model.family, run, options.screening)
        self._extractor = Extractor(self._solver, options.techniques(model), run)
        self._archive = Archive(model.fingerprints, self._extractor.databases, options.database, run)
        self._learned: dict[Pattern, LearnedConflict] = {}
        self._candidates = Candidates(model, self._solver, run, NAME)
        self._blocking: list[LearnedConflict] = []

    def solutions(self) -> Iterator[Solution]:
        """Checked solutions, and last the answer that there is no other or that the time is up."""
        try:
            for learned in self._model.proven() if self._options.improved else ():
                self._learn(learned)
            for learned in self._archive.recall(self._options._learnt):
                self._learn(learned)
            while (plan := self._next_plan()) is not None:
                solution = self._try(plan)
                with suppress(OutOfTime):  # A solution is worth more than the conflicts behind it.
                    self._save()
                if solution:
                    reasons = self._model.justify(plan, list(self._learned.values()))
                    known = dict.fromkeys([*self._found(), *(learned for _, learned in reasons)])
                    yield replace(
                        solution,
                        stats=self._run.stats(),
                        explanation="\n".join(sentence for sentence, _ in reasons),
                        conflicts=tuple(learned.as_conflict() for learned in known),
                        _learnt=self._archive.records(self._found()),
                    )
        except OutOfTime:
            yield self._out_of_time()
        else:
            why = "" if self._blocking else f" {why_logic_fails(self._model)}."
            yield self._answer("no_plan", f"No plan exists:{why}", self._blocking)

    def _next_plan(self) -> Plan | None:
        """None only when confirmed conflicts leave no plan; they are then in `_blocking`."""
        if (self._run.counts["logical_plans"] + 1) % _PLANS_BETWEEN_RECHECKS == 0:
            self._recheck(self._found()[::-1][:MOST_REASONS])
        while True:
            unconfirmed = [learned for learned in self._learned.values() if not learned.confirmed]
            try:
                with self._run.stage("search"):
                    plan = self._planner.next_plan(_PATIENCE if unconfirmed else None)
            except SearchStalled:
                self._recheck(unconfirmed)
                continue
            if plan is not None:
                return plan
            if self._candidates.set_aside:
                self._recall()
                continue
            with self._run.stage("search"):
                self._blocking = [self._learned[pattern] for pattern in self._planner.blocking_patterns()]
            if not self._recheck(self._blocking):
                return None

    def _try(self, plan: Plan) -> Solution | None:
        run = self._run
        self._candidates.announce(plan)
        if self._options.improved and self._is_disproved(plan):
            return None
        with run.stage("feasibility"):
            graph = self._model.graph(plan)
            finding = self._extractor.examine(graph)
        for conflict in finding.conflicts:
            pattern = pattern_of(conflict.graph, plan.states, widen=self._options.improved)
            if pattern not in self._learned:
                self._learn(learned := LearnedConflict(pattern, *self._model.describe(conflict), conflict.graph))
                misses = [round(conflict.misses.get(factor, 0.0), 6) for factor in conflict.graph]
                learned.details = {
                    "plan": list(map(spell, plan.actions)),
                    "misses": np.nan_to_num(misses).tolist(),
                    **self._model.picture(conflict),
                }
                run.counts["conflicts"] += 1
                run.tell("conflict", learned.explanation)
        if finding.conflicts:
            return None
        if finding.values is None:
            self._candidates.postpone(plan, "no keyframes were found, though no part of the plan is infeasible")
        elif solution := self._candidates.complete(plan, graph, finding.values):
            return solution
        self._planner.forbid_plan(plan.actions)
        if self._candidates.is_crowded:
            self._recall()
        return None

    def _is_disproved(self, plan: Plan) -> bool:
        with self._run.stage("feasibility"):
            known = [learned for learned in self._model.proven(plan) if learned.pattern not in self._learned]
            met = [learned for learned in known if learned.pattern.occurs_in(plan.states)]
        for learned in met:
            self._run.counts["conflicts"] += 1
            self._run.tell("conflict", learned.explanation)
        for learned in known if met else ():  # The others spare a plan for each of the other arms.
            self._learn(learned)
        return bool(met)

    def _save(self) -> None:
        """Only what has survived the hardest look may outlive the run in a file."""
        if self._archive.has_file:
            self._archive.save([])
            for learned in self._found():
                if learned.graph and not learned.confirmed and not self._recheck([learned]):
                    self._archive.save([learned])

    def _learn(self, learned: LearnedConflict) -> None:
        if self._learned.setdefault(learned.pattern, learned) is learned:
            self._planner.forbid(learned.pattern)

    def _recheck(self, known: list[LearnedConflict]) -> bool:
        """Look much harder at these conflicts, and say whether any was retracted."""
        retracted = False
        for learned in known:
            if not learned.confirmed and (learned.recalled or self._extractor.refute(learned.graph)):
                self._run.counts["retracted"] += 1
                self._run.tell("note", f"no longer taken as certain: {learned.explanation}")
                self._planner.allow(learned.pattern)
                del self._learned[learned.pattern]
                retracted = True
            else:
                learned.evidence = max(learned.evidence, Evidence.CONFIRMED)
        return retracted

    def _recall(self) -> None:
        for plan in self._candidates.recall():
            self._planner.allow_plan(plan.actions)

    def _found(self) -> list[LearnedConflict]:
        return [learned for learned in self._learned.values() if not learned.is_proof]

    def _out_of_time(self) -> Solution:
        known = self._found()[::-1] or self._blocking
        ending = "Ruled out so far:" if known else "Nothing is ruled out yet."
        return self._answer("timeout", f"{self._candidates.out_of_time()} {ending}", known)

    def _answer(self, status: Status, heading: str, conflicts: list[LearnedConflict]) -> Solution:
        return replace(
            self._candidates.answer(status, heading, (learned.explanation for learned in conflicts)),
            conflicts=tuple(learned.as_conflict() for learned in conflicts),
            _learnt=self._archive.records(self._found()),
        )


def why_logic_fails(model: Model) -> str:
    if fact := model.task.unreachable_goal():
        return f"the goal needs {fact}, and no action that can ever be applied achieves it"
    if facts := model.task.contradictory_goals():
        return f"the goal needs {facts[0]} and {facts[1]}, which are never true together"
    return "no sequence of actions achieves all of the goal at once, whatever the geometry"
