"""From an infeasible subgraph back to logic: the sequence of partial states that causes it."""

from collections.abc import Sequence

from gnpp.graph.factors import Factor, Graph, causes_of
from gnpp.logic.facts import Fact, Pattern, State


def pattern_of(conflict: Graph, states: Sequence[State], may_wait: bool = True) -> Pattern:
    """The pattern that `conflict` stands for. It occurs in `states`, from which the conflict came.

    If it `may_wait`, other actions can come in between. That is sound at a state across which the conflict only has
    `Equal` factors, since those last as long as their causes do.
    """
    causes = causes_of(conflict) or [(0, Fact(("",), holds=False))]
    first, last = min(time for time, _ in causes), max(time for time, _ in causes)
    steps = [frozenset(fact for time, fact in causes if time == step) for step in range(first, last + 1)]
    if not may_wait:
        return Pattern(tuple(steps), (False,) * len(steps))
    coupled = {
        time
        for factor in conflict
        if factor.variables and not _lasts(factor)
        for time in range(min(variable.time for variable in factor.variables), factor.time)
    }
    waits = [first < step < last and step not in coupled for step in range(first, last + 1)]
    busy = {factor.time for factor in conflict if not factor.is_equal}
    # A keyframe at which the conflict only passes values on need not be there at all.
    for index in range(len(steps) - 2, 1, -1):
        if first + index not in busy and waits[index - 1] and waits[index]:
            merged = [*steps[: index - 1], steps[index - 1] | steps[index], *steps[index + 1 :]]
            if Pattern(tuple(merged), (*waits[:index], *waits[index + 1 :])).occurs_in(states):
                steps = merged
                del waits[index]
    return Pattern(tuple(steps), tuple(waits))


def _lasts(factor: Factor) -> bool:
    """Whether it is an `Equal` that asks nothing of the later state which the earlier one does not have."""
    return factor.is_equal and all((factor.time - 1, fact) in factor.causes for _, fact in factor.causes)
