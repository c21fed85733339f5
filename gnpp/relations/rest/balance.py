"""What `rest` implies for more than one support: across several, down a stack, and on a body that is moved.

Each asks for more than equilibrium does, so none of them rules anything out.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from gnpp.base.words import length, listed
from gnpp.geometry.tolerances import LEVER
from gnpp.graph.factors import Approximation
from gnpp.graph.residual import Residual
from gnpp.relations.base import GroundRelation
from gnpp.relations.formula import Formula, SceneObject, whole
from gnpp.relations.rest import Rest
from gnpp.relations.rest.level_faces import INSET, contact_of, over, stances, surfaces, top_of
from gnpp.relations.upright import Upright
from gnpp.scene.layout import Layout


class Spanning(Rest):
    """(body support support ...)"""

    name = "rest across"

    @classmethod
    def ground(cls, layout: Layout, names: tuple[str, ...]) -> Spanning:
        return cls(layout, names)

    @cached_property
    def formula(self) -> Formula:
        features = [stances(self.world, self.body), *(surfaces(self.world, name, self.body) for name in self.names[1:])]
        return Formula(spanning, features, Approximation(f"{self.child} is centred between {listed(self.names[1:])}"))

    def shortfall(self, miss: float) -> str:
        return f"{self.child} does not reach across them, by {length(miss)}"


class Balanced(GroundRelation):
    """(body lower)"""

    name = "balanced over"

    @cached_property
    def formula(self) -> Formula:
        words = "{} is kept over {}, whatever would counterbalance it".format(*self.names)
        return Formula(balanced, [whole(self.world, name) for name in self.names], Approximation(words))

    def shortfall(self, miss: float) -> str:
        return f"{self.names[0]} would overhang {self.names[1]}, by {length(miss)}"


class Level(GroundRelation):
    """(support)"""

    name = "kept level"

    @cached_property
    def formula(self) -> Formula:
        words = f"{self.names[0]} is held exactly level under its load"
        return Formula(level, [stances(self.world, self.layout.bodies[self.names[0]])], Approximation(words))

    def shortfall(self, miss: float) -> str:
        return f"{self.names[0]} would not stay level"


class Riding(Upright):
    """(body), which lies on its support as it did at the start. So the same face of that stays on top."""

    name = "kept on top"

    @property
    def most(self) -> float:
        return np.pi / 4

    @cached_property
    def formula(self) -> Formula:
        kept = Approximation(f"what carries {self.body.name} is not turned over")
        return super().formula._replace(tolerance=kept)

    def shortfall(self, miss: float) -> str:
        return f"{self.body.name} would fall off"


def spanning(body: SceneObject, *supports: SceneObject) -> Residual:
    """A body on several supports covers some of each, and they lie all round its centre of mass."""
    equal, covered, pulls = list[Any](), [], np.zeros(3)
    for support in supports:
        _, sides, extent = top_of(support)
        contact, half, edges = contact_of(body, support)
        room = (extent[1:] - 2 * INSET).clip(0)
        across = sides @ (body.centroid - support.position)
        nearest = (across.clip(-room, room) - across) @ sides
        equal.append(contact if not equal else contact[1])
        covered.append(over(edges @ (nearest + body.centroid - body.position), half))
        pulls = pulls + nearest / (nearest @ nearest + 1e-5) ** 0.5
    lopsided = 0.05 * pulls[:2]
    play = 0.001 if len(supports) == 2 else 0.02
    middle = sum(support.position for support in supports) / len(supports)
    return Residual(equal, [covered, lopsided - play, -lopsided - play], 10 * (body.centroid - middle)[:2], 0.001)


def balanced(body: SceneObject, lower: SceneObject) -> Residual:
    """A stack stands if each body's centre of mass is over the top of every movable body below it."""
    _, sides, extent = top_of(lower)
    return Residual(at_most=over(sides @ (body.centroid - lower.position), extent[1:]), slack=0.004)


def level(support: SceneObject) -> Residual:
    """A held body with something resting on it."""
    return Residual(LEVER * top_of(support)[0][:2])
