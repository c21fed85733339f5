"""A relation that a user wrote has no test but its residual."""

from __future__ import annotations

import numpy as np

from gnpp.arrays import Array
from gnpp.logic.facts import Atom, spell
from gnpp.nlp.system import EQUAL, PREFER
from gnpp.robotics.keyframes.compiled_relations import compiled, constants, kinds_of
from gnpp.robotics.keyframes.things import Things
from gnpp.robotics.relation import Relation
from gnpp.robotics.validity.breach import GAP, Limit, Poses
from gnpp.robotics.world import World


def residual_limit(world: World, poses: Poses, relation: Relation, atom: Atom) -> Limit:
    things, layout = Things(world), world.layout

    def frames_of(name: str) -> Array:
        if name in layout.regions:
            return poses(layout.body_of(name)) @ things.offset(name)
        return layout.targets[name][None] if name in layout.targets else poses(name)

    described = [things.described(name) for name in atom[1:]]
    frames = np.broadcast_arrays(*map(frames_of, atom[1:]))
    columns = [
        np.hstack([own.reshape(-1, 16), np.tile(constants(thing), (len(own), 1))])
        for own, thing in zip(frames, described)
    ]
    function = compiled(relation, kinds_of(described))
    values, kinds = function(np.hstack(columns))[..., 0], function.rows[:, 0]
    violations = np.where(kinds == EQUAL, np.abs(values), values)[:, kinds != PREFER]
    return Limit(violations.max(1, initial=0), GAP, f"{spell(atom)} is violated by {{}}", "")
