"""Where a body can be set down: the real, level surface of a support, as rectangles."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gnpp.base.arrays import Array
from gnpp.geometry.level import Rectangle, level_rectangles
from gnpp.geometry.poses import frame_of, inverse, placed, pose_at, poses_from
from gnpp.geometry.shapes import Convex, Shape
from gnpp.geometry.tolerances import TILT
from gnpp.scene.layout import Layout, Region

DEPTH_PLAY = 0.02
"""A region's `depth` picks the real surface that lies within this of it."""


class Surface(NamedTuple):
    """A rectangle with these `half` sides, about the origin of `frame` and with z up. `frame` is in its body's."""

    frame: Array
    half: Array

    def placed(self, pose: Array) -> tuple[Array, Array, Array]:
        """Its centre (..., 3), level axes (..., 3, 2) and half sides in the world, with its body at `pose`."""
        frame = pose @ self.frame
        return frame[..., :3, 3], frame[..., :3, :2], self.half


def stated_surface(layout: Layout, support: str, pose: Array | None = None) -> Surface:
    """A region as the scene states it, or the top of a body's bounding box. There may be nothing there."""
    return _stated(*_described(layout, support, pose))


def real_surfaces(layout: Layout, support: str, pose: Array | None = None) -> list[Surface]:
    """The level faces of a body, or their parts within a region, with the body at `pose` or else as it starts.

    They are those that are seen from above, or from the region's `depth`. The roomiest comes first.
    """
    return _real(*_described(layout, support, pose))


def top_in_world(layout: Layout, support: str, pose: Array | None = None) -> tuple[Array, Array, Array]:
    """The roomiest real surface, placed, for methods that take a support to be one rectangle. A target's is a point."""
    if support in layout.targets:
        return layout.targets[support][:3, 3], np.eye(3)[:, :2], np.zeros(2)
    pose = layout.bodies[layout.body_of(support)].pose if pose is None else pose
    return top_surface(layout, support, pose).placed(pose)


def top_surface(layout: Layout, support: str, pose: Array | None = None) -> Surface:
    return next(iter(real_surfaces(layout, support, pose)), None) or stated_surface(layout, support, pose)


def region_frame(layout: Layout, region: str) -> Array:
    """In its body's frame: the middle of the region, at the height of the surface that is there."""
    frame = stated_surface(layout, region).frame
    return frame @ pose_at((0, 0, (inverse(frame) @ top_surface(layout, region).frame)[2, 3]))


def frame_of_place(layout: Layout, name: str, poses: Callable[[str], Array]) -> Array:
    """The frame of a region or a target, or else whatever `poses` gives for a body or a robot's tool."""
    if name in layout.regions:
        return poses(layout.body_of(name)) @ region_frame(layout, name)
    return layout.targets[name] if name in layout.targets else poses(name)


def _described(layout: Layout, support: str, pose: Array | None) -> tuple[Shape, Region | None, tuple[float, ...]]:
    body, region = layout.bodies[layout.body_of(support)], layout.regions.get(support)
    up = (body.pose if pose is None else pose)[2, :3]
    up = up.round() if np.abs(up).max() >= np.cos(0.9 * TILT) else up.round(4)
    return (region and region.link) or body.shape, region, tuple(up.tolist())


@lru_cache(maxsize=4096)
def _stated(shape: Shape, region: Region | None, up: tuple[float, ...]) -> Surface:
    axis = int(np.abs(up).argmax())
    normal, sides = np.eye(3)[axis] * np.sign(up[axis]), np.delete(np.eye(3), axis, axis=0)
    centre = shape.center + normal * shape.size[axis] / 2
    if region:
        centre = centre + region.center @ sides - normal * (region.depth or 0.0)
    return Surface(poses_from(frame_of(sides[0], normal), centre), (region.size if region else sides @ shape.size) / 2)


@lru_cache(maxsize=4096)
def _real(shape: Shape, region: Region | None, up: tuple[float, ...]) -> list[Surface]:
    stated, half = _stated(shape, region, up)
    frame = poses_from(frame_of(stated[:3, 0], np.array(up)), stated[:3, 3])
    ceiling = np.inf if region is None or region.depth is None else DEPTH_PLAY
    if shape.kind == "box":
        corners = placed(inverse(frame), shape.vertices)
        top = Rectangle(
            np.maximum(corners[:, :2].min(0), -half), np.minimum(corners[:, :2].max(0), half), corners[:, 2].max()
        )
        found = [top] if np.abs(up).max() == 1 and (top.high > top.low).all() and top.height <= ceiling else []
    elif shape.kind == "points":
        found = []
    else:
        pieces = [Convex(placed(inverse(frame), piece.vertices), piece.radius) for piece in shape.pieces]
        window = half if region else np.full(2, np.inf)
        found = [each for each in level_rectangles(pieces, -window, window, ceiling) if each.height >= -ceiling]
    surfaces = [Surface(frame @ pose_at((*(low + high) / 2, height)), (high - low) / 2) for low, high, height in found]
    return sorted(surfaces, key=lambda surface: -surface.half.prod() * surface.half.min())
