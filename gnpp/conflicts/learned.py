"""What the loop has learnt."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

from gnpp.base.solution import Conflict
from gnpp.graph.factors import Graph, variables_of
from gnpp.logic.facts import Fact, Pattern


class Evidence(IntEnum):
    """Why a conflict is believed, weakest first."""

    SUSPECTED = 0
    """Least squares found no solution of its subgraph. It is rechecked with more starts before it is relied on."""
    UNSURE = 1
    """It has survived that recheck, but is too large for a local solver to be believed, or rests on a sampled route."""
    CONFIRMED = 2
    """It is small, and IPOPT fails on it too."""
    PROVED = 3
    """It follows from a bound, without any solver."""

    @property
    def word(self) -> str:
        return {Evidence.CONFIRMED: "solvers", Evidence.PROVED: "proof"}.get(self, "suspicion")


@dataclass(eq=False)
class LearnedConflict:
    """No plan may contain `pattern`, for the reason in `explanation`; `things` names what is to blame.

    `graph` is the infeasible subgraph by which it can be rechecked. A conflict that is `recalled` from an earlier run
    has only a picture of that.
    """

    pattern: Pattern
    explanation: str
    things: tuple[str, ...]
    graph: Graph = ()
    evidence: Evidence = Evidence.SUSPECTED
    recalled: Conflict | None = None
    details: dict[str, Any] = field(default_factory=dict)

    @property
    def confirmed(self) -> bool:
        return self.evidence >= Evidence.CONFIRMED

    @property
    def is_proof(self) -> bool:
        return self.evidence is Evidence.PROVED

    @property
    def is_hunch(self) -> bool:
        """No solver has seen it. It guides the search, and is dropped as soon as it stands in the way."""
        return self.evidence is Evidence.SUSPECTED and not self.graph and not self.recalled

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
            self.evidence.word,
            self.details,
        )


def proof(words: str, things: tuple[str, ...], *steps: Iterable[Fact]) -> LearnedConflict:
    """Other actions may come between the steps, for as long as the facts of the inner ones last."""
    waits = tuple(0 < index < len(steps) - 1 for index in range(len(steps)))
    return LearnedConflict(Pattern(tuple(map(frozenset, steps)), waits), words, things, evidence=Evidence.PROVED)
