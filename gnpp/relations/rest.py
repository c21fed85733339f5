"""(rest body support): one face of the body lies on a level surface. On a target without a range, the pose is known."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from gnpp.base.arrays import Array
from gnpp.geometry.poses import inverse, placed, poses_from
from gnpp.geometry.stances import stances_of
from gnpp.graph.residual import Residual
from gnpp.relations import stops
from gnpp.relations.faces import LEVER, axes_from, draw_axes, draw_spins, namespace_of
from gnpp.relations.relation import POSITION, ROTATION, SIZE, Draw, Features, Relation, SceneObject, feature
from gnpp.relations.surfaces import real_surfaces, region_frame, stated_surface
from gnpp.scene.layout import Body, Layout

if TYPE_CHECKING:
    from gnpp.scene.world import World

# How far a centre stays inside the face of a movable body below it.
_OVERHANG_MARGIN = 0.006
# Lets a body into a region of exactly its size.
_PLAY = 0.0005
_CORNERS = np.array([[1.0, 1], [1, -1], [-1, 1], [-1, -1]])


def rest(body: SceneObject, support: SceneObject) -> Residual:
    """A movable support must be under the centre of mass; any other, under the whole footprint."""
    if support.kind in stops.KINDS:
        return stops.stopped(body, support)
    normal, sides, extent = _top(support)
    contact, half, edges = _contact(body, support)
    if support.movable:
        across = sides @ (body.centroid - support.position)
        return Residual(contact, [_over(across, extent[1:]), 0.5 - normal[2]], 60 * across, slack=0.004)
    across = sides @ (body.position - support.position)
    corners = across + (_CORNERS * half) @ edges @ sides.T
    inside = [corners - extent[1:] - _PLAY, -corners - extent[1:] - _PLAY]
    # A region on a movable body must stay on top. Only small supports pull a body to their centre.
    return Residual(contact, [inside, 0.5 - normal[2]], 0.04 * across / extent[1:] ** 2, slack=0.006)


def spanning(body: SceneObject, *supports: SceneObject) -> Residual:
    """A body on several supports covers some of each, and they lie all round its centre of mass."""
    equal, covered, pulls = list[Any](), [], np.zeros(3)
    for support in supports:
        _, sides, extent = _top(support)
        contact, half, edges = _contact(body, support)
        room = (extent[1:] - 2 * _OVERHANG_MARGIN).clip(0)
        across = sides @ (body.centroid - support.position)
        nearest = (across.clip(-room, room) - across) @ sides
        equal.append(contact if not equal else contact[1])
        covered.append(_over(edges @ (nearest + body.centroid - body.position), half))
        pulls = pulls + nearest / (nearest @ nearest + 1e-5) ** 0.5
    lopsided = 0.05 * pulls[:2]
    play = 0.001 if len(supports) == 2 else 0.02
    middle = sum(support.position for support in supports) / len(supports)
    return Residual(equal, [covered, lopsided - play, -lopsided - play], 10 * (body.centroid - middle)[:2], 0.001)


def balanced(body: SceneObject, lower: SceneObject) -> Residual:
    """A stack stands if each body's centre of mass is over the top of every movable body below it."""
    _, sides, extent = _top(lower)
    return Residual(at_most=_over(sides @ (body.centroid - lower.position), extent[1:]), slack=0.004)


def level(support: SceneObject) -> Residual:
    """A held body with something resting on it."""
    return Residual(LEVER * _top(support)[0][:2])


def upright(body: SceneObject) -> Residual:
    """Its feature has z along what is up at the start, and the tilt that it may have for a size."""
    return Residual(at_most=LEVER * (namespace_of(body.size).cos(0.8 * body.size[0]) - body.rotation[2, 2]))


def _up_feature(world: World, names: Sequence[str]) -> list[Features]:
    body = world.layout.bodies[names[0]]
    frame = poses_from(body.pose[:3, :3].T, np.zeros(3))
    return [Features([feature("stance", True, frame, np.full(3, body.upright))])]


def _contact(body: SceneObject, support: SceneObject) -> tuple[list[Any], Any, Any]:
    """The tilt and the height of the body's lowest face over the top; and that face's half sides and directions."""
    normal, _, extent = _top(support)
    axes = np.roll(np.eye(3), 1, 0) if body.kind == "stance" else axes_from(normal @ body.rotation)
    half, edges = axes @ body.size / 2, axes @ body.rotation.T
    height = (body.position - support.position) @ normal - half[0] - extent[0]
    if body.kind == "stance":  # Upside down is no solution.
        height = height + LEVER * (edges[0] @ normal).clip(None, 0)
    return [LEVER * edges[1:] @ normal, height], half[1:], edges[1:]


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


def _features(world: World, names: Sequence[str]) -> list[Features | None]:
    """A movable box needs none, on either side: whichever of its faces is nearest is meant."""
    layout = world.layout
    if names[-1] in layout.ranges:
        return stops.stop_features(layout, names[-1])
    body = layout.bodies[names[0]]
    supports = [_surfaces(layout, support, body) for support in names[1:]]
    return [None if body.shape.kind == "box" else _stances(body), *supports]


def _stances(body: Body) -> Features:
    stances = stances_of(body.shape, tuple(body.pose[2, :3].tolist()))
    ups = np.array([stance.frame[:3, 2] for stance in stances]).T
    options = [feature("stance", True, *stance, body.shape.centroid) for stance in stances]
    return Features(options, lambda own, _: own[:, 2, :3] @ ups)


def _surfaces(layout: Layout, support: str, body: Body) -> Features | None:
    below = layout.bodies.get(support)
    if support in layout.targets or (below and below.movable and below.shape.kind == "box"):
        return None
    found = real_surfaces(layout, support) or [stated_surface(layout, support)]
    # On a tray or a drawer the footprint must fit, as on a table. On a can or a plate it may overhang.
    overhangs = bool(below and below.movable and found[0].half.min() < body.shape.size.max() / 2 + _OVERHANG_MARGIN)
    found = [surface for surface in found if surface.half.min() + _PLAY >= body.shape.size.min() / 2] or found[:1]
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


def _sample(supports: Features, bodies: Features, draw: Draw) -> Array:
    if supports.options[0].kind in stops.KINDS:
        return stops.sample_stop(supports.options[0], draw)
    count, rng, rows = draw.count, draw.rng, np.arange(draw.count)
    areas = np.array([option.size[:2].prod() for option in supports.options])
    odds = np.append(len(bodies.options), np.ones(len(bodies.options) - 1))
    tops, own = (
        options.constants[rng.choice(len(weights), count, p=weights / weights.sum())]
        for options, weights in ((supports, areas), (bodies, odds))
    )
    support, body = supports.options[0], bodies.options[0]
    top, extent = tops[:, ROTATION].reshape(-1, 3, 3), tops[:, SIZE] / 2
    if support.kind != "region":
        axis = np.abs(draw.up).argmax(1)
        normal, side = np.eye(3)[axis] * np.sign(draw.up[rows, axis])[:, None], np.eye(3)[(axis + 1) % 3]
        top = np.stack([side, np.cross(normal, side), normal], axis=-1)
        extent = np.abs(top.mT) @ support.size / 2
    roomy = np.sort(support.size)[1] > 4 * body.size.max()
    turn = draw_spins(count, rng, square=0.3 if roomy else 0.9)
    if body.kind != "stance":
        turn = turn @ draw_axes(count, rng).mT
    half = np.matvec(np.abs(turn), own[:, SIZE] / 2)
    room = np.maximum(extent - half - 0.004, 0) * (not support.movable)
    offset = rng.uniform(-1, 1, (count, 3)) * room
    if draw.near is not None:
        near = np.clip(np.vecmat(draw.near - tops[:, POSITION], top), -room, room)
        offset = np.where(rng.random((count, 1)) < 0.6, near, offset)
    offset[:, 2] = extent[:, 2] + half[:, 2]
    rotations = top @ turn @ own[:, ROTATION].reshape(-1, 3, 3).mT
    return poses_from(rotations, tops[:, POSITION] + np.matvec(top, offset) - np.matvec(rotations, own[:, POSITION]))


REST = Relation("rest", rest, ("body", "support"), carries=(1, 0), sample=_sample, features=_features)
# With a space in them, these names cannot be those of a user's relations.
SPANNING = Relation("rest across", spanning, ("body", "support", "support"), features=_features)
BALANCED = Relation("balanced over", balanced, ("body", "body"))
UPRIGHT = Relation("kept upright", upright, ("body",), features=_up_feature)
LEVEL = Relation("kept level", level, ("support",))
