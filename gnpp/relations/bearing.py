"""Which bodies lie on which, by their geometry and whatever the relations say."""

from collections.abc import Collection, Mapping

import numpy as np

from gnpp.base.arrays import Array
from gnpp.geometry.contact import contact_patch, margin_inside
from gnpp.geometry.poses import placed
from gnpp.geometry.tolerances import GAP
from gnpp.scene.layout import Layout

_LEAST_PATCH = 0.001
"""Bodies that stand side by side may share a sliver."""


class Bearings:
    """Among the bodies that have `poses`."""

    def __init__(self, layout: Layout, poses: Mapping[str, Array]) -> None:
        self._bodies, self._poses, self._names = layout.bodies, poses, list(poses)
        frames = np.reshape(list(poses.values()), (-1, 4, 4))
        boxes = np.reshape(
            [(self._bodies[name].shape.center, self._bodies[name].shape.size) for name in poses], (-1, 2, 3)
        )
        centres = np.matvec(frames[:, :3, :3], boxes[:, 0]) + frames[:, :3, 3]
        half = np.matvec(np.abs(frames[:, :3, :3]), boxes[:, 1]) / 2 + GAP / 2
        self._low, self._high = centres - half, centres + half

    def on_top_of(self, name: str) -> list[str]:
        """A door or a drawer hangs on its joint, however near it comes."""
        loose = (other for other in self._near(name) if self._bodies[other].movable and not self._bodies[other].joint)
        return [other for other in loose if self._bears(name, other)]

    def under(self, name: str) -> list[str]:
        return [other for other in self._near(name) if not self._bodies[other].is_zone and self._bears(other, name)]

    def topples_without(self, name: str, removed: Collection[str]) -> bool:
        """Whether a body surely falls: nothing weighs it down, and its centre of mass is beside its other supports."""
        shape, pose = self._bodies[name].shape, self._poses[name]
        others = (other for other in self.under(name) if other not in removed)
        patches = [contact_patch(shape, pose, self._bodies[other].shape, self._poses[other]) for other in others]
        weight = placed(pose, shape.centroid[None])[0, :2]
        return not patches or (not self.on_top_of(name) and margin_inside(np.concatenate(patches), weight) < -GAP)

    def _near(self, name: str) -> list[str]:
        own = self._names.index(name)
        near = ((self._low <= self._high[own]) & (self._high >= self._low[own])).all(1)
        return [self._names[index] for index in np.flatnonzero(near) if index != own]

    def _bears(self, lower: str, upper: str) -> bool:
        shape = self._bodies[upper].shape
        patch = contact_patch(shape, self._poses[upper], self._bodies[lower].shape, self._poses[lower])
        return len(patch) > 0 and (shape.kind != "box" or margin_inside(patch, patch.mean(0)) > _LEAST_PATCH)
