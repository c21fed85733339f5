"""Declaring a problem without robots."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, NoReturn, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from gnpp.base.errors import InputError, unknown
from gnpp.base.files import PathLike
from gnpp.base.user_code import Guarded, require_call
from gnpp.graph.factors import TIME
from gnpp.graph.residual import Residual
from gnpp.logic.facts import Fact
from gnpp.logic.pddl.definition import Pddl
from gnpp.logic.pddl.lifted import Effect
from gnpp.logic.pddl.sources import read_literals, read_logic
from gnpp.robot_free.rules import Operand, Quantity, Rule, types_of

if TYPE_CHECKING:
    from unified_planning.model import Problem as UnifiedProblem

AT_START = (":init",)
"""True in the initial state alone. A conflict that rests on a variable's start must not be applied to later states."""

Words = str | Iterable[str]
Function = TypeVar("Function", bound=Callable[..., Residual])


class RobotFreeProblem:
    """Logic with continuous variables of your own, and no scene. The logic is given as to `gnpp.load`."""

    def __init__(self, domain: PathLike | UnifiedProblem, problem: PathLike | None = None) -> None:
        self._declared = read_logic(domain, problem)
        self._quantities: dict[str, Quantity] = {}
        self._rules: list[Rule] = []
        self._rungs: list[frozenset[str]] = []

    def add_variable(
        self, name: str, lower: ArrayLike, upper: ArrayLike, *, start: ArrayLike | None = None, tags: Words = ()
    ) -> None:
        """A number or an array with a value in each state. Its name may include objects, as "level tank1" does."""
        name = " ".join(str(name).lower().split())
        if not name or "?" in name or name.endswith("'"):
            raise InputError(f"'{name}' cannot name a variable: it is empty, has a ? or ends in '")
        if name in self._quantities:
            raise InputError(f"there is already a variable named '{name}'")
        try:
            given = [np.array(value, float) for value in (lower, upper, lower if start is None else start)]
            least, most, first = np.broadcast_arrays(*given)
        except (TypeError, ValueError):
            raise InputError(f"the bounds and start of '{name}' must be numbers, or arrays of one shape") from None
        if not least.size or not np.isfinite([least, most]).all():
            raise InputError(f"'{name}' needs finite bounds: the solver draws its starts between them")
        if not ((least <= first) & (first <= most)).all():
            raise InputError(f"'{name}' must have lower <= {'start <= ' * (start is not None)}upper")
        self._quantities[name] = Quantity(name, least, most, None if start is None else first, _tags(tags))

    def constraint(
        self, *variables: str, when: Words = (), then: Words = (), tags: Words = ()
    ) -> Callable[[Function], Function]:
        """A decorator for a JAX function of `variables`, which holds in each state that has the facts `when`.

        With facts in `then`, or a primed variable such as "charge'", it holds for each step from a state with the
        facts `when` to one with the facts `then`; the prime means the value after the step. A further parameter `x`
        of the function gets the name of the object that `?x` stands for.
        """
        if not variables or not all(isinstance(variable, str) for variable in variables):
            raise InputError('a constraint must name its variables, as in @problem.constraint("charge")')

        def declare(function: Function) -> Function:
            name = getattr(function, "__name__", "constraint").lower()
            rule, what = self._rule(name, variables, when, then, _tags(tags)), f"the constraint '{name}'"
            objects = types_of(self._declared, [fact for facts in rule.facts for fact in facts])
            parameters = list(inspect.signature(function).parameters) if callable(function) else []
            keywords = tuple(word for word in parameters[len(variables) :] if f"?{word.lower()}" in objects)
            require_call(function, what, len(variables), keywords)
            self._rules.append(replace(rule, function=Guarded(function, what), keywords=keywords))
            return function

        return declare

    def keep(self, variable: str, *, when: Words = (), then: Words = ()) -> None:
        """`variable` does not change in a step from a state with the facts `when` to one with the facts `then`."""
        self._rules.append(self._rule("keep", (variable, f"{variable}'"), when, then, TIME))

    def relax(self, *without: str) -> None:
        """Look for conflicts first without the variables and constraints that have any of these tags.

        Relaxations are tried in the order of the calls. Whatever ties one state to the next has the tag "time".
        """
        for tag in without:
            if tag not in self._known_tags():
                raise InputError(unknown("tag", tag, self._known_tags()))
        self._rungs.append(frozenset(without))

    def __dir__(self) -> list[str]:
        """Completion offers only what is promised; `pddl` and `layout` are for the engines."""
        return ["add_variable", "constraint", "keep", "relax"]

    @cached_property
    def pddl(self) -> Pddl:
        """The user's logic with `AT_START`."""
        pddl, ending = self._declared, Effect(AT_START, adds=False)
        return replace(
            pddl,
            predicates=pddl.predicates | {AT_START[0]: ()},
            actions={name: replace(action, effects=(*action.effects, ending)) for name, action in pddl.actions.items()},
            init_lines=pddl.init_lines | {AT_START: 0},
        )

    @property
    def layout(self) -> NoReturn:
        """Everything that needs a scene begins by asking for this."""
        raise InputError("this needs a scene; without robots there are check, and the engines gnpp, one-way and mbts")

    def _known_tags(self) -> list[str]:
        tagged: list[Quantity | Rule] = [*self._quantities.values(), *self._rules]
        return sorted(TIME.union(*(item.tags for item in tagged)))

    def _rule(self, name: str, variables: Iterable[str], when: Words, then: Words, tags: frozenset[str]) -> Rule:
        before, after = (tuple(read_literals(self._declared, texts, variables=True)) for texts in (when, then))
        operands = tuple(self._operand(variable, (*before, *after)) for variable in variables)
        sides = {operand.side for operand in operands}
        facts = (before, after) if after or 1 in sides else (before,)
        return Rule(name, None, operands, facts, (), tags | TIME if len(sides) == 2 else tags)

    def _operand(self, text: str, facts: tuple[Fact, ...]) -> Operand:
        text = text.strip().lower()
        words = tuple(text.removesuffix("'").split())
        for word in words:
            if word.startswith("?") and word not in types_of(self._declared, facts):
                raise InputError(f"{word} of the variable '{text}' occurs neither in `when` nor in `then`")
        for other in map(str.split, self._quantities):
            if len(other) == len(words) and all(word == own or word[0] == "?" for word, own in zip(words, other)):
                return Operand(words, int(text.endswith("'")))
        raise InputError(unknown("variable", " ".join(words), self._quantities))


def _tags(tags: Words) -> frozenset[str]:
    return frozenset([tags] if isinstance(tags, str) else tags)
