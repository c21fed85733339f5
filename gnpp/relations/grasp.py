"""(grasp robot body): jaws close along one axis of the body, or a cup sits square on one of its faces."""

import numpy as np

from gnpp.base.arrays import Array
from gnpp.geometry.poses import from_rows, inverse
from gnpp.graph.residual import Residual
from gnpp.relations.faces import LEVER, axes_from, namespace_of
from gnpp.relations.relation import Draw, Relation, SceneObject

_LEAST_DEPTH = 0.006
_SWIVEL = np.pi / 8


def grasp(robot: SceneObject, body: SceneObject) -> Residual:
    jnp = namespace_of(body.position)
    point = (robot.position - body.position) @ body.rotation
    approach = robot.rotation[:, 2] @ body.rotation
    square = approach if robot.kind == "cup" else robot.jaw_axis @ body.rotation
    axes = axes_from(square)
    point, approach, square, half = axes @ point, axes @ approach, axes @ square, axes @ body.size / 2
    room = half[1:] - jnp.minimum(_LEAST_DEPTH, half[1:] / 2)
    inside = [point[1:] - room, -point[1:] - room]
    if robot.kind == "cup":
        on_face = point[0] + jnp.sign(square[0]) * half[0]
        return Residual([LEVER * square[1:], on_face], inside, 30 * point[1:])
    too_wide = 2 * half[0] - robot.opening
    prefer = [20 * point[1:] / jnp.maximum(1, 20 * half[1:]), 0.6 * approach[1] * approach[2]]
    return Residual([LEVER * square[1:], point[0]], [inside, too_wide], prefer, slack=0.006)


def _sample(robot: SceneObject, body: SceneObject, draw: Draw) -> Array:
    """Listed grasps, some of them turned a little about the axis that the relation leaves free."""
    rng, tools = draw.rng, np.array([grasp.tool for grasp in draw.grasps])
    weights = np.array([1 / (1 + 30 * grasp.lever) for grasp in draw.grasps])
    turns = rng.uniform(-1, 1, (draw.count, 1)) * _SWIVEL * (rng.random((draw.count, 1)) < 0.4)
    axis = robot.jaw_axis if robot.kind == "jaws" else np.array([0, 0, 2.0])
    swivels = from_rows(np.hstack([np.zeros((draw.count, 3)), np.tan(turns / 2) * axis, np.ones((draw.count, 1))]))
    return inverse(rng.choice(tools, draw.count, p=weights / weights.sum()) @ swivels)


GRASP = Relation("grasp", grasp, ("robot", "body"), carries=(0, 1), relative=True, sample=_sample)
