"""The user's own relations as constraints on whole paths."""

from collections.abc import Mapping, Sequence

import numpy as np

from gnpp.base.arrays import Array
from gnpp.geometry.contact import GAP
from gnpp.logic.facts import Atom
from gnpp.motion.paths.constraints import TOLERANCE, ConstraintSource, PathConstraint
from gnpp.nlp.system import EQUAL, PREFER
from gnpp.relations.arms import is_outside
from gnpp.relations.relation import Relation
from gnpp.scene.world import SceneGraph

# Paths are tested at points, so they keep to a third of what the check allows.
_WEIGHT = 3 * TOLERANCE / GAP


def own_constraints(own: Mapping[str, Relation]) -> ConstraintSource:
    def source(relations: frozenset[Atom], scene: SceneGraph, robot: str, at: Array) -> Sequence[PathConstraint]:
        layout, constraints = scene.world.layout, []
        for atom in sorted(atom for atom in relations if atom[0] in own and not own[atom[0]].relative):
            moved = [index for index, name in enumerate(atom[1:]) if scene.carrier.get(layout.body_of(name)) == robot]
            if moved and not is_outside(own[atom[0]]):
                constraints.append(_along_path(own[atom[0]], atom[1:], moved, scene, robot, at))
        return constraints

    return source


def _along_path(
    relation: Relation, names: Sequence[str], moved: list[int], scene: SceneGraph, robot: str, at: Array
) -> PathConstraint:
    """`moved` are the positions of the `names` that are rigid with the robot's tool."""
    from gnpp.checking.own_relations import GroundRelation  # It imports JAX.

    world = scene.world
    grounded = GroundRelation(world, relation, names)
    hard = grounded.kinds != PREFER

    def constraint(configurations: Array) -> tuple[Array, Array]:
        whole = np.tile(at, (len(configurations), 1))
        whole[:, world.columns[robot]] = configurations
        frames = grounded.frames(lambda name: scene.pose(name, whole))
        found = grounded.evaluate(frames)[:, hard]
        found *= _WEIGHT * ((grounded.kinds[hard] == EQUAL) | (found[..., 0] > 0))[..., None]
        slopes = np.nan_to_num(found[..., 1:], posinf=0, neginf=0)
        jacobians = sum(
            slopes[..., 6 * index : 6 * index + 6] @ world.arms[robot].twists(configurations, frames[index][:, :3, 3])
            for index in moved
        )
        return found[..., 0], np.asarray(jacobians)

    return constraint
