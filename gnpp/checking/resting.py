"""`(rest body support)` and `(rest body target)`."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from gnpp.base.arrays import Array, Mask
from gnpp.checking.breach import GAP, TILT, Limit, Poses
from gnpp.geometry.poses import difference, placed
from gnpp.relations.surfaces import top_surface
from gnpp.scene.layout import Layout

OVERHANG_MARGIN = 0.005
BALANCE = 0.001
_ANGLES = np.linspace(0, 2 * np.pi, 64, endpoint=False)
_COMPASS = np.array([np.cos(_ANGLES), np.sin(_ANGLES), 0 * _ANGLES])


def rest_limits(layout: Layout, poses: Poses, name: str, support: str, load: Sequence[str]) -> Iterator[Limit]:
    """`load` is the body with all that it carries."""
    at = poses(name)
    if support in layout.targets:
        distance, angle = difference(at, layout.targets[support])
        yield Limit(distance, GAP, f"{name} is {{}} from {support}")
        yield Limit(angle, TILT, f"{name} is turned {{}} from {support}", "degrees")
        return
    shape, below = layout.bodies[name].shape, layout.bodies[layout.body_of(support)]
    points, radius = placed(at, shape.vertices), shape.radius
    bottom = points[..., 2].min(1) - radius
    centre, axes, half = top_surface(layout, support, poses(below.name)[0]).placed(poses(below.name))
    if below.movable:
        masses = np.array([layout.bodies[part].mass for part in load])
        centres = (placed(poses(part), layout.bodies[part].shape.centroid[None]) for part in load)
        weight = sum(point * share for point, share in zip(centres, masses / masses.sum()))
        held, margin = np.asarray(weight), OVERHANG_MARGIN
        outside = f"{name} topples off {support}: its centre of mass is {{}} too far out"
    else:
        held, margin, outside = points, radius, f"{name} sticks out of {support} by {{}}"
    slack = 0.0 if below.movable else GAP
    yield Limit((np.abs((held - centre[:, None]) @ axes) - half).max((1, 2)) + margin, slack, outside)
    yield Limit(bottom - centre[:, 2], GAP, f"{name} floats {{}} above {support}")
    yield Limit(centre[:, 2] - bottom, GAP, f"{name} is {{}} below the top of {support}")
    if shape.kind == "box":
        tilt = np.arccos(np.minimum(np.abs(at[:, 2, :3]).max(1), 1))
        yield Limit(tilt, TILT, f"{name} is tilted by {{}} on {support}", "degrees")
    else:
        lowest = points[..., 2] - radius <= bottom[:, None] + min(GAP, math.sin(TILT) * shape.size.max())
        beyond = _beyond(placed(at, shape.centroid[None]), points, lowest)
        yield Limit(beyond, BALANCE, f"{name} tips over on {support}: its centre of mass is {{}} beside its base")
    if below.shape.kind != "box":
        surface, grown = placed(poses(below.name), below.shape.vertices), below.shape.radius
        level = np.abs(surface[..., 2] + grown - centre[:, None, 2]) <= GAP
        yield Limit(np.minimum(_beyond(held, surface, level) + margin, below.shape.size.max()), slack, outside)


def _beyond(points: Array, base: Array, chosen: Mask) -> Array:
    """Seen from above, how far the worst of `points` lies outside the hull of the chosen rows of `base`."""
    used = chosen.any(0)
    base, chosen = base[:, used], chosen[:, used, None]
    beyond = [
        (points @ directions).max(1) - np.where(chosen, base @ directions, -np.inf).max(1, initial=-np.inf)
        for directions in np.split(_COMPASS, 16, axis=1)
    ]
    return np.concatenate(beyond, axis=1).max(1)
