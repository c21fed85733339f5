"""The tests of `rest` on surfaces: the exact one, and the more lenient one under physics."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from gnpp.base.arrays import Array, Mask
from gnpp.base.words import length
from gnpp.geometry.contact import base_of, contact_patch, margin_inside
from gnpp.geometry.level import columns
from gnpp.geometry.poses import placed
from gnpp.geometry.shapes import Convex
from gnpp.geometry.tolerances import BALANCE, GAP, OVERHANG_MARGIN, SIMULATED_GAP, SIMULATED_TILT, TILT
from gnpp.relations.limits import Limit, Poses
from gnpp.relations.surfaces import DEPTH_PLAY, real_surfaces, stated_surface
from gnpp.scene.layout import Body, Layout

if TYPE_CHECKING:
    from gnpp.execution.simulation.physics import Physics

_ANGLES = np.linspace(0, 2 * np.pi, 64, endpoint=False)
_COMPASS = np.array([np.cos(_ANGLES), np.sin(_ANGLES), 0 * _ANGLES])


def rest_limits(
    layout: Layout, poses: Poses, name: str, supports: Sequence[str], load: Sequence[str], as_stated: bool = False
) -> Iterator[Limit]:
    """`load` is the body with all that it carries. `as_stated` takes the scene's word for where the surface is."""
    at, shape, support = poses(name), layout.bodies[name].shape, " and ".join(supports)
    points = placed(at, shape.vertices)
    bottom, masses = points[..., 2].min(1) - shape.radius, np.array([layout.bodies[part].mass for part in load])
    centres = (placed(poses(part), layout.bodies[part].shape.centroid[None]) for part in load)
    weight = np.asarray(sum(point * share for point, share in zip(centres, masses / masses.sum())))
    topples, is_inside = f"{name} topples off {support}: its centre of mass is {{}} too far out", False
    for each in supports:
        below = layout.bodies[layout.body_of(each)]
        centre, axes, half = stated_surface(layout, each, poses(below.name)[0]).placed(poses(below.name))
        if below.movable and each == support and (each == below.name or as_stated):
            yield Limit(_outside(weight, centre, axes, half) + OVERHANG_MARGIN, 0.0, topples)
        elif each == support:
            yield Limit(
                _outside(points, centre, axes, half) + shape.radius, GAP, f"{name} sticks out of {each} by {{}}"
            )
            if below.shape.kind != "box" and each == below.name:
                outline = placed(poses(each), below.shape.vertices)
                beyond = _beyond(points, outline, np.ones(outline.shape[:2], bool)) + shape.radius - below.shape.radius
                yield Limit(beyond, GAP, f"{name} sticks out of {each} by {{}}")
        elif each in layout.regions and not as_stated:
            outline = (points - centre[:, None]) @ axes
            apart = (np.maximum(outline.min(1), -outline.max(1)) - half.reshape(-1, 2)).max(1) - shape.radius
            yield Limit(apart, GAP, f"{name} is {{}} from {each}")
        if each in layout.regions and layout.regions[each].depth is not None and not as_stated:
            yield Limit(np.abs(bottom - centre[:, 2]), DEPTH_PLAY + GAP, f"{name} is {{}} from the `depth` of {each}")
        if as_stated:
            height = bottom - centre[:, 2]
        elif below.shape.kind == "box":
            centre, axes, half = stated_surface(layout, below.name, poses(below.name)[0]).placed(poses(below.name))
            height, is_inside = bottom - centre[:, 2], bool(_outside(points, centre, axes, half)[0] <= GAP)
        else:
            height = np.array([_height_over(layout, poses, name, below.name)])
        yield Limit(np.where(np.isinf(height), 1, 0), 0, f"{name} has no surface of {each} under it")
        yield Limit(height, GAP, f"{name} floats {{}} above {each}")
        yield Limit(-height, GAP, f"{name} is {{}} below the top of {each}")
    if shape.kind == "box":
        tilt = np.arccos(np.minimum(np.abs(at[:, 2, :3]).max(1), 1))
        yield Limit(tilt, TILT, f"{name} is tilted by {{}} on {support}", "degrees")
    else:
        lowest = points[..., 2] - shape.radius <= bottom[:, None] + min(GAP, np.sin(TILT) * shape.size.max())
        beyond = _beyond(placed(at, shape.centroid[None]), points, lowest)
        yield Limit(beyond, BALANCE, f"{name} tips over on {support}: its centre of mass is {{}} beside its base")
    if not as_stated and (supports[1:] or load[1:] or not is_inside):
        margin = margin_inside(
            np.concatenate([_patch(layout, poses, name, each) for each in supports]), weight[0, 0, :2]
        )
        yield Limit(np.array([np.isinf(margin)]), 0, f"{name} has no surface of {support} under it")
        yield Limit(np.array([(OVERHANG_MARGIN if supports[1:] else -BALANCE) - margin]), 0.0, topples)


def simulated_rest_fault(physics: Physics, body: Body, support: str, shared: bool) -> str | None:
    """The load may be `shared` with other supports."""
    below, pose = physics.layout.bodies[physics.layout.body_of(support)], physics.pose(body.name)
    frame = physics.pose(below.name)
    centre, axes, half = stated_surface(physics.layout, support, frame).placed(frame)
    points = placed(pose, body.shape.vertices) - centre
    radius = body.shape.radius
    if below.movable:
        outside, allowed = (np.abs((placed(pose, body.shape.centroid[None]) - centre) @ axes) - half).max(), 0.0
    else:
        outside, allowed = (np.abs(points @ axes) - half).max() + radius, SIMULATED_GAP
    surfaces = real_surfaces(physics.layout, support, None if below.shape.kind != "box" else frame)
    tops = [surface.placed(frame)[0][2] - centre[2] for surface in surfaces] or [0.0]
    height = min((points[:, 2].min() - radius - top for top in tops), key=abs)
    tilt = np.arccos(min(np.abs(pose[2, :3]).max(), 1.0)) if body.shape.kind == "box" else 0.0
    if outside > allowed and not shared:
        return f"{body.name} is off {support} by {length(outside)}"
    if abs(height) > SIMULATED_GAP:
        return f"{body.name} is {length(abs(height))} {'above' if height > 0 else 'below'} the top of {support}"
    if tilt > SIMULATED_TILT:
        return f"{body.name} leans by {np.degrees(tilt):.0f}° on {support}"
    return None


def _patch(layout: Layout, poses: Poses, name: str, support: str) -> Array:
    below = layout.bodies[layout.body_of(support)]
    return contact_patch(layout.bodies[name].shape, poses(name)[0], below.shape, poses(below.name)[0])


def _height_over(layout: Layout, poses: Poses, name: str, below: str) -> float:
    """Of a body's base over the nearest surface under it; infinite if there is none."""
    if len(_patch(layout, poses, name, below)):
        return 0.0
    base, height = base_of(layout.bodies[name].shape, poses(name)[0])
    pieces = [Convex(placed(poses(below)[0], each.vertices), each.radius) for each in layout.bodies[below].shape.pieces]
    _, tops, _ = columns(pieces, np.vstack([base, base.mean(0)]))
    return height - tops[tops < height].max(initial=-np.inf)


def _outside(points: Array, centre: Array, axes: Array, half: Array) -> Array:
    return (np.abs((points - centre[:, None]) @ axes) - half).max((1, 2))


def _beyond(points: Array, base: Array, chosen: Mask) -> Array:
    """Seen from above, how far the worst of `points` lies outside the hull of the chosen rows of `base`."""
    used = chosen.any(0)
    base, chosen = base[:, used], chosen[:, used, None]
    beyond = [
        (points @ directions).max(1) - np.where(chosen, base @ directions, -np.inf).max(1, initial=-np.inf)
        for directions in np.split(_COMPASS, 16, axis=1)
    ]
    return np.concatenate(beyond, axis=1).max(1)
