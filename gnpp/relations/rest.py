"""(rest body support): one face of the body lies on the support's top. On a target, the pose is simply known."""

from typing import Any

import numpy as np

from gnpp.base.arrays import Array
from gnpp.geometry.poses import poses_from
from gnpp.graph.residual import Residual
from gnpp.relations.faces import LEVER, axes_from, draw_axes, draw_spins, namespace_of
from gnpp.relations.relation import Draw, Relation, SceneObject

# How far a centre stays inside the face of a movable body below it.
_OVERHANG_MARGIN = 0.006
# Lets a body into a region of exactly its size.
_PLAY = 0.0005
_CORNERS = np.array([[1.0, 1], [1, -1], [-1, 1], [-1, -1]])


def rest(body: SceneObject, support: SceneObject) -> Residual:
    normal, sides, extent = _top(support)
    axes = axes_from(normal @ body.rotation)
    half, edges = axes @ body.size / 2, axes @ body.rotation.T
    offset = body.position - support.position
    contact = [LEVER * edges[1:] @ normal, offset @ normal - half[0] - extent[0]]
    across = sides @ offset
    if support.movable and support.kind != "region":
        return Residual(contact, _over(across, extent[1:]), 60 * across, slack=0.004)
    corners = across + (_CORNERS * half[1:]) @ edges[1:] @ sides.T
    inside = [corners - extent[1:] - _PLAY, -corners - extent[1:] - _PLAY]
    # A region on a movable body must stay on top. Only small supports pull a body to their centre.
    return Residual(contact, [inside, 0.5 - normal[2]], 0.04 * across / extent[1:] ** 2, slack=0.006)


def balanced(body: SceneObject, lower: SceneObject) -> Residual:
    """A stack stands if each body's centre is over the top of every movable body below it."""
    _, sides, extent = _top(lower)
    return Residual(at_most=_over(sides @ (body.position - lower.position), extent[1:]), slack=0.004)


def level(support: SceneObject) -> Residual:
    """A held body with something resting on it."""
    return Residual(LEVER * _top(support)[0][:2])


def _top(support: SceneObject) -> tuple[Any, Any, Any]:
    """The top face's normal, its two sides as rows, and the half sizes along these three."""
    jnp = namespace_of(support.size)
    if support.kind == "region":
        return support.rotation[:, 2], support.rotation[:, :2].T, jnp.roll(support.size / 2, 1)
    axes = axes_from(support.rotation[2])
    directions = axes @ support.rotation.T
    return directions[0] * jnp.sign(directions[0, 2]), directions[1:], axes @ support.size / 2


def _over(across: Any, half: Any) -> Any:
    room = (half - _OVERHANG_MARGIN).clip(0)
    return [across - room, -across - room]


def _sample(support: SceneObject, body: SceneObject, draw: Draw) -> Array:
    count, rng, rows = draw.count, draw.rng, np.arange(draw.count)
    axis = np.full(count, 2) if support.kind == "region" else np.abs(draw.up).argmax(1)
    normal = np.eye(3)[axis] * (1 if support.kind == "region" else np.sign(draw.up[rows, axis])[:, None])
    side = np.eye(3)[(axis + 1) % 3]
    top = np.stack([side, np.cross(normal, side), normal], axis=-1)
    roomy = np.sort(support.size)[1] > 4 * body.size.max()
    rotations = top @ draw_spins(count, rng, square=0.3 if roomy else 0.9) @ draw_axes(count, rng).mT
    half = np.abs(rotations) @ body.size / 2
    room = np.maximum(support.size / 2 - half - 0.004, 0) * (not support.movable or support.kind == "region")
    offset = rng.uniform(-1, 1, (count, 3)) * room
    if draw.near is not None:
        offset = np.where(rng.random((count, 1)) < 0.6, np.clip(draw.near - support.position, -room, room), offset)
    offset = np.where(normal != 0, normal * (support.size / 2 + half), offset)
    return poses_from(rotations, support.position + offset - rotations @ body.position)


REST = Relation("rest", rest, ("body", "support"), carries=(1, 0), sample=_sample)
# With a space in them, these names cannot be those of a user's relations.
BALANCED = Relation("balanced over", balanced, ("body", "body"))
LEVEL = Relation("kept level", level, ("support",))
