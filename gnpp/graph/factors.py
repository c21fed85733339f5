"""A graph-NLP is a sequence of factors. Its variables are those that the factors name; a subgraph is a sublist."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from gnpp.base.arrays import Array
from gnpp.logic.facts import Fact

Cause = tuple[int, Fact]
"""A fact, and the index of the state in which it is true."""

Label = tuple[str, ...]
NO_TAGS: frozenset[str] = frozenset()
TIME = frozenset({"time"})


class Approximation(NamedTuple):
    """How our model is narrower than the world, in the user's names. What `is_unsupported` is not modelled at all."""

    words: str
    is_unsupported: bool = False


class Tolerance(NamedTuple):
    """How far a valid solution can miss a factor's equalities and inequalities: one number for each, or for all.

    Where that is more than the check's own tolerances, it `covers` an approximation.
    """

    equal: ArrayLike = 0.0
    at_most: ArrayLike = 0.0
    covers: Approximation | None = None


EXACT = Tolerance()
_UNKNOWN = Approximation("a constraint may ask for more than the world does")


@dataclass(eq=False, slots=True)
class Variable:
    """A bounded vector at keyframe `time`. It is drawn to `preferred` by a spring as stiff as `pull`.

    Its `neighbours` are the same quantity at the keyframes before and after. The cost counts the travel between them.
    """

    name: str
    time: int
    lower: Array
    upper: Array
    tags: frozenset[str] = NO_TAGS
    preferred: Array | None = None
    pull: Array | float = 0.01
    neighbours: tuple[Variable, ...] = ()

    def __repr__(self) -> str:
        return f"{self.name}@{self.time}"


@dataclass(eq=False, slots=True)
class Factor:
    """A constraint at keyframe `time`, present in every plan whose states have the facts `causes`.

    Factors with the same `label` are the same function of their `variables`; `data` tells the solver's family which.
    A factor that `binds` has equalities, so moving one of its variables moves the others. `things` names what it is
    about, in the user's words. Relaxations remove factors and variables by their `tags`.
    Its failure rules a plan out only if it has a `Tolerance`, and only beyond that.
    """

    label: Label
    time: int
    variables: tuple[Variable, ...]
    causes: tuple[Cause, ...]
    data: Any = None
    binds: bool = True
    things: tuple[str, ...] = ()
    tags: frozenset[str] = NO_TAGS
    tolerance: Tolerance | Approximation = _UNKNOWN

    @property
    def approximation(self) -> Approximation | None:
        return self.tolerance.covers if isinstance(self.tolerance, Tolerance) else self.tolerance

    @property
    def is_equal(self) -> bool:
        return self.label[0] == "Equal"

    @property
    def is_ref(self) -> bool:
        return self.label[0] == "Ref"

    @property
    def is_false(self) -> bool:
        return self.label[0] == "False"

    def __repr__(self) -> str:
        return f"{' '.join(self.label)}@{self.time}"


Graph = Sequence[Factor]
Values = dict[Variable, Array]


def equal(earlier: Variable, later: Variable, causes: tuple[Cause, ...]) -> Factor:
    """Two variables of consecutive keyframes are the same for as long as `causes`, in the state between, are true."""
    return Factor(("Equal", later.name), later.time, (earlier, later), causes, tags=TIME, tolerance=EXACT)


def ref(variable: Variable, value: Array, causes: tuple[Cause, ...]) -> Factor:
    label = ("Ref", variable.name, repr(value.tolist()))
    return Factor(label, variable.time, (variable,), causes, value, tolerance=EXACT)


def false(
    words: str,
    things: tuple[str, ...],
    time: int,
    causes: tuple[Cause, ...],
    unless: Approximation | None = None,
    data: object = None,
) -> Factor:
    """No values satisfy it, for the reason in `words`. That is so in the world too, `unless` it is approximated."""
    return Factor(("False", words), time, (), causes, data, things=things, tolerance=unless or EXACT)


def variables_of(graph: Iterable[Factor]) -> list[Variable]:
    return list(dict.fromkeys(variable for factor in graph for variable in factor.variables))


def causes_of(graph: Iterable[Factor]) -> list[Cause]:
    return list(dict.fromkeys(cause for factor in graph for cause in factor.causes))
