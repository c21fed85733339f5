"""The main engine: propose a plan, find its motion or its conflicts, forbid those, and propose again."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from gnpp.base.errors import InputError, unknown
from gnpp.base.files import PathLike
from gnpp.base.run import OutOfTime, Run
from gnpp.base.solution import Solution, Status
from gnpp.conflicts.archive import Archive
from gnpp.conflicts.completion import MOST_REASONS, Candidates
from gnpp.conflicts.extraction import Extractor, Infeasible, Techniques, is_small
from gnpp.conflicts.learned import Evidence, LearnedConflict
from gnpp.conflicts.model import GraphGrew, Model
from gnpp.conflicts.records import Record
from gnpp.conflicts.relaxations import ladder_of
from gnpp.graph.patterns import pattern_of
from gnpp.logic.facts import Atom, Pattern, Plan, spell
from gnpp.logic.pddl.diagnosis import why_logic_fails
from gnpp.logic.search.planner import LogicalPlanner, SearchStalled
from gnpp.nlp.solver import Solver

NAME = "gnpp"
ABLATIONS = ("t", "tr", "trn", "trng")
"""The paper's letters: time search, relaxations, the convergence heuristic (n) and the database of graphs."""
# Seconds of search, and plans in a row, after which the conflicts that were not yet confirmed are rechecked.
_PATIENCE, _PLANS_BETWEEN_RECHECKS = 1.0, 25
_MOST_GROWTHS = 8
_GROUNDS = {
    Evidence.PROVED: "Evidence: a proof.",
    Evidence.CONFIRMED: "Evidence: small conflicts on which least squares and IPOPT both fail, from many starts.",
}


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
        self._solver = Solver(model.family, run, options.screening)
        self._extractor = Extractor(self._solver, options.techniques(model), run)
        self._archive = Archive(model.fingerprints, self._extractor.databases, options.database, run)
        self._learned: dict[Pattern, LearnedConflict] = {}
        self._candidates = Candidates(model, self._solver, run, NAME)
        self._blocking: list[LearnedConflict] = []
        self._met: list[LearnedConflict] = []
        """What was recalled, or met in a plan, and not taken back."""
        self._proposed: dict[tuple[Atom, ...], tuple[Atom, ...]] = {}
        self._refuted_hunches: set[Pattern] = set()
        self._planner = self._new_planner()

    def solutions(self) -> Iterator[Solution]:
        """Checked solutions for as long as they are asked for, or the answer that none exists or that time is up."""
        try:
            for learned in self._model.foreseen() if self._options.improved else ():
                self._learn(learned)
            for learned in self._archive.recall(self._options._learnt):
                self._met += [learned] * self._learn(learned)
            while (plan := self._next_plan()) is not None or self._candidates.has_solution:
                solution = plan and self._try(plan := self._amended(plan))
                with suppress(OutOfTime):  # A solution is worth more than the conflicts behind it.
                    self._save()
                if plan and solution:
                    yield self._explained(solution, plan)
                for plan, solution in self._candidates.refinements():
                    yield self._explained(solution, plan)
        except OutOfTime:
            yield self._out_of_time()
        else:
            why = "" if self._blocking else f" {why_logic_fails(self._model.task)}."
            answer = self._answer("no_plan", f"No plan exists:{why}", self._blocking)
            weakest = min((learned.evidence for learned in self._blocking), default=Evidence.PROVED)
            yield replace(answer, explanation=f"{answer.explanation}\n{_GROUNDS[weakest]}")

    def _explained(self, solution: Solution, plan: Plan) -> Solution:
        reasons = self._model.justify(plan, list(self._learned.values()))
        known = dict.fromkeys([*self._met, *(learned for _, learned in reasons)])
        return replace(
            solution,
            stats=self._run.stats() | {"conflicts": len(known)},
            explanation="\n".join(sentence for sentence, _ in reasons),
            conflicts=tuple(learned.as_conflict() for learned in known),
            _learnt=self._archive.records(self._found()),
        )

    def _new_planner(self) -> LogicalPlanner:
        model, options = self._model, self._options
        planner = LogicalPlanner(model.task, self._run, options.search, False, options.improved, model.awkwardness)
        for pattern in self._learned:
            planner.forbid(pattern)
        return planner

    def _widen(self, names: Iterable[str] | None = None) -> bool:
        with self._run.stage("search"):
            if not self._model.widen(names):
                return False
            self._planner = self._new_planner()
            for learned in self._model.foreseen():
                self._learn(learned)
        return True

    def _next_plan(self) -> Plan | None:
        """None only when confirmed conflicts leave no plan; they are then in `_blocking`."""
        if (self._run.counts["logical_plans"] + 1) % _PLANS_BETWEEN_RECHECKS == 0:
            self._recheck([learned for learned in self._met if learned.graph][::-1][:MOST_REASONS])
        self._widen(name for learned in self._met for name in learned.things)
        patience = _PATIENCE
        while True:
            try:
                with self._run.stage("search"):
                    plan = self._planner.next_plan(patience)
            except SearchStalled:
                if patience > _PATIENCE and not self._recheck(list(self._learned.values())):
                    self._widen()
                patience *= 4
                continue
            if plan is not None:
                return plan
            if self._candidates.set_aside:
                self._recall()
                continue
            with self._run.stage("search"):
                self._blocking = [self._learned[pattern] for pattern in self._planner.blocking_patterns()]
            blamed = [name for learned in self._blocking for name in learned.things]
            if self._widen(blamed) or self._recheck(self._blocking) or self._widen():
                continue
            if not (unsure := [learned for learned in self._blocking if not learned.confirmed]):
                return None
            for learned in unsure:
                self._retract(learned)

    def _amended(self, plan: Plan) -> Plan:
        amended = self._model.amended(plan) if self._options.improved else plan
        is_ruled_out = amended is not plan and any(pattern.occurs_in(amended.states) for pattern in self._learned)
        self._proposed[amended.actions] = plan.actions
        return plan if is_ruled_out else amended

    def _try(self, plan: Plan) -> Solution | None:
        self._candidates.announce(plan)
        if self._options.improved and self._is_foreseen_to_fail(plan):
            return None
        for _ in range(_MOST_GROWTHS):
            with self._run.stage("feasibility"):
                graph = self._model.graph(plan)
                finding = self._extractor.examine(graph)
            for conflict in finding.conflicts:
                self._learn_from(conflict, plan)
            if finding.conflicts:
                return None
            if finding.values is None:
                self._candidates.postpone(plan, "no keyframes were found, though no part of the plan is infeasible")
                break
            with suppress(GraphGrew):
                if solution := self._candidates.complete(plan, graph, finding.values):
                    self._planner.forbid_plan(self._as_proposed(plan))
                    return solution
                break
        else:
            self._candidates.postpone(plan, "one route after another was blocked")
        self._planner.forbid_plan(self._as_proposed(plan))
        if self._candidates.is_crowded:
            self._recall()
        return None

    def _learn_from(self, conflict: Infeasible, plan: Plan) -> None:
        pattern = pattern_of(conflict.graph, plan.states, widen=self._options.improved)
        if self._learn(learned := LearnedConflict(pattern, *self._model.describe(conflict), conflict.graph)):
            misses = [round(conflict.misses.get(factor, 0.0), 6) for factor in conflict.graph]
            learned.details = {
                "plan": list(map(spell, plan.actions)),
                "misses": np.nan_to_num(misses).tolist(),
                **self._model.picture(conflict),
            }
            self._meet(learned)

    def _is_foreseen_to_fail(self, plan: Plan) -> bool:
        with self._run.stage("feasibility"):
            new = [learned for learned in self._model.foreseen(plan) if learned.pattern not in self._learned]
            new = list({learned.pattern: learned for learned in new}.values())
            met = [learned for learned in new if learned.pattern.occurs_in(plan.states)]
        for learned in met:
            self._meet(learned)
        for learned in new if met else ():  # The others spare a plan for each of the other arms and bodies.
            self._learn(learned)
        return bool(met)

    def _meet(self, learned: LearnedConflict) -> None:
        self._met.append(learned)
        self._run.counts["conflicts"] += 1
        self._run.tell("conflict", learned.explanation)

    def _save(self) -> None:
        """Only what has survived the hardest look may outlive the run in a file."""
        if self._archive.has_file:
            self._archive.save([])
            for learned in self._found():
                if learned.graph and not learned.confirmed and not self._recheck([learned]) and learned.confirmed:
                    self._archive.save([learned])

    def _learn(self, learned: LearnedConflict) -> bool:
        """False if it is not new."""
        if learned.pattern in self._learned or (learned.is_hunch and learned.pattern in self._refuted_hunches):
            return False
        self._learned[learned.pattern] = learned
        self._planner.forbid(learned.pattern)
        if self._options.improved and (learned.graph or learned.recalled):
            for sibling in self._model.siblings(learned):
                self._learn(sibling)
        return True

    def _recheck(self, known: list[LearnedConflict]) -> bool:
        """Look much harder at the conflicts that are only suspected, and say whether any was retracted."""
        retracted = False
        for learned in (learned for learned in known if learned.evidence is Evidence.SUSPECTED):
            decisive = bool(learned.graph) and is_small(learned.graph) and self._model.is_exhaustive(learned.graph)
            if not learned.graph or self._extractor.refute(learned.graph, with_ipopt=decisive):
                self._retract(learned)
                retracted = True
            else:
                learned.evidence = Evidence.CONFIRMED if decisive else Evidence.UNSURE
        return retracted

    def _retract(self, learned: LearnedConflict) -> None:
        self._planner.allow(learned.pattern)
        del self._learned[learned.pattern]
        if learned.graph:
            self._extractor.forget(learned.graph)
            self._model.doubt(learned.graph)
        elif learned.is_hunch:
            self._refuted_hunches.add(learned.pattern)
        if learned in self._met:
            self._met.remove(learned)
            self._run.counts["retracted"] += 1
            self._run.tell("note", f"no longer taken as certain: {learned.explanation}")

    def _as_proposed(self, plan: Plan) -> tuple[Atom, ...]:
        return self._proposed.get(plan.actions, plan.actions)

    def _recall(self) -> None:
        for plan in self._candidates.recall():
            self._planner.allow_plan(self._as_proposed(plan))

    def _found(self) -> list[LearnedConflict]:
        return [learned for learned in self._learned.values() if not learned.is_proof and not learned.is_hunch]

    def _out_of_time(self) -> Solution:
        suspected = [learned for learned in self._blocking if learned.evidence is Evidence.UNSURE]
        known = self._blocking if suspected else self._found()[::-1] or self._blocking
        ending = "Ruled out so far:" if known else "Nothing is ruled out yet."
        if suspected:
            ending = "It is suspected that no plan exists, on evidence too weak to be sure:"
        return self._answer("timeout", f"{self._candidates.out_of_time()} {ending}", known)

    def _answer(self, status: Status, heading: str, conflicts: list[LearnedConflict]) -> Solution:
        self._run.counts["conflicts"] = len(conflicts)
        return replace(
            self._candidates.answer(status, heading, (learned.explanation for learned in conflicts)),
            conflicts=tuple(learned.as_conflict() for learned in conflicts),
            _learnt=self._archive.records(self._found()),
        )
