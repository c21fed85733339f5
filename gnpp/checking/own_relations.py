"""A relation that a user wrote has no test but its residual."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gnpp.base.arrays import Array
from gnpp.checking.breach import Limit, Poses
from gnpp.geometry.contact import GAP
from gnpp.keyframes.constants import SceneConstants
from gnpp.logic.facts import Atom, spell
from gnpp.nlp.system import EQUAL, PREFER
from gnpp.relations.compiled import compiled, kinds_of
from gnpp.relations.relation import Relation, constants_of
from gnpp.relations.surfaces import frame_of_place
from gnpp.scene.world import World


class GroundRelation:
    """A relation between these things of a world. `kinds` tells its equalities, inequalities and preferences."""

    def __init__(self, world: World, relation: Relation, names: Sequence[str]) -> None:
        self._layout, self._names, constants = world.layout, names, SceneConstants(world)
        self._described = [constants.described(name) for name in names]
        self._function = compiled(relation, kinds_of(self._described))
        self.kinds = self._function.rows[:, 0]

    def frames(self, poses: Poses) -> Sequence[Array]:
        """Each thing's poses (k, 4, 4), from those of the robots' tools and the bodies."""
        frames = (frame_of_place(self._layout, name, poses) for name in self._names)
        return np.broadcast_arrays(*(frame.reshape(-1, 4, 4) for frame in frames))

    def evaluate(self, frames: Sequence[Array]) -> Array:
        """(k, rows, 1 + 6 per thing): each row's value, and its slopes by a shift and a turn of each thing."""
        columns = [
            np.hstack([own.reshape(-1, 16), np.tile(constants_of(thing), (len(own), 1))])
            for own, thing in zip(frames, self._described)
        ]
        return self._function(np.hstack(columns))


def residual_limit(world: World, poses: Poses, relation: Relation, atom: Atom) -> Limit:
    grounded = GroundRelation(world, relation, atom[1:])
    values, kinds = grounded.evaluate(grounded.frames(poses))[..., 0], grounded.kinds
    violations = np.where(kinds == EQUAL, np.abs(values), values)[:, kinds != PREFER]
    return Limit(violations.max(1, initial=0), GAP, f"{spell(atom)} is violated by {{}}", "")
