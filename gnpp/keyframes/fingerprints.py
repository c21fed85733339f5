"""What keyframe factors depend on, finely enough that moving one block spoils nothing learnt about the others."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from gnpp.conflicts.records import Subject
from gnpp.graph.factors import Graph
from gnpp.keyframes.builder import GraphBuilder
from gnpp.keyframes.frames import ArmFrame, Clearance, Frame, Hold, RelationTerm, frames_of
from gnpp.relations import BUILT_IN
from gnpp.relations.compiled import compiled, kinds_of
from gnpp.relations.surfaces import real_surfaces, region_frame
from gnpp.scene.layout import Body

# Raise this when the built-in factors come to mean something else, so that stored records stop applying.
_FACTORS_VERSION = 2
_ABSENT = "absent"


class SceneFingerprints:
    """`start` has the holds of the initial state."""

    def __init__(self, builder: GraphBuilder, start: dict[str, Hold]) -> None:
        self._builder, self._constants, self._layout, self._start = builder, builder.constants, builder.layout, start
        self._names = {*self._layout.robots, *self._layout.bodies, *self._layout.regions, *self._layout.targets}
        self._digests: dict[Subject, str] = {}

    def subjects(self, graph: Graph) -> Iterator[Subject]:
        yield ("factors",)
        frames: set[Frame] = set()
        for factor in graph:
            yield from (("atom", *fact.atom) for _, fact in factor.causes)
            frames.update(frames_of(factor.data))
            if isinstance(factor.data, Clearance):
                yield ("pair", *factor.things, factor.data.contact)
            elif (
                isinstance(factor.data, RelationTerm)
                and factor.label[0] in self._builder.relations.keys() - BUILT_IN.keys()
            ):
                yield ("relation", factor.label[0], *factor.things)
        links = {link for frame in frames for link in frame.chain}
        for link in links | {link.grip for link in links if isinstance(link, ArmFrame) and link.grip}:
            yield ("shape", link.name)
            if link.base is None if isinstance(link, ArmFrame) else link.label.startswith(f"{link.name} at start"):
                yield ("start", link.name)

    def digest(self, subject: Subject) -> str:
        if subject not in self._digests:
            hashed = hashlib.sha256()
            _feed(hashed, self._essence(subject))
            self._digests[subject] = hashed.hexdigest()[:32]
        return self._digests[subject]

    def _essence(self, subject: Subject) -> Any:
        layout, constants = self._layout, self._constants
        match subject:
            case ("factors",):
                return _FACTORS_VERSION
            case ("atom", _, *_):
                return self._builder.bindings.relations_of(subject[1:])
            case ("shape", name) if name in self._names:
                return self._shape(name)
            case ("start", name) if name in self._names:
                return self._at_start(name)
            case ("pair", first, second, contact) if {first, second} <= constants.world.solids.keys():
                if first != second or first in layout.robots:
                    table = constants.table_between(first, second, contact, (True, True))
                    return table.pairs[:, ::2], table.margins
            case ("relation", name, *arguments) if self._names.issuperset(arguments):
                relation = self._builder.relations.get(name)
                if relation and len(arguments) == len(relation.arguments):
                    kinds = kinds_of([constants.described(argument) for argument in arguments])
                    return relation.carries, compiled(relation, kinds).program()
        return _ABSENT

    def _shape(self, name: str) -> Any:
        if robot := self._layout.robots.get(name):
            links = [
                (link.parent, link.origin, int(link.joint), link.axis, link.driver, link.factor, link.offset)
                for link in robot.links
            ]
            pieces = [[(piece.vertices, piece.radius) for piece in link.pieces] for link in robot.links]
            return links, pieces, robot.lower, robot.upper, robot.fingers, robot.opened, self._builder.driving[name]
        if body := self._layout.bodies.get(name):
            pieces = [[(piece.vertices, piece.radius) for piece in body.shape.pieces]]
            return body.shape.kind, pieces, body.movable, body.tip, *self._rules_for(body)
        if region := self._layout.regions.get(name):
            return region.body, region.size, region_frame(self._layout, name), real_surfaces(self._layout, name)
        return self._layout.targets[name], self._layout.ranges.get(name), self._layout.postures.get(name)

    def _rules_for(self, body: Body) -> Any:
        joint = body.joint and (body.joint.zero, body.joint.axis, body.joint.point)
        grasps = [(grasp.pose, grasp.approach) for grasp in body.grasps]
        return (
            joint,
            grasps,
            body.mass if body.shape.kind == "mesh" else None,
            body.upright,
            None if body.upright is None else body.pose[2, :3],
        )

    def _at_start(self, name: str) -> Any:
        if robot := self._layout.robots.get(name):
            return robot.start[: robot.arm.start]
        if hold := self._start.get(name):
            return hold.relation, self._constants.start_in(hold.parent, name)
        return self._constants.start_of(name), [hold.atom for hold in self._builder.holding.get(name, ())]


def _feed(hashed: Any, value: Any) -> None:
    if isinstance(value, list | tuple):
        hashed.update(b"[%d" % len(value))
        for item in value:
            _feed(hashed, item)
    elif value is None or isinstance(value, str):
        hashed.update(repr(value).encode())
    else:  # To a nanometre, so that the last bits of another machine's arithmetic do not count.
        hashed.update(b"(%d" % np.size(value) + (np.round(np.asarray(value, "<f8"), 9) + 0.0).tobytes())
