"""Paths in the graph-NLP, added lazily: once a path has failed, its waypoints become factors."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from gnpp.base.arrays import Array
from gnpp.graph.factors import NO_TAGS, Approximation, Factor, Graph, Variable
from gnpp.keyframes.constants import Constant
from gnpp.keyframes.factors import COLLISION
from gnpp.keyframes.frames import ON_ROUTE, ArmFrame, Clearance, Closure, Frame
from gnpp.keyframes.margins import ROAD, ROUTE
from gnpp.keyframes.slices import Slice
from gnpp.relations.mode import Hold


@dataclass(frozen=True, eq=False)
class Route:
    """`robot` would get through its `waypoints` with its `load`, given in the tool's frame, if `blockers` were gone.

    They block it as it `leaves` the last contact, or else on its way to the next.
    """

    robot: str
    waypoints: Array
    blockers: tuple[str, ...]
    load: dict[str, Array]
    leaves: bool = True
    drives: bool = False

    @property
    def name(self) -> str:
        return hashlib.sha256(self.waypoints.tobytes()).hexdigest()[:12]

    def belongs_to(self, before: Frame, after: Frame) -> bool:
        return after.name not in self.blockers and any(f.arm and f.arm.name == self.robot for f in (before, after))

    def replaces(self, other: Route) -> bool:
        return False

    def factors(self, keyframe: Slice, before: Frame, after: Frame) -> Iterator[Factor]:
        # Of the place that a body leaves or goes to, the facts; of the hand, only what it holds.
        causes = tuple(cause for side in (before, after) for cause in (side.causes[-1:] if side.arm else side.causes))
        aim = before.parent if self.leaves and after.arm else after.parent
        place = aim.name if aim and (self.leaves or not after.arm) else after.name
        linkage, movers = keyframe.constants["linkage", self.robot], list[Frame]()
        for posture in self.waypoints:
            arm = ArmFrame(self.robot, ON_ROUTE, linkage=linkage, posture=Constant((), posture))
            movers += [arm, *(Frame(b, b, parent=arm, pose=Constant((), pose)) for b, pose in self.load.items())]
        for blocker in (frame for other in self.blockers if not (frame := keyframe.frames[other]).arm):
            words = f"{blocker.name} blocks {self.robot}'s way {'from' if self.leaves else 'to'} {place}"
            words += f", wherever it is put on {blocker.hold.parent}" if blocker.variables and blocker.hold else ""
            for number, mover in enumerate(movers):
                data = Clearance.between(keyframe.constants, mover, blocker, ROAD if self.drives else ROUTE)
                if len(data.table.value.pairs):
                    factor = Factor((), keyframe.time, blocker.variables, causes + blocker.causes, data)
                    yield self._named(factor, f"{number} {blocker.label}", blocker.name, words)

    def _named(self, factor: Factor, which: str, body: str, words: str) -> Factor:
        factor.label, factor.things = (ROUTE, self.name, which, words), (self.robot, body)
        factor.binds = isinstance(factor.data, Closure)
        factor.tags = NO_TAGS if factor.binds else COLLISION
        factor.tolerance = Approximation(f"only some routes of {self.robot} were tried")
        return factor


class Arc(Route):
    """The `waypoints` are poses of the door or drawer in `blockers`. The robot must reach each, as it grips that."""

    def belongs_to(self, before: Frame, after: Frame) -> bool:
        return after.name in self.blockers and after.parent is not None and after.parent.name == self.robot

    def replaces(self, other: Route) -> bool:
        return isinstance(other, Arc)

    def factors(self, keyframe: Slice, before: Frame, after: Frame) -> Iterator[Factor]:
        gripping, words = keyframe.arms[self.robot], f"{self.robot} cannot move {after.name} along its joint"
        assert gripping.joints and after.hold
        joints = gripping.joints
        for number, pose in enumerate(self.waypoints):
            joints = replace(joints, name=f"{self.robot} along {self.name} {number}", neighbours=(joints,))
            variables: tuple[Variable, ...] = tuple(joints if v is gripping.joints else v for v in gripping.variables)
            arm = replace(gripping, joints=joints, variables=variables)
            held, body = replace(after, parent=arm, variables=variables), Frame(after.name, "", pose=Constant((), pose))
            pairs = [(arm, body, after.hold.relation.touch), (arm, arm, "")]
            clearances = (Clearance.between(keyframe.constants, *pair) for pair in pairs)
            for index, data in enumerate([Closure(body, held), *(c for c in clearances if len(c.table.value.pairs))]):
                factor = Factor((), keyframe.time, variables, before.causes + after.causes, data)
                yield self._named(factor, f"{number} {index} {after.label}", after.name, words)


class Routes:
    """A route belongs to a switch, and constrains every plan that has that switch."""

    def __init__(self) -> None:
        self._known: dict[tuple[Hold | None, Hold | None], list[Route]] = {}
        self.immovable: set[str] = set()
        """Bodies that cannot be got off some route. The next search goes round them if it can."""

    def add(self, route: Route, slices: Sequence[Slice], arrival: int) -> bool:
        """`arrival` is the number of the keyframe that the robot was heading for. False if no switch can carry it."""
        later, earlier = slices[arrival:], slices[:arrival][::-1]
        for keyframe in [*earlier, *later] if route.leaves else [*later, *earlier]:
            for name, before in keyframe.before.items():
                if route.belongs_to(before, after := keyframe.frames[name]):
                    known = self._known.setdefault((before.hold, after.hold), [])
                    known[:] = [*(each for each in known if not route.replaces(each)), route]
                    return True
        return False

    def drop(self, conflict: Graph) -> None:
        names = {factor.label[1]: factor.things[1] for factor in conflict if factor.label[0] == ROUTE}
        self.immovable.update(names.values())
        for routes in self._known.values():
            routes[:] = [route for route in routes if route.name not in names]

    def factors(self, keyframe: Slice) -> Iterator[Factor]:
        for name, before in keyframe.before.items():
            for route in self._known.get((before.hold, keyframe.frames[name].hold), ()):
                yield from route.factors(keyframe, before, keyframe.frames[name])
