"""(rest body support): on a level surface, at a target's pose, or within a range of the body's joint."""

from __future__ import annotations

from collections.abc import Sequence

from gnpp.base.words import listed
from gnpp.relations.base import GroundRelation
from gnpp.scene.layout import Layout


class Rest(GroundRelation):
    name, signature, carries, by_gravity = "rest", ("movable body", "body, region or target"), (1, 0), True

    def __init__(self, layout: Layout, names: tuple[str, ...]) -> None:
        super().__init__(layout, names)
        self.body = layout.bodies[self.child]

    @classmethod
    def ground(cls, layout: Layout, names: tuple[str, ...]) -> Rest:
        from gnpp.relations.rest.on_surface import OnSurface
        from gnpp.relations.rest.on_target import InRange, OnTarget

        support = names[1]
        return (InRange if support in layout.ranges else OnTarget if support in layout.targets else OnSurface)(
            layout, names
        )

    @property
    def detour(self) -> str:
        return f"set down on {self.parent} on the way"

    def cannot_hold(self, others: Sequence[GroundRelation]) -> str:
        on: dict[str, dict[str, None]] = {}
        for body, *supports in (relation.names for relation in (self, *others) if relation.by_gravity):
            on.setdefault(listed(supports), {})[body] = None
        (support, bodies), *elsewhere = on.items()
        together = {1: "", 2: "both "}.get(len(bodies), "all ")
        beside = f" with {listed(f'{listed(names)} on {name}' for name, names in elsewhere)}" if elsewhere else ""
        return f"{listed(bodies)} cannot {together}rest on {support}{beside}"

    @property
    def is_visible(self) -> bool:
        return True
