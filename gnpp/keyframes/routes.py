"""Trajectories in the graph-NLP, added lazily: waypoints of a way that is free but for some movable bodies."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from gnpp.base.arrays import Array
from gnpp.graph.factors import Approximation, Cause, Factor, Graph
from gnpp.keyframes.constants import Constant, SceneConstants
from gnpp.keyframes.factors import COLLISION
from gnpp.keyframes.frames import ON_ROUTE, ArmFrame, Clearance, Frame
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
    load: dict[str, Array]
    blockers: tuple[str, ...]
    leaves: bool
    drives: bool

    @property
    def name(self) -> str:
        return hashlib.sha256(self.waypoints.tobytes()).hexdigest()[:12]


class Routes:
    """A route belongs to a switch: in every plan that has it, the blockers must then be off the route."""

    def __init__(self, constants: SceneConstants) -> None:
        self._constants = constants
        self._known: dict[tuple[Hold | None, Hold | None], list[Route]] = {}
        self.immovable: set[str] = set()
        """Bodies that cannot be got off some route. The next search goes round them if it can."""

    def add(self, route: Route, slices: Sequence[Slice], arrival: int) -> bool:
        """`arrival` is the number of the keyframe that the robot was heading for. False if no switch can carry it."""
        later, earlier = slices[arrival:], slices[:arrival][::-1]
        for keyframe in [*earlier, *later] if route.leaves else [*later, *earlier]:
            for name, before in keyframe.before.items():
                after = keyframe.frames[name]
                if name not in route.blockers and any(f.arm and f.arm.name == route.robot for f in (before, after)):
                    self._known.setdefault((before.hold, after.hold), []).append(route)
                    return True
        return False

    def drop(self, conflict: Graph) -> None:
        names = {factor.label[1]: factor.things[1] for factor in conflict if factor.label[0] == ROUTE}
        self.immovable.update(names.values())
        for routes in self._known.values():
            routes[:] = [route for route in routes if route.name not in names]

    def factors(self, keyframe: Slice) -> Iterator[Factor]:
        for name, before in keyframe.before.items():
            after = keyframe.frames[name]
            # Of the place that a body leaves or goes to, the facts; of the hand, only what it holds.
            causes = tuple(c for side in (before, after) for c in (side.causes[-1:] if side.arm else side.causes))
            for route in self._known.get((before.hold, after.hold), ()):
                aim = before.parent if route.leaves == bool(after.arm) and after.arm else after.parent
                place = name if after.arm and not route.leaves else aim.name if aim else name
                way = f"{'from' if route.leaves else 'to'} {place}"
                for blocker in (frame for other in route.blockers if not (frame := keyframe.frames[other]).arm):
                    yield from self._against(route, blocker, way, keyframe.time, causes + blocker.causes)

    def _against(
        self, route: Route, blocker: Frame, way: str, time: int, causes: tuple[Cause, ...]
    ) -> Iterator[Factor]:
        linkage, things, movers = self._constants["linkage", route.robot], (route.robot, blocker.name), list[Frame]()
        for posture in route.waypoints:
            arm = ArmFrame(route.robot, ON_ROUTE, linkage=linkage, posture=Constant((), posture))
            movers += [arm, *(Frame(b, b, parent=arm, pose=Constant((), pose)) for b, pose in route.load.items())]
        for number, mover in enumerate(movers):
            data = Clearance.between(self._constants, mover, blocker, ROAD if route.drives else ROUTE)
            if len(data.table.value.pairs):
                label = (ROUTE, route.name, str(number), blocker.label, way)
                sampled = Approximation(f"only some routes of {route.robot} past {blocker.name} were tried")
                yield Factor(label, time, blocker.variables, causes, data, False, things, COLLISION, sampled)
