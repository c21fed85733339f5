"""Solving a graph-NLP keyframe by keyframe.

Each keyframe's variables are first tried with all earlier ones held still. If that fails, the earlier variables that
the violated factors read are freed and resampled, and so on further back. So a long plan costs many small problems.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import compress
from typing import NamedTuple

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.run import Run
from gnpp.graph.factors import Factor, Values, Variable
from gnpp.graph.subgraphs import Classes
from gnpp.nlp import constrained
from gnpp.nlp.least_squares import TOLERANCE, Attempt, descend
from gnpp.nlp.presolve import Presolved
from gnpp.nlp.system import Family, System


class Effort(NamedTuple):
    """`rounds` of `starts` each, once all that stands in the way is free; `patience` as in `descend`.

    Where no start comes near a solution, `rounds_if_far` are enough. `rounds_per_link` come on top for each variable,
    beyond the first, that links keyframes: all of them must be drawn well at once.
    """

    rounds: int
    rounds_if_far: int
    rounds_per_link: int
    starts: int
    patience: int
    takes_cheapest: bool = True


QUICK, CAREFUL, HARD = Effort(2, 1, 0, 16, 3), Effort(4, 2, 2, 32, 4), Effort(24, 12, 6, 32, 8)
FIRST_LOOK = QUICK._replace(rounds_per_link=1)
"""For a whole plan, where a false alarm would start the search for a conflict that is not there."""
RESAMPLING = CAREFUL._replace(takes_cheapest=False)
"""After the cheapest keyframes had no path: any of the better half will do."""
_FAR = 0.08
_MOST_LINKS = 3
_IPOPT_STARTS = 4
_EXACT = 1e-6
_MOST_LATEST = 50_000


@dataclass
class Verdict:
    """`values` of the merged variables if the graph is feasible. If not, the solver got stuck at keyframe `time`;
    `values` are those of its best start, `misses` says by how much that violated factors, and `blamed` in how many
    starts each was violated."""

    feasible: bool
    values: Values = field(default_factory=dict)
    time: int = 0
    misses: dict[Factor, float] = field(default_factory=dict)
    blamed: dict[Factor, int] = field(default_factory=dict)


class Solver:
    """Without `screening`, IPOPT does the work of least squares too. Earlier solutions are tried first.

    A `tolerant` one asks for no more than each factor's `Tolerance`.
    """

    def __init__(self, family: Family, run: Run, screening: bool = True, tolerant: bool = False) -> None:
        self._family, self._run, self._screening, self._tolerant = family, run, screening, tolerant
        self._rng = np.random.default_rng([run.seed, 1])
        self._memory: dict[object, Array] = {}
        self._latest: Values = {}

    def variant(self, screening: bool, tolerant: bool) -> Solver:
        """One for the same problems, with no memory."""
        return Solver(self._family, self._run, screening, tolerant)

    def solve(self, graph: Presolved, effort: Effort = QUICK, hints: Values | None = None) -> Verdict:
        """`hints` are tried first, in place of earlier solutions."""
        self._run.counts["nlps"] += 1
        for factor, miss in graph.contradictions.items():
            return Verdict(False, time=factor.time, misses={factor: miss}, blamed={factor: 1})
        values, ready = dict(graph.pinned), set()
        for variables, factors in graph.stages():
            ready.update(factors)
            if hints is None:
                recalled = {v: self._memory[s] for v in variables for s in _situations(graph, v) if s in self._memory}
            else:
                recalled = {variable: hints[variable] for variable in variables if variable in hints}
            failure = self._solve_stage(graph, variables, factors, ready, values, recalled, effort)
            if failure:
                self.remember(graph, values)
                return failure
        self.remember(graph, values)
        return Verdict(True, values)

    def polish(self, graph: Presolved, values: Values, done: Mapping[Variable, Array] = {}) -> Values:
        """Feasible `values` made cheaper by IPOPT, one group of bound variables at a time, if not as in `done`."""
        values = dict(values)
        bound = Classes([v for v in merged if v not in graph.pinned] for f, merged in graph.reads.items() if f.binds)
        groups: dict[Variable, list[Variable]] = {}
        for variable in graph.variables:
            groups.setdefault(bound[variable], []).append(variable)
        for free in groups.values():
            factors = [factor for factor in _readers(graph, free) if not factor.is_ref]
            if factors and not all(v in done and np.array_equal(done[v], values[v]) for v in free):
                values |= self._polish(graph, factors, free, values)
        return values

    def reconsider(self, graph: Presolved, given: Values) -> Values:
        """Feasible values with less travel. Each pose that links keyframes is resampled, alone or with those that it
        is bound to, and kept if that lowers the cost. Polishing cannot do so: it never leaves a grasp for another."""
        values = {variable: given[variable] for variable in graph.readers}
        links = [variable for variable in graph.variables if graph.members[variable]]
        for link in links:
            bonds = [factor for factor in graph.readers[link] if factor.binds]
            partners = {v: None for f in bonds for v in graph.reads[f] if v in links and v.time > link.time}
            for drawn in [[link], [link, *partners]][: 1 + bool(partners)]:
                free = _with_followers(graph, drawn, set(graph.reads))
                system = System(self._family, graph, [f for f in _readers(graph, free) if not f.is_ref], free, values)
                attempt = self._attempt(graph, system, [], free, CAREFUL)
                xs = np.vstack([system.x, attempt.xs[attempt.feasible]])
                values |= system.values(xs[system.whole_cost(xs, values).argmin()])
        return values

    def remember(self, graph: Presolved, values: Values) -> None:
        """Offer `values` as starts to later problems in which the same factors bind these variables."""
        if len(self._latest) > _MOST_LATEST:
            self._latest.clear()
        self._latest |= values
        for variable, value in values.items():
            self._memory.update(dict.fromkeys(_situations(graph, variable), value))

    def _solve_stage(
        self,
        graph: Presolved,
        new: list[Variable],
        factors: list[Factor],
        ready: set[Factor],
        values: Values,
        recalled: Values,
        effort: Effort,
    ) -> Verdict | None:
        system = System(self._family, graph, factors, new, values | recalled, self._latest, self._tolerant)
        if len(recalled) == len(new):
            attempt = descend(system, system.x[None], self._run, patience=0 if self._screening else -1)
            if attempt.feasible[0]:
                values |= system.values(attempt.xs[0])
                return None
        failure = Verdict(False, time=max(item.time for item in new or factors))
        rounds, backtracks, least = 0, 0, np.inf
        while rounds < (_rounds(effort, graph, system, least) if new else 1):
            attempt = self._attempt(graph, system, [v for v in new if v not in recalled], new, effort)
            if attempt.feasible.any():
                costs = np.where(attempt.feasible, system.cost(attempt.xs, attempt.residuals), np.inf)
                chosen = (
                    costs.argmin()
                    if effort.takes_cheapest
                    else self._rng.choice(np.argsort(costs)[: (attempt.feasible.sum() + 1) // 2])
                )
                values |= system.values(attempt.xs[chosen])
                return None
            misses = system.by_factor(np.abs(system.violations(attempt.residuals)))
            order = np.argsort(np.square(misses).sum(1), kind="stable")
            for index, count in enumerate((misses > TOLERANCE).sum(0).tolist()):
                if count:
                    failure.blamed[system.factors[index]] = failure.blamed.get(system.factors[index], 0) + count
            if (total := np.square(misses[order[0]]).sum()) <= least:
                least, failure.values = total, values | system.values(attempt.xs[order[0]])
                failure.misses = {
                    f: float(miss) for f, miss in zip(system.factors, misses[order[0]]) if miss > TOLERANCE
                }
            # At first only the best two starts decide what is freed.
            best = order[: 2 if rounds == 0 else len(order) // 2 + 1]
            in_the_way = list(compress(system.factors, misses[best].max(0) > TOLERANCE))
            free = _freed(graph, system.free, in_the_way, ready)
            if len(free) > len(system.free) and backtracks < self._family.most_backtracks:
                backtracks += 1
                factors = [factor for factor in _readers(graph, free) if factor in ready]
                system = System(self._family, graph, factors, free, values | recalled, self._latest, self._tolerant)
            else:
                rounds += 1
        return failure

    def _attempt(
        self, graph: Presolved, system: System, unknown: list[Variable], new: list[Variable], effort: Effort
    ) -> Attempt:
        count = effort.starts if self._screening else _IPOPT_STARTS
        shared = [variable for variable in system.free if variable not in new and graph.members[variable]]
        redraw = {variable: np.full(count, variable in new) for variable in system.free}
        for variable in shared:
            redraw[variable] = self._rng.random(count) < min(0.85, 2.5 / len(shared))
        for variable in system.free:
            if variable not in new and variable not in shared:
                redraw[variable] = self._rng.random(count) < 1 / len(system.free)
        for variable, chosen in redraw.items():
            chosen[0] = variable in unknown  # The first start keeps what is known.
        starts = np.tile(system.x, (count, 1))
        system.evaluator.seed(starts, redraw, self._rng)
        if self._screening:
            return descend(system, starts, self._run, effort.patience)
        return constrained.search(system, starts, self._run)

    def _polish(self, graph: Presolved, factors: list[Factor], free: list[Variable], values: Values) -> Values:
        system = System(self._family, graph, factors, free, values)
        before = system.evaluate(system.x[None])
        rows, _ = system.pattern()
        sloped = np.zeros(len(system.kinds))
        sloped[rows[before.jacobians[0] != 0]] = 1
        near = [factor for factor, felt in zip(factors, system.by_factor(sloped)) if felt or factor.binds]
        starts = np.tile(system.x, (2, 1))
        if near:
            reduced = System(self._family, graph, near, free, values)
            starts[1, : system.size] = constrained.improve(reduced, reduced.x, self._run)[: system.size]
        # IPOPT saw the near factors only, and stopped early: settle both candidates on all constraints.
        attempt = descend(system, starts, self._run, tolerance=_EXACT, grace=8)
        feasible = np.abs(system.violations(attempt.residuals)).max(1) <= TOLERANCE
        costs = np.where(feasible, system.cost(attempt.xs, attempt.residuals), np.inf)
        return system.values(attempt.xs[costs.argmin()]) if feasible.any() else {}


def _rounds(effort: Effort, graph: Presolved, system: System, least_squares: float) -> int:
    if least_squares > _FAR**2:
        return effort.rounds_if_far
    links = sum(graph.members[variable] > 0 for variable in system.free)
    return effort.rounds + effort.rounds_per_link * min(max(links - 1, 0), _MOST_LINKS)


def _readers(graph: Presolved, variables: Iterable[Variable]) -> list[Factor]:
    return list(dict.fromkeys(factor for variable in variables for factor in graph.readers[variable]))


def _freed(graph: Presolved, free: Sequence[Variable], violated: list[Factor], ready: set[Factor]) -> list[Variable]:
    """`free`, the variables of `violated`, and the variables of a single keyframe that have to follow those."""
    freed = [v for factor in violated for v in graph.reads[factor] if v not in graph.pinned and v not in free]
    return sorted(dict.fromkeys([*free, *_with_followers(graph, freed, ready)]), key=lambda variable: variable.time)


def _with_followers(graph: Presolved, variables: list[Variable], ready: set[Factor]) -> list[Variable]:
    bonds = [factor for factor in _readers(graph, dict.fromkeys(variables)) if factor.binds and factor in ready]
    followers = [v for factor in bonds for v in graph.reads[factor] if not graph.members[v] and v not in graph.pinned]
    return sorted(dict.fromkeys([*variables, *followers]), key=lambda variable: variable.time)


def _situations(graph: Presolved, variable: Variable) -> tuple[object, object]:
    """Keys for the memory, the more telling one last: what binds `variable` in its own keyframe, and in all."""
    bonds = [factor for factor in graph.readers[variable] if factor.binds]
    first = frozenset(factor.label for factor in bonds if factor.time == variable.time)
    name = variable.name, None if variable.preferred is None else variable.preferred.tobytes()
    return (name, first), (name, frozenset(factor.label for factor in bonds))
