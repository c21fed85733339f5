"""Where a body can be set down."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gnpp.base.arrays import Array
from gnpp.scene.layout import Layout


class Surface(NamedTuple):
    """A rectangle with these `half` sides, about the origin of `frame` and with z up. `frame` is in its body's."""

    frame: Array
    half: Array

    def placed(self, pose: Array) -> tuple[Array, Array, Array]:
        """Its centre (..., 3), level axes (..., 3, 2) and half sides in the world, with its body at `pose`."""
        frame = pose @ self.frame
        return frame[..., :3, 3], frame[..., :3, :2], self.half


def top_surface(layout: Layout, support: str, pose: Array | None = None) -> Surface:
    """The top of a body or a region, with the body at `pose` or else as it starts."""
    body = layout.bodies[layout.body_of(support)]
    up = (body.pose if pose is None else pose)[2, :3]
    axis = int(np.abs(up).argmax())
    normal, sides = np.eye(3)[axis] * np.sign(up[axis]), np.delete(np.eye(3), axis, axis=0)
    frame = np.eye(4)
    frame[:3, :3] = np.column_stack([sides[0], np.cross(normal, sides[0]), normal])
    frame[:3, 3] = body.shape.center + normal * body.shape.size[axis] / 2
    if region := layout.regions.get(support):
        frame[:3, 3] += region.center @ sides - normal * region.depth
        return Surface(frame, region.size / 2)
    return Surface(frame, sides @ body.shape.size / 2)


def top_in_world(layout: Layout, support: str, pose: Array | None = None) -> tuple[Array, Array, Array]:
    """`top_surface`, placed. A target's is a point."""
    if support in layout.targets:
        return layout.targets[support][:3, 3], np.eye(3)[:, :2], np.zeros(2)
    pose = layout.bodies[layout.body_of(support)].pose if pose is None else pose
    return top_surface(layout, support, pose).placed(pose)


def frame_of_place(layout: Layout, name: str, poses: Callable[[str], Array]) -> Array:
    """The frame of a region or a target, or else whatever `poses` gives for a body or a robot's tool."""
    if name in layout.regions:
        return poses(layout.body_of(name)) @ top_surface(layout, name).frame
    return layout.targets[name] if name in layout.targets else poses(name)
