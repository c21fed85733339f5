"""Algorithm 1 of the paper: the keyframes of a graph-NLP, or small infeasible subgraphs of it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from gnpp.base.run import Run
from gnpp.conflicts.database import Databases, Signed
from gnpp.conflicts.learned import Evidence, LearnedConflict
from gnpp.conflicts.policy import SOLVES
from gnpp.conflicts.relaxations import Ladder, relax
from gnpp.graph.factors import Approximation, Cause, Factor, Graph, Tolerance, Values, causes_of
from gnpp.graph.subgraphs import components, trimmed, window
from gnpp.nlp.presolve import Presolved
from gnpp.nlp.solver import CAREFUL, FIRST_LOOK, HARD, QUICK, Effort, Solver, Verdict


@dataclass(frozen=True)
class Techniques:
    """The paper's ideas, and `improved` for ours: several conflicts a plan, each minimal and tested twice."""

    ladder: Ladder
    convergence: bool = True
    databases: bool = True
    improved: bool = True


class Infeasible(NamedTuple):
    """A subgraph, by how much the nearest attempt missed its factors, and the values of that attempt."""

    graph: list[Factor]
    misses: dict[Factor, float]
    attempt: Values | None = None


class Finding(NamedTuple):
    """`values` for all variables, or `conflicts`. Neither: no solution was found, yet every suspect part has one."""

    values: Values | None
    conflicts: list[Infeasible]


_FEW_VARIABLES = 8
_NEAR_MISS = 0.005
_MARGINS = Approximation("gnpp keeps margins that the check does not ask for")


class Extractor:
    """Finds values for a graph-NLP G, or small subgraphs M of G that are infeasible (the paper's Section VI).

    A subgraph of a feasible graph is feasible. So G is tested by relaxations and connected components first, and a
    failure is narrowed by binary search on time and to the factors that stayed violated.
    """

    def __init__(self, solver: Solver, techniques: Techniques, run: Run) -> None:
        self.solver, self.databases = solver, Databases()
        self._techniques, self._run = techniques, run

    def examine(self, graph: Graph) -> Finding:
        conflicts: list[Infeasible] = []
        values: Values | None = {}
        for without in self._techniques.ladder:
            if conflicts and not without:
                break
            for part in components(relax(graph, without)):
                found = self._examine_part(part, conflicts)
                if conflicts and not self._techniques.improved:
                    return Finding(None, conflicts)
                if not without:
                    values = None if values is None or found is None else values | found
        return Finding(None if conflicts else values, conflicts)

    def weigh(self, learned: LearnedConflict, is_combinatorial: bool) -> bool:
        """Test a suspected conflict as hard as we can, and raise its evidence. False if it has a solution after all.

        It is a fact if it has none even at the tolerances of the check, and without its approximate factors.
        """
        graph = learned.graph
        if all(factor.is_false for factor in graph):
            learned.evidence = Evidence.PROVED
            learned.approximations = tuple(filter(None, (factor.approximation for factor in graph)))
            return True
        is_decisive = not is_combinatorial and len(Presolved(graph).variables) <= _FEW_VARIABLES
        with self._run.stage("conflict extraction"):
            outer = Presolved(trimmed([factor for factor in graph if isinstance(factor.tolerance, Tolerance)]))
            tolerant = (
                self.solver.variant(screening, True).solve(outer, effort).feasible
                for screening, effort in ((True, HARD), (False, QUICK))
            )
            if not is_decisive or any(tolerant):
                if self.test(graph, HARD).feasible or (is_decisive and self._solved_by_ipopt(graph)):
                    return False
                found = tuple(dict.fromkeys(filter(None, (factor.approximation for factor in graph))))
                learned.approximations = found or (_MARGINS,) * is_decisive
        learned.evidence = Evidence.CONFIRMED if is_decisive else Evidence.PERSISTENT
        return True

    def _solved_by_ipopt(self, graph: Graph) -> bool:
        verdict = self.solver.variant(False, False).solve(presolved := Presolved(graph), QUICK)
        if verdict.feasible:
            self.solver.remember(presolved, verdict.values)
        return verdict.feasible

    def forget(self, conflict: Graph) -> None:
        self.databases.retract(Signed(Presolved(conflict)))

    def test(self, graph: Graph, effort: Effort = QUICK) -> Verdict:
        """Feasibility, from the feasible database if it is there. The values are for all variables of `graph`."""
        presolved = Presolved(graph)
        signed = Signed(presolved) if self._techniques.databases else None
        values = self.databases.solution_of(signed) if signed else None
        if values is not None and len(values) == len(presolved.readers):
            self._run.counts["database_hits"] += 1
            self.solver.remember(presolved, values)
            return Verdict(True, presolved.spread(values))
        verdict = self.solver.solve(presolved, effort)
        if verdict.feasible and signed:
            self.databases.add_feasible(signed, verdict.values)
        verdict.values = presolved.spread(verdict.values)
        return verdict

    def _examine_part(self, part: list[Factor], conflicts: list[Infeasible]) -> Values | None:
        """Values for one component; or else None, with its conflicts added to `conflicts`."""
        if conflicts and self._techniques.databases and self.databases.refutes(Signed(Presolved(part))):
            self._run.counts["database_hits"] += 1
            return None
        before, solves = len(conflicts), 0
        while solves < SOLVES:
            with self._run.stage("feasibility"):
                verdict = self.test(part, CAREFUL if solves else FIRST_LOOK)
            if verdict.feasible:
                return verdict.values if len(conflicts) == before else None
            if self._techniques.improved and not solves and sum(verdict.misses.values()) < _NEAR_MISS:
                solves += 1  # More starts are cheaper than the search for a conflict that is not there.
                continue
            with self._run.stage("conflict extraction"):
                conflict = self._extract(part, verdict)
            if conflict is None:
                solves += 1
                continue
            conflicts.append(conflict)
            self.databases.add_infeasible(Signed(Presolved(conflict.graph)))
            if not self._techniques.improved:
                break
            # Without the keyframe at which this conflict ends, the rest may show another.
            presolved, last = Presolved(part), max(factor.time for factor in conflict.graph)
            late = {
                (f.label, *map(presolved.classes.__getitem__, f.variables)) for f in conflict.graph if f.time == last
            }
            part = [
                factor
                for factor in part
                if factor.is_equal
                or (
                    factor.time != last
                    and (factor.label, *map(presolved.classes.__getitem__, factor.variables)) not in late
                )
            ]
        return None

    def _extract(self, graph: list[Factor], verdict: Verdict) -> Infeasible | None:
        graph, verdict = self._search_time(graph, verdict)
        if self._techniques.convergence:
            graph, verdict = self._shrunk(graph, verdict, _violated_part(graph, verdict))
        if not self._techniques.improved:
            return Infeasible(trimmed(graph), verdict.misses, verdict.values)
        # Equalities alone, where they suffice, make a conflict that is cheaper to test and tells its true cause.
        graph, verdict = self._shrunk(graph, verdict, [factor for factor in graph if factor.binds])
        # The solver remembers what refutes a false conflict, and will not be misled by it again.
        for _ in range(SOLVES):
            if not (second := self.test(least := self._without_needless_causes(graph, verdict), CAREFUL)).feasible:
                return Infeasible(least, second.misses, second.values)
            if len(least) == len(trimmed(graph)):
                break
        return None

    def _shrunk(self, graph: list[Factor], verdict: Verdict, smaller: list[Factor]) -> tuple[list[Factor], Verdict]:
        """An infeasible component of `smaller` if it has one, else `graph`."""
        if len(smaller) < len(graph):
            for part in components(smaller):
                if not (found := self.test(part)).feasible:
                    return part, found
        return graph, verdict

    def _search_time(self, graph: list[Factor], verdict: Verdict) -> tuple[list[Factor], Verdict]:
        """The double binary search: the earliest end of an infeasible window, and then its latest start."""
        times = [factor.time for factor in graph] + [variable.time for f in graph for variable in f.variables]
        first, last = min(times), max(times)

        def is_infeasible(begin: int, end: int) -> bool:
            nonlocal graph, verdict
            inside = window(graph, begin, end)
            if len(inside) == len(graph):
                return True
            parts = components(inside)
            if self._techniques.improved:  # Only what was violated can be to blame, and any copy of it will do.
                labels = {factor.label for factor in verdict.blamed}
                parts = [part for part in parts if any(factor.label in labels for factor in part)]
            for part in parts:
                if not (found := self.test(part)).feasible:
                    graph, verdict = part, found
                    return True
            return False

        if self._techniques.improved:
            # The solver knows where it got stuck, and conflicts are short: gallop from there.
            stuck = max(factor.time for factor in verdict.blamed) if verdict.blamed else last
            last = stuck if is_infeasible(first, stuck) else last
            length = 1
            while not is_infeasible(max(last - length + 1, first), last):
                length *= 2
            _least(length // 2 + 1, length, lambda n: is_infeasible(last - n + 1, last))
        else:
            last = _least(first, last, lambda end: is_infeasible(first, end))
            _least(1, last - first + 1, lambda n: is_infeasible(last - n + 1, last))
        return graph, verdict

    def _without_needless_causes(self, graph: list[Factor], verdict: Verdict) -> list[Factor]:
        """Drop each cause in turn, with all that rests on it, unless the rest then has a solution."""
        needed: set[Cause] = set()
        while True:
            graph = trimmed(graph)
            if not (open_causes := [cause for cause in causes_of(graph) if cause not in needed]):
                return graph
            cause = min(open_causes, key=lambda cause: sum(n for f, n in verdict.blamed.items() if cause in f.causes))
            smaller, verdict = self._shrunk(graph, verdict, [factor for factor in graph if cause not in factor.causes])
            if smaller is graph:
                needed.add(cause)
            else:
                graph, verdict = self._shrunk(smaller, verdict, _violated_part(smaller, verdict))


def _least(low: int, high: int, holds: Callable[[int], bool]) -> int:
    """The least number for which `holds`, given that it does for `high`."""
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if holds(middle) else (middle + 1, high)
    return high


def _violated_part(graph: Graph, verdict: Verdict) -> list[Factor]:
    """The convergence heuristic: the factors that were violated where the solver came to rest.

    With them stay the factors that rest on no other facts, since those make the conflict no less general.
    """
    labels = {factor.label for factor in verdict.blamed}
    causes = set(causes_of(factor for factor in graph if factor.label in labels))
    facts = {fact for _, fact in causes}
    return [
        factor
        for factor in graph
        if factor.is_equal
        or causes.issuperset(factor.causes)
        or (factor.binds and facts.issuperset(fact for _, fact in factor.causes))
    ]
