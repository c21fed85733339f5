"""From the states of a plan to its graph-NLP, by the user's rules. Keyframe t has the variables of state t."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from gnpp.base.errors import InputError, unknown
from gnpp.graph.factors import EXACT, Cause, Factor, Variable, equal, ref
from gnpp.logic.facts import Fact, State, spell
from gnpp.logic.pddl.lifted import Binding, bind
from gnpp.robot_free.problem import AT_START, RobotFreeProblem
from gnpp.robot_free.rules import Quantity, Rule

# True in any state. As the cause of a factor that needs no fact, it still tells a pattern that the state is there.
_ANY_STATE = Fact(("or",), holds=False)


class Use(NamedTuple):
    """A rule's function on these variables, with these objects for its keywords."""

    rule: Rule
    quantities: tuple[Quantity, ...]
    objects: tuple[str, ...]


def graph_of(problem: RobotFreeProblem, states: Sequence[State]) -> list[Factor]:
    @cache
    def variable(quantity: Quantity, time: int) -> Variable:
        return Variable(quantity.name, time, np.zeros(quantity.lower.size), np.ones(quantity.lower.size), quantity.tags)

    factors = [
        ref(variable(quantity, 0), quantity.scaled(quantity.start), ((0, Fact(AT_START)),))
        for quantity in problem._quantities.values()
        if quantity.start is not None
    ]
    for time in range(len(states)):
        for number, rule in enumerate(problem._rules):
            first = time + 1 - len(rule.facts)
            for binding in rule.matches(problem.pddl, states[first : time + 1]) if first >= 0 else ():
                quantities = tuple(_quantities(problem, rule, binding))
                variables = tuple(map(variable, quantities, (first + operand.side for operand in rule.operands)))
                causes, things = tuple(_causes(rule, binding, first)), tuple(binding.values())
                if rule.function is None:
                    factors.append(equal(variables[0], variables[1], causes))
                else:
                    use = Use(rule, quantities, tuple(binding[f"?{word.lower()}"] for word in rule.keywords))
                    label = (rule.name, str(number), *things)
                    factors.append(Factor(label, time, variables, causes, use, True, things, rule.tags, EXACT))
    return factors


def name_of(factor: Factor) -> str:
    if factor.is_ref:
        return f"the start of {factor.variables[0].name}"
    return f"keeping {factor.variables[0].name}" if factor.is_equal else spell((factor.label[0], *factor.things))


def _quantities(problem: RobotFreeProblem, rule: Rule, binding: Binding) -> Iterator[Quantity]:
    for operand in rule.operands:
        name = " ".join(bind(operand.words, binding))
        if name not in problem._quantities:
            needer = spell((rule.name, *binding.values()))
            raise InputError(f"{needer} needs an {unknown('variable', name, problem._quantities)}")
        yield problem._quantities[name]


def _causes(rule: Rule, binding: Binding, first: int) -> Iterator[Cause]:
    for time, facts in enumerate(rule.facts, first):
        ground = [Fact(bind(fact.atom, binding), fact.holds) for fact in facts if fact.atom[0] != "="]
        # What is kept whatever comes next needs no cause there, and so a pattern may wait across it.
        needs_state = rule.function is not None or time == first
        yield from ((time, fact) for fact in ground or [_ANY_STATE] * needs_state)
