"""What the loop has learnt."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

from gnpp.base.solution import Conflict
from gnpp.graph.factors import Approximation, Graph, variables_of
from gnpp.logic.facts import Fact, Pattern


class Evidence(IntEnum):
    """Why a conflict is believed, weakest first."""

    ASSUMED = 0
    """No solver has seen it. It is a preference, or an analogy to another conflict."""
    SUSPECTED = 1
    """Least squares found no solution of its subgraph."""
    PERSISTENT = 2
    """Nor did many more starts, but the subgraph is too large for a local solver to be believed."""
    CONFIRMED = 3
    """It is small, and IPOPT fails on it too."""
    PROVED = 4
    """It follows from a bound, without any solver."""


@dataclass(eq=False)
class LearnedConflict:
    """No plan may contain `pattern`, for the reason in `explanation`; `things` names what is to blame.

    `graph` is the infeasible subgraph by which it can be rechecked. A conflict that is `recalled` from an earlier run
    has only a picture of that. With `approximations` it is true of our model, and perhaps not of the world.
    """

    pattern: Pattern
    explanation: str
    things: tuple[str, ...]
    graph: Graph = ()
    evidence: Evidence = Evidence.SUSPECTED
    approximations: tuple[Approximation, ...] = ()
    recalled: Conflict | None = None
    details: dict[str, Any] = field(default_factory=dict)

    @property
    def is_fact(self) -> bool:
        """Only a fact may ground `no_plan`, or be stored."""
        return self.evidence >= Evidence.CONFIRMED and not self.approximations

    def as_conflict(self) -> Conflict:
        if self.recalled:
            return self.recalled
        index = {variable: number for number, variable in enumerate(variables_of(self.graph))}
        return Conflict(
            self.explanation,
            self.things,
            tuple(tuple(sorted(map(str, step))) for step in self.pattern.steps),
            tuple((variable.name, variable.time) for variable in index),
            tuple(
                (" ".join((factor.label[0], *factor.things)), tuple(sorted({index[v] for v in factor.variables})))
                for factor in self.graph
            ),
            "suspicion" if not self.is_fact else "proof" if self.evidence is Evidence.PROVED else "solvers",
            self.details,
        )


def proof(
    words: str, things: tuple[str, ...], *steps: Iterable[Fact], unless: Iterable[Approximation | None] = ()
) -> LearnedConflict:
    """Other actions may come between the steps, for as long as the facts of the inner ones last."""
    pattern = Pattern(tuple(map(frozenset, steps)), tuple(0 < index < len(steps) - 1 for index in range(len(steps))))
    return LearnedConflict(pattern, words, things, (), Evidence.PROVED, tuple(filter(None, unless)))
