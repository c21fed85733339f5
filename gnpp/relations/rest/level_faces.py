"""What the residuals of `rest` have in common: a body's lowest face, over a support's top."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from gnpp.base.arrays import Array
from gnpp.geometry.poses import inverse, placed
from gnpp.geometry.stances import stances_of
from gnpp.geometry.tolerances import LEVER, OVERHANG_MARGIN
from gnpp.relations.faces import axes_from, namespace_of
from gnpp.relations.formula import Features, SceneObject, feature, whole
from gnpp.relations.surfaces import real_surfaces, region_frame, stated_surface
from gnpp.scene.layout import Body

if TYPE_CHECKING:
    from gnpp.scene.world import World

INSET = 0.006
"""How far a centre of mass stays inside the face of a movable body below it."""
PLAY = 0.0005
"""Lets a body into a region of exactly its size."""


def contact_of(body: SceneObject, support: SceneObject) -> tuple[list[Any], Any, Any]:
    """The tilt and the height of the body's lowest face over the top; and that face's half sides and directions."""
    normal, _, extent = top_of(support)
    axes = np.roll(np.eye(3), 1, 0) if body.kind == "stance" else axes_from(normal @ body.rotation)
    half, edges = axes @ body.size / 2, axes @ body.rotation.T
    height = (body.position - support.position) @ normal - half[0] - extent[0]
    if body.kind == "stance":  # Upside down is no solution.
        height = height + LEVER * (edges[0] @ normal).clip(None, 0)
    return [LEVER * edges[1:] @ normal, height], half[1:], edges[1:]


def top_of(support: SceneObject) -> tuple[Any, Any, Any]:
    """The top face's normal, its two sides as rows, and the half sizes along these three."""
    jnp = namespace_of(support.size)
    if support.kind == "region":
        return support.rotation[:, 2], support.rotation[:, :2].T, jnp.roll(support.size / 2, 1)
    axes = axes_from(support.rotation[2])
    directions = axes @ support.rotation.T
    return directions[0] * jnp.sign(directions[0, 2]), directions[1:], axes @ support.size / 2


def over(across: Any, half: Any) -> Any:
    room = (half - INSET).clip(0) - INSET * (half < OVERHANG_MARGIN + 1e-6)  # A face that narrow bears nothing.
    return [across - room, -across - room]


def stances(world: World, body: Body) -> Features:
    """A box needs none: whichever of its faces is nearest to the support is meant."""
    if body.shape.kind == "box":
        return whole(world, body.name)
    found = stances_of(body.shape, tuple(body.pose[2, :3].tolist()))
    ups = np.array([stance.frame[:3, 2] for stance in found]).T
    options = [feature("stance", True, *stance, body.shape.centroid) for stance in found]
    return Features(options, lambda own, _: own[:, 2, :3] @ ups)


def surfaces(world: World, support: str, body: Body) -> Features:
    """The level rectangles of a support. Of a movable box, whichever face is up is meant."""
    layout = world.layout
    if (below := layout.bodies.get(support)) and below.movable and below.shape.kind == "box":
        return whole(world, support)
    found = real_surfaces(layout, support) or [stated_surface(layout, support)]
    # On a tray or a drawer the footprint must fit, as on a table. On a can or a plate it may overhang.
    overhangs = bool(below and below.movable and found[0].half.min() < body.shape.size.max() / 2 + INSET)
    found = [surface for surface in found if surface.half.min() + PLAY >= body.shape.size.min() / 2] or found[:1]
    frames = np.array([surface.frame for surface in found])
    if support in layout.regions:
        frames = inverse(region_frame(layout, support)) @ frames
    halves, back = np.array([surface.half for surface in found]), inverse(frames)

    def scores(own: Array, other: Array) -> Array:
        local = placed(back, placed(inverse(own) @ other, body.shape.center[None])[:, 0]).swapaxes(0, 1)
        inside = (halves - np.abs(local[..., :2])).min(2).clip(None, body.shape.size.max() / 2)
        return inside - np.maximum(np.abs(local[..., 2] - body.shape.size.max() / 4) - body.shape.size.max() / 4, 0)

    return Features(
        [feature("region", overhangs, *pair) for pair in zip(frames, np.pad(2 * halves, ((0, 0), (0, 1))))], scores
    )
