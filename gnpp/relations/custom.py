"""Relations that users write."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

from gnpp.base.errors import InputError, unknown
from gnpp.base.user_code import Guarded, require_call
from gnpp.geometry.tolerances import GAP
from gnpp.graph.factors import Tolerance
from gnpp.graph.residual import Residual
from gnpp.relations.formula import Formula, whole
from gnpp.relations.smooth import SmoothRelation
from gnpp.scene.layout import Layout

_ARGUMENTS = {"robot": "robot", "body": "body", "support": "body, region or target"}


@dataclass(frozen=True, eq=False)
class Relation:
    """What `relation` makes of a function."""

    name: str
    residual: Callable[..., Residual]
    arguments: tuple[str, ...]
    carries: tuple[int, int] | None = None
    relative: bool = False
    by_gravity = False

    def __dir__(self) -> list[str]:
        return ["name", "residual"]

    @property
    def signature(self) -> tuple[str, ...]:
        child = self.carries[1] if self.carries else None
        return tuple("movable body" if at == child else _ARGUMENTS[kind] for at, kind in enumerate(self.arguments))

    def ground(self, layout: Layout, names: tuple[str, ...]) -> Custom:
        return Custom(self, layout, names)


class Custom(SmoothRelation):
    def __init__(self, given: Relation, layout: Layout, names: tuple[str, ...]) -> None:
        self.name, self.carries, self.is_relative = given.name, given.carries, given.relative
        self._residual = given.residual
        super().__init__(layout, names)

    @cached_property
    def formula(self) -> Formula:
        return Formula(self._residual, [whole(self.world, name) for name in self.names], Tolerance(GAP, GAP))


def relation(
    *arguments: str,
    name: str | None = None,
    carries: tuple[int, int] | None = None,
    relative: bool = False,
) -> Callable[[Callable[..., Residual]], Relation]:
    """A decorator that makes a `Relation` of a JAX function, with the function's name unless it gets another.

    Each of `arguments` is "robot", "body" or "support". `carries` = (parent, child) are the positions of two that are
    rigid with each other while it holds. It is `relative` if only their relative pose matters.
    """
    if not arguments or not all(isinstance(kind, str) for kind in arguments):
        raise InputError('a relation must give the kind of each argument, as in @gnpp.relation("robot", "body")')
    return lambda residual: Relation(name or residual.__name__, residual, arguments, carries, relative)


def own_relations(relations: Iterable[Relation], taken: Collection[str]) -> dict[str, Relation]:
    """Checked, and made so that a mistake in their code is reported as the user's."""
    given: dict[str, Relation] = {}
    for relation in relations if isinstance(relations, Iterable) else [relations]:
        if not isinstance(relation, Relation):
            raise InputError(f"expected a gnpp.Relation, not {type(relation).__name__}")
        name = relation.name.lower()
        if given.setdefault(name, relation) is not relation or name in taken:
            raise InputError(f"there is already a relation named '{name}'")
    return {name: _checked(name, relation) for name, relation in given.items()}


def _checked(name: str, relation: Relation) -> Relation:
    if isinstance(relation.residual, Guarded):
        return relation
    what, kinds = f"the relation '{name}'", relation.arguments
    if not re.fullmatch(r"[^\s()?]+", name):
        raise InputError(f"{what} needs a name of one word, as in PDDL")
    if not kinds:
        raise InputError(f"{what} needs at least one argument")
    for kind in kinds:
        if kind not in _ARGUMENTS:
            raise InputError(f"{what} has an {unknown('kind of argument', kind, _ARGUMENTS)}")
    if relation.carries and tuple(relation.carries) not in set(itertools.permutations(range(len(kinds)), 2)):
        raise InputError(f"`carries` of {what} must give the positions of two of its arguments")
    if relation.relative and not (relation.carries and len(kinds) == 2):
        raise InputError(f"{what} can only be `relative` if it has two arguments and `carries`")
    require_call(relation.residual, what, len(kinds))
    return replace(relation, name=name, residual=Guarded(relation.residual, what))
