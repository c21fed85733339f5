"""Bodies that compete for room on one support: bounds that prove too little of it, and a packing to start from."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.run import Run
from gnpp.conflicts.learned import LearnedConflict, proof
from gnpp.geometry.packing import pack
from gnpp.geometry.poses import inverse, placed, pose_at, to_rows
from gnpp.keyframes.builder import GraphBuilder
from gnpp.keyframes.explanations import length, listed
from gnpp.keyframes.frames import Hold
from gnpp.keyframes.slices import Slice
from gnpp.logic.facts import Fact
from gnpp.relations import REST
from gnpp.relations.relation import SceneObject

_CROWDED, _SNUG = 0.4, 0.2
"""The shares of a support that bodies cover when random places stop working, and one body when it has no choice."""
_TOLERANCE = 0.004
_PULL = np.array([2e4] * 3 + [0.0] * 4)


class Crowds:
    def __init__(self, builder: GraphBuilder, run: Run) -> None:
        self._builder, self._layout, self._constants, self._run = builder, builder.layout, builder.constants, run
        self._packings: dict[tuple[tuple[Hold, bool], ...], dict[str, Array]] = {}

    def share(self, body: str, support: str) -> float:
        """Of the support's area, what the body covers at least; 1 on a target, or on what it may overhang."""
        floor = self._floor(body, support)
        return min(self._least_area(body) / floor.size[:2].prod(), 1) if floor else 1.0

    def is_snug(self, hold: Hold) -> bool:
        return REST.matches(hold.relation) and self.share(hold.child, hold.parent) > _SNUG

    def is_crowded(self, holds: Sequence[Hold]) -> bool:
        return len(holds) > 1 and sum(self.share(hold.child, hold.parent) for hold in holds) > _CROWDED

    def proofs(self, states: Iterable[Iterable[Hold]]) -> Iterator[LearnedConflict]:
        """If two bodies of these states cannot share a support, all such pairs; and each crowd with too much area."""
        crowds = dict.fromkeys(tuple(holds) for state in states for holds in self._by_support(state) if holds[1:])
        crowds = dict.fromkeys(holds for holds in crowds if self.is_crowded(holds))
        if any(self._lack(*pair) > 0 for holds in crowds for pair in itertools.combinations(holds, 2)):
            for rivals in self._by_support(list(itertools.chain(*self._builder.holding.values()))):
                for first, second in itertools.combinations(filter(self.is_snug, rivals), 2):
                    if (lack := self._lack(first, second)) > 0:
                        yield self._no_room([first, second], f"they are {length(lack)} too wide")
        for holds in crowds:
            floor = self._floor(holds[0].child, holds[0].parent)
            need = sum(self._least_area(hold.child) for hold in holds)
            if floor and self._is_one_floor(holds) and need > (have := (floor.size[:2] + _TOLERANCE).prod()):
                yield self._no_room(holds, f"they need {need / have:.0%} of its area")

    def arrange(self, slices: Sequence[Slice]) -> None:
        """Draw each placement in a crowd to its spot in a packing of the largest crowd that it belongs to."""
        spots: dict[Hold, Array] = {}
        for keyframe, following in zip(slices[::-1], [None, *slices[::-1]]):
            holds = keyframe.mode.holds
            spots = {hold: spot for hold, spot in spots.items() if holds.get(hold.child) == hold}
            # A crowd is at its largest just before one leaves, or at the end.
            left = {holds[name].parent for name in following.before if name in holds} if following else None
            for crowd in self._by_support(hold for hold in holds.values() if left is None or hold.parent in left):
                if self.is_crowded(crowd):
                    packing = self._packing(tuple((hold, hold.child in keyframe.mode.unmoved) for hold in crowd))
                    spots = {holds[name]: spot for name, spot in packing.items()} | spots
            later = following.before if following else {}
            for hold, spot in spots.items():
                for frame in (keyframe.frames.get(hold.child), later.get(hold.child)):
                    if frame and frame.variable:
                        frame.variable.preferred, frame.variable.pull = spot, _PULL

    def _by_support(self, holds: Iterable[Hold]) -> list[list[Hold]]:
        groups: dict[str, list[Hold]] = {}
        for hold in holds:
            if REST.matches(hold.relation) and not self._builder.spans:
                groups.setdefault(hold.parent, []).append(hold)
        return list(groups.values())

    def _floor(self, body: str, support: str) -> SceneObject | None:
        """The largest surface of the support, if whole footprints must lie within it."""
        if support in self._layout.targets or self._layout.bodies[body].joint:
            return None
        floor = self._constants.features(REST, (body, support))[1].options[0]
        return floor if floor.kind == "region" and not floor.movable else None

    def _is_one_floor(self, holds: Sequence[Hold]) -> bool:
        return all(len(self._constants.features(REST, hold.relation[1:])[1].options) == 1 for hold in holds)

    def _least_area(self, body: str) -> float:
        shape = self._layout.bodies[body].shape
        return (
            float(np.sort(shape.size)[:2].prod())
            if shape.kind == "box"
            else shape.volume / float(np.linalg.norm(shape.size)) / 2
        )

    def _lack(self, first: Hold, second: Hold) -> float:
        """A primitive holds a ball as wide as its least side, on the floor. Two balls there are 2 sqrt(r1 r2) apart."""
        shapes = [self._layout.bodies[hold.child].shape for hold in (first, second)]
        if any(shape.kind == "mesh" for shape in shapes) or first.child == second.child:
            return 0.0
        one, other = (shape.size.min() / 2 for shape in shapes)
        if first.parent in self._layout.targets:
            return one + other
        floors = [self._floor(hold.child, hold.parent) for hold in (first, second)]
        if not floors[0] or not floors[1] or not self._is_one_floor([first, second]):
            return 0.0
        if frozenset((first.child, second.child)) in self._layout.may_touch:
            return 0.0
        farthest = np.linalg.norm(np.maximum(floors[0].size[:2] - one - other, 0))
        return float(2 * np.sqrt(one * other) - farthest - _TOLERANCE)

    def _no_room(self, holds: Sequence[Hold], why: str) -> LearnedConflict:
        names, support = [hold.child for hold in holds], holds[0].parent
        words = f"{listed(names)} cannot {'all' if names[2:] else 'both'} rest on {support}: {why}"
        return proof(words, (*names, support), [Fact(hold.atom) for hold in holds])

    def _packing(self, crowd: tuple[tuple[Hold, bool], ...]) -> dict[str, Array]:
        """Poses in the support's frame for those that have moved: standing as at the start, or else on end."""
        if crowd not in self._packings:
            support, self._packings[crowd] = crowd[0][0].parent, {}
            names = [hold.child for hold, unmoved in crowd if not unmoved]
            if not names or not (floor := self._floor(names[0], support)):
                return {}
            frame = pose_at(floor.position)
            frame[:3, :3] = floor.rotation
            taken = [self._outline(hold, inverse(frame)) for hold, unmoved in crowd if unmoved]
            for on_end in (False, True):
                stances = [self._stance(name, on_end) for name in names]
                sizes = np.array([size for _, size in stances])
                if (boxes := pack(sizes[:, :2], floor.size[:2], np.reshape(taken, (-1, 4)), self._run)) is not None:
                    for name, (own, size), box in zip(names, stances, boxes):
                        turn = 0 if abs(box[2] - size[0]) < 1e-5 else np.pi / 2
                        pose = frame @ pose_at([*box[:2], size[2] / 2], (0, 0, turn)) @ inverse(own)
                        self._packings[crowd][name] = to_rows(pose)
                    break
        return self._packings[crowd]

    def _stance(self, name: str, on_end: bool) -> tuple[Array, Array]:
        """The frame, in the body's, of a box about it that has z up, and that box's size."""
        body, frame = self._layout.bodies[name], np.eye(4)
        if body.shape.kind != "box":
            stances = self._constants.features(REST, (name,))[0].options
            stance = min(stances, key=lambda each: each.size[:2].prod()) if on_end else stances[0]
            frame[:3, :3], frame[:3, 3] = stance.rotation, stance.position
            return frame, stance.size
        up = (body.shape.size + 1e-6 * np.abs(body.pose[2, :3]) if on_end else np.abs(body.pose[2, :3])).argmax()
        sign = -1 if body.pose[2, up] < -0.5 else 1
        frame[:3, :3] = np.roll(np.eye(3), 2 - up, 1) * [1, sign, sign]
        return frame, body.shape.size @ np.abs(frame[:3, :3])

    def _outline(self, hold: Hold, back: Array) -> Array:
        shape, pose = self._layout.bodies[hold.child].shape, back @ self._constants.start_in(hold.parent, hold.child)
        return np.concatenate([placed(pose, shape.center[None])[0, :2], np.abs(pose[:2, :3]) @ shape.size])
