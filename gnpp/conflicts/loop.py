"""The main engine: propose a plan, find its motion or its conflicts, forbid those, and propose again."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from gnpp.base.errors import InputError, unknown
from gnpp.base.files import PathLike
from gnpp.base.run import OutOfTime, Run
from gnpp.base.solution import Solution
from gnpp.conflicts import answers
from gnpp.conflicts.archive import Archive
from gnpp.conflicts.completion import Candidates
from gnpp.conflicts.extraction import Extractor, Techniques
from gnpp.conflicts.failures import NoKeyframes
from gnpp.conflicts.learned import Evidence, LearnedConflict
from gnpp.conflicts.model import Model
from gnpp.conflicts.policy import PATIENCE
from gnpp.conflicts.records import Record
from gnpp.conflicts.relaxations import ladder_of
from gnpp.graph.factors import Graph, Values
from gnpp.graph.patterns import pattern_of
from gnpp.logic.facts import Atom, Pattern, Plan, spell
from gnpp.logic.search.planner import LogicalPlanner, SearchStalled
from gnpp.nlp.solver import Solver

NAME = "gnpp"
ABLATIONS = ("t", "tr", "trn", "trng")
"""The paper's letters: time search, relaxations, the convergence heuristic (n) and the database of graphs."""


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
        self._extractor = Extractor(Solver(model.family, run, options.screening), options.techniques(model), run)
        self._archive = Archive(model.fingerprints, self._extractor.databases, options.database, run)
        self._candidates = Candidates(model, self._extractor.solver, run, NAME, self._keyframes)
        self._learned: dict[Pattern, LearnedConflict] = {}
        self._met: list[LearnedConflict] = []
        """What was recalled, or met in a plan, and not retracted."""
        self._retracted: set[Pattern] = set()
        self._blocking: list[LearnedConflict] = []
        """The conflicts that last left no plan."""
        self._tried: dict[tuple[Atom, ...], tuple[Atom, ...]] = {}
        """The plans that were solved or are postponed, each as the search proposed it."""
        self._planner = self._new_planner()
        run.counts.update(logical_plans=0, nlps=0, conflicts=0)

    def solutions(self) -> Iterator[Solution]:
        """Checked solutions for as long as they are asked for, or the answer that there is none or that time is up."""
        try:
            for learned in self._model.prior_conflicts() if self._options.improved else ():
                self._learn(learned)
            self._met += filter(self._learn, self._archive.recall(self._options._learnt))
            while (plan := self._next_plan()) is not None or self._candidates.has_solution:
                found = plan and self._try(plan)
                with suppress(OutOfTime):  # A solution is worth more than the conflicts behind it.
                    self._save()
                for plan, solution in itertools.chain([found] if found else [], self._candidates.refinements()):
                    yield self._explained(solution, plan)
            if self._blocking:
                blocking = self._blocking + self._model.omissions(self._blocking)
                answer = answers.ruled_out(NAME, self._run, blocking, self._model.file)
            else:
                answer = answers.logic_fails(NAME, self._run, self._model.why_logic_fails())
        except OutOfTime:
            leave_none = any(c.evidence > Evidence.SUSPECTED and not c.is_fact for c in self._blocking)
            known = self._blocking if leave_none else self._extracted()[::-1] or self._met[::-1]
            answer = answers.out_of_time(NAME, self._run, known, leave_none, self._candidates.last_failure)
        yield replace(answer, _learnt=self._archive.records(self._extracted()))

    def _next_plan(self) -> Plan | None:
        """None when the conflicts in `_blocking` leave no plan, and more time would not change that."""
        self._extend_scope(name for learned in self._met for name in learned.things)
        self._resume(no_other_plan=False)
        patience = PATIENCE
        while True:
            try:
                with self._run.stage("search"):
                    if (plan := self._planner.next_plan(patience)) is not None:
                        return plan
                if not self._resume(no_other_plan=True) and not self._unblock():
                    return None
            except SearchStalled:
                if patience > PATIENCE and not self._weigh(list(self._learned.values())):
                    self._extend_scope()
                patience *= 4

    def _unblock(self) -> bool:
        """Loosen what leaves no plan: the scope, or else the conflicts that are no facts. False if nothing gives."""
        with self._run.stage("search"):
            self._blocking = [self._learned[pattern] for pattern in self._planner.blocking_patterns()]
        blamed = [name for learned in self._blocking for name in learned.things]
        if self._extend_scope(blamed) or self._weigh(self._blocking) or self._extend_scope():
            return True
        # Retracting an approximate conflict shows whether the facts alone leave no plan. If it comes back, it stays.
        suspicions = [learned for learned in self._blocking if not learned.is_fact]
        if all(learned.evidence >= Evidence.CONFIRMED and learned.pattern in self._retracted for learned in suspicions):
            return False
        for learned in suspicions:
            self._retract(learned)
        return True

    def _try(self, proposed: Plan) -> tuple[Plan, Solution] | None:
        plan = self._model.augmented(proposed) if self._options.improved else proposed
        plan = proposed if plan is not proposed and self._is_forbidden(plan) else plan
        # The search itself adds needless actions only to get round a plan that was tried.
        may_be_padded = self._options.improved and (plan is not proposed or bool(self._tried))
        solution = self._complete(plan)
        if solution or plan in self._candidates.postponed:
            self._tried[plan.actions] = proposed.actions
            self._planner.forbid_plan(proposed.actions)
        if solution and may_be_padded:
            with suppress(OutOfTime):
                for shorter in self._reductions(plan)[::-1]:
                    if found := self._complete(shorter, is_optional=True):
                        return shorter, found
        return (plan, solution) if solution else None

    def _reductions(self, plan: Plan) -> list[Plan]:
        """Ever shorter plans that still have keyframes, by action elimination."""
        found, position = [plan], 0
        with self._run.stage("feasibility"):
            while position < len(found[-1].actions):
                shorter = self._planner.without(found[-1], position)
                is_possible = shorter and not self._is_forbidden(shorter) and not self._model.lacks_actions(shorter)
                if shorter and is_possible and self._candidates.reused(self._model.graph(shorter)) is not None:
                    found.append(shorter)
                else:
                    position += 1
        return found[1:]

    def _complete(self, plan: Plan, is_optional: bool = False) -> Solution | None:
        self._candidates.announce(plan)
        with self._run.stage("feasibility"):
            priors = self._model.prior_conflicts(plan) if self._options.improved else []
            priors = list({learned.pattern: learned for learned in filter(self._is_new, priors)}.values())
            met = [learned for learned in priors if learned.pattern.occurs_in(plan.states)]
        if not met:
            return self._candidates.complete(plan, is_optional)
        for learned in met:
            self._meet(learned)
        for learned in priors:  # The others spare a plan for each of the other arms and bodies.
            self._learn(learned)
        return None

    def _keyframes(self, plan: Plan, graph: Graph) -> Values | None:
        values, conflicts = self._extractor.examine(graph)
        for conflict in conflicts:
            pattern = pattern_of(conflict.graph, plan.states, may_wait=self._options.improved)
            if self._learn(learned := LearnedConflict(pattern, *self._model.describe(conflict), conflict.graph)):
                misses = np.nan_to_num([round(conflict.misses.get(f, 0.0), 6) for f in conflict.graph]).tolist()
                learned.details = {"plan": [*map(spell, plan.actions)], "misses": misses} | self._model.picture(
                    conflict
                )
                self._meet(learned)
        if values is None and not conflicts:
            raise NoKeyframes(0, "no keyframes were found, though no part of the plan is infeasible")
        return values

    def _is_forbidden(self, plan: Plan) -> bool:
        return any(pattern.occurs_in(plan.states) for pattern in self._learned)

    def _is_new(self, learned: LearnedConflict) -> bool:
        is_dropped = learned.evidence is Evidence.ASSUMED and learned.pattern in self._retracted
        return learned.pattern not in self._learned and not is_dropped

    def _learn(self, learned: LearnedConflict) -> bool:
        if not self._is_new(learned):
            return False
        self._learned[learned.pattern] = learned
        self._planner.forbid(learned.pattern)
        if self._options.improved and (learned.graph or learned.recalled):
            for analogue in self._model.analogues(learned):
                self._learn(analogue)
        return True

    def _meet(self, learned: LearnedConflict) -> None:
        self._met.append(learned)
        self._run.counts["conflicts"] += 1
        self._run.tell("conflict", learned.explanation)

    def _weigh(self, known: list[LearnedConflict]) -> bool:
        """Test the conflicts that are only suspected much harder, and say whether any was retracted."""
        count = len(self._learned)
        for learned in (learned for learned in known if learned.evidence <= Evidence.SUSPECTED):
            if not learned.graph or not self._extractor.weigh(learned, self._model.is_combinatorial(learned.graph)):
                self._retract(learned)
        return len(self._learned) < count

    def _retract(self, learned: LearnedConflict) -> None:
        self._planner.allow(learned.pattern)
        self._retracted.add(learned.pattern)
        del self._learned[learned.pattern]
        if learned.graph:
            self._extractor.forget(learned.graph)
            self._model.retract(learned.graph)
        if learned in self._met:
            self._met.remove(learned)
            self._run.counts["retracted"] += 1
            self._run.tell("note", f"no longer taken as certain: {learned.explanation}")

    def _resume(self, no_other_plan: bool) -> bool:
        plans = self._candidates.resumed(no_other_plan)
        for plan in plans:
            self._planner.allow_plan(self._tried.pop(plan.actions, plan.actions))
        return bool(plans)

    def _new_planner(self) -> LogicalPlanner:
        model, options = self._model, self._options
        planner = LogicalPlanner(model.task, self._run, options.search, False, options.improved, model.penalty)
        for pattern in self._learned:
            planner.forbid(pattern)
        for actions in self._tried.values():
            planner.forbid_plan(actions)
        return planner

    def _extend_scope(self, names: Iterable[str] | None = None) -> bool:
        with self._run.stage("search"):
            if not self._model.extend_scope(names):
                return False
            self._planner = self._new_planner()
            for learned in self._model.prior_conflicts():
                self._learn(learned)
        return True

    def _save(self) -> None:
        """Only facts outlive the run in a file."""
        if self._archive.has_file:
            self._archive.save([])
            for learned in self._extracted():
                if learned.graph and not learned.is_fact and not self._weigh([learned]) and learned.is_fact:
                    self._archive.save([learned])

    def _extracted(self) -> list[LearnedConflict]:
        return [learned for learned in self._learned.values() if learned.graph or learned.recalled]

    def _explained(self, solution: Solution, plan: Plan) -> Solution:
        reasons = self._model.justify(plan, list(self._learned.values()))
        known = dict.fromkeys([*self._met, *(learned for _, learned in reasons)])
        return replace(
            solution,
            stats=self._run.stats() | {"conflicts": len(known)},
            explanation="\n".join(sentence for sentence, _ in reasons),
            conflicts=tuple(learned.as_conflict() for learned in known),
            _learnt=self._archive.records(self._extracted()),
        )
