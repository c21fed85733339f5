"""The room that a body takes on a support: bounds that err towards "it fits", and outlines to pack."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gnpp.base.arrays import Array
from gnpp.geometry.stances import Stance, stances_of
from gnpp.geometry.tolerances import GAP, PENETRATION
from gnpp.relations.formula import SceneObject
from gnpp.scene.layout import Body

_OUTWARD = 2 * GAP - PENETRATION
"""Bodies that are shrunk by the overlap that the check allows lie apart, in a rectangle that is this much larger."""


@dataclass(frozen=True, eq=False)
class Room:
    """`floor` is the support's largest rectangle, if the body may not overhang it.

    Any valid solution keeps the body within a rectangle of the sides `bound`, in the same plane as the other bodies
    there. A place that `is_exclusive` is one pose.
    """

    body: Body
    floor: SceneObject | None = None
    bound: Array | None = None
    is_exclusive: bool = False

    @cached_property
    def share(self) -> float:
        """About how much of the floor the body covers at least; 1 without a floor."""
        shape = self.body.shape
        area = np.sort(shape.size)[:2].prod() if shape.kind == "box" else shape.volume / shape.diameter / 2
        return min(float(area / self.floor.size[:2].prod()), 1) if self.floor else 1.0

    def lack_beside(self, other: Room) -> float:
        """How much too wide the two bodies are at least, if that is positive."""
        shapes = self.body.shape, other.body.shape
        if any(shape.kind == "mesh" for shape in shapes):
            return 0.0
        # A primitive holds a ball as wide as its least side.
        first, second = (max(shape.size.min() - PENETRATION, 0) / 2 for shape in shapes)
        if self.is_exclusive:
            return first + second - 2 * GAP
        if self.bound is None or other.bound is None:
            return 0.0
        # Two squares fit in a rectangle only if they fit side by side. Two balls on a floor are
        # 2 sqrt(r1 r2) apart, seen from above; resting bodies differ in height by up to twice the gap.
        if all(shape.kind == "box" for shape in shapes):
            return float(2 * (first + second) - self.bound.max() - _OUTWARD)
        apart = np.sqrt(max((first + second) ** 2 - (abs(first - second) + 2 * GAP) ** 2, 0))
        return float(apart - np.linalg.norm((self.bound + _OUTWARD - first - second).clip(0)))

    def stance(self, on_end: bool) -> Stance:
        """As the body stands at the start, or with its least footprint."""
        body, frame = self.body, np.eye(4)
        if body.shape.kind != "box":
            stances = stances_of(body.shape, tuple(body.pose[2, :3].tolist()))
            return min(stances, key=lambda each: each.size[:2].prod()) if on_end else stances[0]
        up = (body.shape.size + 1e-6 * np.abs(body.pose[2, :3]) if on_end else np.abs(body.pose[2, :3])).argmax()
        sign = -1 if body.pose[2, up] < -0.5 else 1
        frame[:3, :3] = np.roll(np.eye(3), 2 - up, 1) * [1, sign, sign]
        return Stance(frame, body.shape.size @ np.abs(frame[:3, :3]))


def least_cover(rooms: Sequence[Room]) -> float:
    """The share of one support's area that the boxes among these bodies need at least."""
    boxes = [(room.body.shape.size, room.bound) for room in rooms if room.body.shape.kind == "box"]
    return sum(
        float((np.sort(size)[:2] - PENETRATION).clip(0).prod() / (bound + _OUTWARD).prod())
        for size, bound in boxes
        if bound is not None
    )
