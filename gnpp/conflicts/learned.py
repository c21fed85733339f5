"""What the loop has learnt."""

from __future__ import annotations

from dataclasses import dataclass

from gnpp.base.solution import Conflict
from gnpp.graph.factors import Graph, variables_of
from gnpp.logic.facts import Pattern


@dataclass(eq=False)
class LearnedConflict:
    """No plan may contain `pattern`, for the reason in `explanation`; `things` names what is to blame.

    It is `confirmed` if it was proved, or if its infeasible `graph` has survived the hardest look. One that is
    `recalled` from an earlier run has no graph, only its picture.
    """

    pattern: Pattern
    explanation: str
    things: tuple[str, ...]
    graph: Graph = ()
    confirmed: bool = False
    recalled: Conflict | None = None

    @property
    def is_proof(self) -> bool:
        return not self.graph and not self.recalled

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
        )
