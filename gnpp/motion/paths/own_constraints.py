"""The user's own relations as constraints on whole paths."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from gnpp.base.arrays import Array
from gnpp.checking.breach import GAP
from gnpp.kinematics.arm import Arm
from gnpp.kinematics.tree import AXIS, FACTOR, FIXED, KIND, REVOLUTE, SLOT
from gnpp.logic.facts import Atom
from gnpp.motion.paths.constraints import TOLERANCE, ConstraintSource, PathConstraint
from gnpp.nlp.system import EQUAL, PREFER
from gnpp.relations.relation import Relation
from gnpp.scene.world import SceneGraph

# Paths are tested at points, so they keep to a third of what the check allows.
_WEIGHT = 3 * TOLERANCE / GAP


def own_constraints(own: Mapping[str, Relation]) -> ConstraintSource:
    def source(relations: frozenset[Atom], scene_graph: SceneGraph, robot: str, at: Array) -> Sequence[PathConstraint]:
        layout, constraints = scene_graph.world.layout, []
        for atom in sorted(atom for atom in relations if atom[0] in own and not own[atom[0]].relative):
            moved = [
                index for index, name in enumerate(atom[1:]) if scene_graph.carrier.get(layout.body_of(name)) == robot
            ]
            if moved:
                constraints.append(_along_path(own[atom[0]], atom[1:], moved, scene_graph, robot, at))
        return constraints

    return source


def _along_path(
    relation: Relation, names: Sequence[str], moved: list[int], scene_graph: SceneGraph, robot: str, at: Array
) -> PathConstraint:
    """`moved` are the positions of the `names` that are rigid with the robot's tool."""
    from gnpp.checking.own_relations import GroundRelation  # It imports JAX.

    world = scene_graph.world
    grounded = GroundRelation(world, relation, names)
    hard = grounded.kinds != PREFER

    def constraint(configurations: Array) -> tuple[Array, Array]:
        whole = np.tile(at, (len(configurations), 1))
        whole[:, world.columns[robot]] = configurations
        frames = grounded.frames(lambda name: scene_graph.pose(name, whole))
        found = grounded.evaluate(frames)[:, hard]
        found *= _WEIGHT * ((grounded.kinds[hard] == EQUAL) | (found[..., 0] > 0))[..., None]
        slopes = np.nan_to_num(found[..., 1:], posinf=0, neginf=0)
        jacobians = sum(
            slopes[..., 6 * index : 6 * index + 6] @ _twists(world.arms[robot], configurations, frames[index][:, :3, 3])
            for index in moved
        )
        return found[..., 0], np.asarray(jacobians)

    return constraint


def _twists(arm: Arm, configurations: Array, points: Array) -> Array:
    """(k, 6, n): how each joint shifts `points` that are rigid with the tool, and how it turns the tool."""
    nodes, geometry = arm.chain
    joints = np.flatnonzero(nodes[:, KIND] != FIXED)
    poses = arm.chain.poses(configurations)[:, joints]
    axes = np.einsum("kjab,jb->kja", poses[..., :3, :3], geometry[joints, AXIS : AXIS + 3])
    turning = (nodes[joints, KIND] == REVOLUTE)[:, None]
    shifts = np.where(turning, np.cross(axes, points[:, None] - poses[..., :3, 3]), axes)
    drivers = np.eye(len(arm.robot.joints))[nodes[joints, SLOT]] * geometry[joints, FACTOR, None]
    return np.concatenate([shifts, axes * turning], axis=2).mT @ drivers
