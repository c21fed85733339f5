"""The main engine: propose a plan, find its motion or its conflicts, forbid those, and propose again."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace

from gnpp.conflicts.archive import Archive
from gnpp.conflicts.extraction import Extractor, Techniques
from gnpp.conflicts.lessons import Lesson
from gnpp.conflicts.records import Record
from gnpp.conflicts.relaxations import ladder_of
from gnpp.engines.completion import complete
from gnpp.engines.model import Model, Stuck
from gnpp.errors import InputError, unknown
from gnpp.files import PathLike
from gnpp.graph.patterns import pattern_of
from gnpp.logic.facts import Atom, Pattern, Plan, spell
from gnpp.logic.planner import Planner, SearchStalled
from gnpp.nlp.solver import Solver
from gnpp.run import OutOfTime, Run
from gnpp.solution import Solution, Status

NAME = "gnpp"
ABLATIONS = ("t", "tr", "trn", "trng")
"""The paper's letters: time search, relaxations, the convergence heuristic (n) and the database of graphs."""
# Seconds of search, and plans in a row, after which the conflicts that were not yet confirmed are doubted.
_PATIENCE, _PLANS_BETWEEN_DOUBTS = 2.0, 25
_MOST_REASONS = 6


@dataclass(frozen=True)
class Options:
    """See docs/command-line.md."""

    search: str = "downward"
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
    def __init__(self, model: Model, run: Run, options: Options) -> None:
        self._model, self._run, self._options = model, run, options
        self._planner = Planner(model.task, run, options.search, improved=options.improved)
        self._solver = Solver(model.family, run, options.screening)
        self._extractor = Extractor(self._solver, options.techniques(model), run)
        self._archive = Archive(model.fingerprints, self._extractor.databases, options.database, run)
        self._lessons: dict[Pattern, Lesson] = {}
        self._set_aside: dict[tuple[Atom, ...], str] = {}
        """Plans that failed without a conflict, and how. They come back when no other is left."""
        self._failures: list[str] = []
        self._blocking: list[Lesson] = []
        self._effort = 1

    def solve(self) -> Solution:
        self._run.counts.update(logical_plans=0, nlps=0, conflicts=0)
        try:
            for lesson in self._model.proven() if self._options.improved else ():
                self._learn(lesson)
            for lesson in self._archive.recall(self._options._learnt):
                self._learn(lesson)
            while (plan := self._next_plan()) is not None:
                solution = self._try(plan)
                with suppress(OutOfTime):  # A solution is worth more than its lessons.
                    self._save()
                if solution:
                    reasons = self._model.justify(plan, list(self._lessons.values()))
                    lessons = dict.fromkeys([*self._found(), *(lesson for _, lesson in reasons)])
                    return replace(
                        solution,
                        stats=self._run.stats(),
                        explanation="\n".join(sentence for sentence, _ in reasons),
                        conflicts=tuple(lesson.as_conflict() for lesson in lessons),
                        _learnt=self._archive.records(self._found()),
                    )
        except OutOfTime:
            return self._out_of_time()
        if self._blocking:
            return self._answer("no_plan", "No plan exists:", self._blocking)
        return self._answer("no_plan", f"No plan exists: {why_logic_fails(self._model)}.", [])

    def _next_plan(self) -> Plan | None:
        """None only when confirmed conflicts leave no plan; they are then in `_blocking`."""
        if (self._run.counts["logical_plans"] + 1) % _PLANS_BETWEEN_DOUBTS == 0:
            self._doubt(self._found()[::-1][:_MOST_REASONS])
        while True:
            doubtful = [lesson for lesson in self._lessons.values() if not lesson.confirmed]
            try:
                with self._run.stage("search"):
                    plan = self._planner.next_plan(_PATIENCE if doubtful else None)
            except SearchStalled:
                self._doubt(doubtful)
                continue
            if plan is not None:
                return plan
            if self._set_aside:
                self._recall()
                continue
            with self._run.stage("search"):
                self._blocking = [self._lessons[pattern] for pattern in self._planner.blocking_patterns()]
            if not self._doubt(self._blocking):
                return None

    def _try(self, plan: Plan) -> Solution | None:
        run, actions = self._run, tuple(map(spell, plan.actions))
        run.counts["logical_plans"] += 1
        run.tell("plan", f"plan {run.counts['logical_plans']}: {' '.join(actions) or 'no action'}", actions)
        if self._options.improved and self._is_disproved(plan):
            return None
        with run.stage("feasibility"):
            graph = self._model.graph(plan)
            finding = self._extractor.examine(graph)
        for conflict in finding.conflicts:
            pattern = pattern_of(conflict.graph, plan.states, widen=self._options.improved)
            if pattern not in self._lessons:
                self._learn(lesson := Lesson(pattern, *self._model.describe(conflict), conflict.graph))
                run.counts["conflicts"] += 1
                run.tell("conflict", lesson.explanation)
        if finding.conflicts:
            return None
        failure = "no keyframes were found, though no part of the plan is infeasible"
        if finding.values is not None:
            try:
                return complete(self._model, self._solver, plan, graph, finding.values, run, NAME, self._effort)
            except Stuck as stuck:
                failure = str(stuck)
        run.tell("conflict", f"{failure}; this plan is set aside")
        self._set_aside[plan.actions] = failure
        self._planner.forbid_plan(plan.actions)
        if len(self._set_aside) > 2 * self._effort:  # Longer and longer variants are no way out.
            self._recall()
        return None

    def _is_disproved(self, plan: Plan) -> bool:
        with self._run.stage("feasibility"):
            lessons = [lesson for lesson in self._model.proven(plan) if lesson.pattern not in self._lessons]
            met = [lesson for lesson in lessons if lesson.pattern.occurs_in(plan.states)]
        for lesson in met:
            self._run.counts["conflicts"] += 1
            self._run.tell("conflict", lesson.explanation)
        for lesson in lessons if met else ():  # The others spare a plan for each of the other arms.
            self._learn(lesson)
        return bool(met)

    def _save(self) -> None:
        """Only what has survived the hardest look may outlive the run in a file."""
        if self._archive.has_file:
            self._archive.save([])
            for lesson in self._found():
                if lesson.graph and not lesson.confirmed and not self._doubt([lesson]):
                    self._archive.save([lesson])

    def _learn(self, lesson: Lesson) -> None:
        if self._lessons.setdefault(lesson.pattern, lesson) is lesson:
            self._planner.forbid(lesson.pattern)

    def _doubt(self, lessons: list[Lesson]) -> bool:
        """Look much harder at these conflicts, and say whether any was forgiven."""
        forgiven = False
        for lesson in lessons:
            if not lesson.confirmed and (lesson.recalled or self._extractor.refute(lesson.graph)):
                self._run.counts["forgiven"] += 1
                self._run.tell("note", f"no longer taken as certain: {lesson.explanation}")
                self._planner.allow(lesson.pattern)
                del self._lessons[lesson.pattern]
                forgiven = True
            else:
                lesson.confirmed = True
        return forgiven

    def _recall(self) -> None:
        for actions in self._set_aside:
            self._planner.allow_plan(actions)
        self._failures += self._set_aside.values()
        self._set_aside.clear()
        self._effort += 1

    def _found(self) -> list[Lesson]:
        return [lesson for lesson in self._lessons.values() if not lesson.is_proof]

    def _out_of_time(self) -> Solution:
        plans, failures = self._run.counts["logical_plans"], [*self._failures, *self._set_aside.values()]
        heading = f"Out of time after {plans} candidate plan{'' if plans == 1 else 's'}."
        if failures:
            heading += f" The last that had no conflict failed so: {failures[-1]}."
        lessons = self._found()[::-1] or self._blocking
        return self._answer(
            "timeout", heading + (" Ruled out so far:" if lessons else " Nothing is ruled out yet."), lessons
        )

    def _answer(self, status: Status, heading: str, lessons: list[Lesson]) -> Solution:
        reasons = list(dict.fromkeys(lesson.explanation for lesson in lessons))
        lines = [heading, *(f"- {reason}" for reason in reasons[:_MOST_REASONS])]
        if len(reasons) > _MOST_REASONS:
            lines.append(f"- and {len(reasons) - _MOST_REASONS} more conflicts")
        conflicts = tuple(lesson.as_conflict() for lesson in lessons)
        answer = Solution(status, NAME, stats=self._run.stats(), explanation="\n".join(lines), conflicts=conflicts)
        return replace(answer, _learnt=self._archive.records(self._found()))


def why_logic_fails(model: Model) -> str:
    if fact := model.task.unreachable_goal():
        return f"the goal needs {fact}, and no action that can ever be applied achieves it"
    if facts := model.task.contradictory_goals():
        return f"the goal needs {facts[0]} and {facts[1]}, which are never true together"
    return "no sequence of actions achieves all of the goal at once, whatever the geometry"
