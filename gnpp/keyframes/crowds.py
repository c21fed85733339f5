"""Bodies that compete for room on one support: bounds that prove too little of it, and a packing to start from."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.run import Run
from gnpp.base.words import length, listed
from gnpp.conflicts.learned import LearnedConflict, proof
from gnpp.geometry.packing import pack
from gnpp.geometry.poses import inverse, placed, pose_at, poses_from, to_rows
from gnpp.keyframes.constants import SceneConstants
from gnpp.keyframes.slices import Slice
from gnpp.logic.facts import Fact
from gnpp.relations.mode import Hold
from gnpp.relations.rest.room import Room, least_cover

_CROWDED, _TIGHT = 0.4, 0.2
"""The shares of a support that bodies cover when random places stop working, and one body when it has no choice."""
_PULL = np.array([2e4] * 3 + [0.0] * 4)

Crowd = dict[Hold, Room]


def is_tight(hold: Hold) -> bool:
    return bool((room := hold.relation.room) and room.share > _TIGHT)


class Crowds:
    def __init__(self, constants: SceneConstants, run: Run) -> None:
        self._constants, self._layout, self._run = constants, constants.layout, run
        self._packings: dict[tuple[tuple[Hold, bool], ...], dict[str, Array]] = {}

    def proofs(self, states: Iterable[Iterable[Hold]]) -> Iterator[LearnedConflict]:
        """If two bodies of these states cannot share a support, all such pairs; and each crowd with too much area."""
        crowds = {tuple(crowd): crowd for state in states for crowd in self._crowds(state)}.values()
        found = [learned for crowd in crowds for learned in self._too_wide(crowd)]
        yield from found
        if found:
            for rivals in self._crowds(filter(is_tight, itertools.chain(*self._constants.holding.values()))):
                yield from self._too_wide(rivals)
        for crowd in crowds:
            if self._are_solid(crowd) and (cover := least_cover(list(crowd.values()))) > 1:
                yield _no_room(list(crowd), f"they need at least {cover:.0%} of its area")

    def arrange(self, slices: Sequence[Slice]) -> None:
        """Draw each placement in a crowd to its spot in a packing of the largest crowd that it belongs to."""
        spots: dict[Hold, Array] = {}
        for keyframe, following in zip(slices[::-1], [None, *slices[::-1]]):
            holds = keyframe.mode.holds
            spots = {hold: spot for hold, spot in spots.items() if holds.get(hold.child) == hold}
            # A crowd is at its largest just before one leaves, or at the end.
            left = {holds[name].parent for name in following.before if name in holds} if following else None
            for crowd in self._crowds(hold for hold in holds.values() if left is None or hold.parent in left):
                key = tuple((hold, hold.child in keyframe.mode.unmoved) for hold in crowd)
                if key not in self._packings:
                    self._packings[key] = self._packing(crowd, [hold for hold, unmoved in key if unmoved])
                spots = {holds[name]: spot for name, spot in self._packings[key].items()} | spots
            later = following.before if following else {}
            for hold, spot in spots.items():
                for frame in (keyframe.frames.get(hold.child), later.get(hold.child)):
                    if frame and frame.variable:
                        frame.variable.preferred, frame.variable.pull = spot, _PULL

    def _crowds(self, holds: Iterable[Hold]) -> list[Crowd]:
        """A body that may be laid across several supports is in no crowd."""
        groups: dict[str, list[Hold]] = {}
        for hold in filter(self._constants.is_alone, holds):
            groups.setdefault(hold.parent, []).append(hold)
        crowds = ({h: room for h in group if (room := h.relation.room)} for group in groups.values() if group[1:])
        return [crowd for crowd in crowds if len(crowd) > 1 and sum(room.share for room in crowd.values()) > _CROWDED]

    def _are_solid(self, holds: Iterable[Hold]) -> bool:
        """Whether these are different bodies, none of which may touch another."""
        pairs = (frozenset(pair) for pair in itertools.combinations([hold.child for hold in holds], 2))
        return all(len(pair) == 2 and pair not in self._layout.may_touch for pair in pairs)

    def _too_wide(self, crowd: Crowd) -> Iterator[LearnedConflict]:
        for pair in itertools.combinations(crowd, 2):
            if (lack := crowd[pair[0]].lack_beside(crowd[pair[1]])) > 0 and self._are_solid(pair):
                yield _no_room(pair, f"they are at least {length(lack)} too wide")

    def _packing(self, crowd: Crowd, unmoved: Sequence[Hold]) -> dict[str, Array]:
        """Poses in the support's frame for those that have moved: standing as at the start, or else on end."""
        rooms = {hold.child: room for hold, room in crowd.items() if hold not in unmoved}
        if not rooms or not (floor := next(iter(rooms.values())).floor):
            return {}
        frame = poses_from(floor.rotation, floor.position)
        taken = np.reshape([self._outline(hold, inverse(frame)) for hold in unmoved], (-1, 4))
        for on_end in (False, True):
            stances = [room.stance(on_end) for room in rooms.values()]
            sizes = np.array([stance.size[:2] for stance in stances])
            if (boxes := pack(sizes, floor.size[:2], taken, self._run)) is not None:
                spots = {}
                for name, (own, size), box in zip(rooms, stances, boxes):
                    turn = 0 if abs(box[2] - size[0]) < 1e-5 else np.pi / 2
                    spots[name] = to_rows(frame @ pose_at([*box[:2], size[2] / 2], (0, 0, turn)) @ inverse(own))
                return spots
        return {}

    def _outline(self, hold: Hold, back: Array) -> Array:
        shape = self._layout.bodies[hold.child].shape
        pose = back @ self._constants["start", hold.parent, hold.child].value
        return np.concatenate([placed(pose, shape.center[None])[0, :2], np.abs(pose[:2, :3]) @ shape.size])


def _no_room(holds: Sequence[Hold], why: str) -> LearnedConflict:
    names, support = [hold.child for hold in holds], holds[0].parent
    words = f"{listed(names)} cannot {'all' if names[2:] else 'both'} rest on {support}: {why}"
    return proof(words, (*names, support), [Fact(hold.atom) for hold in holds])
