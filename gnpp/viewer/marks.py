"""What is drawn over a scene to point something out. Marks are never hidden by the things in it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from gnpp.base.arrays import Array

ALARM, WARNING, NEUTRAL = "#d9214e", "#ffc91f", "#7cc4ff"
AXES = ("#e64040", "#40bf4d", "#4073f2")


class Stroke(NamedTuple):
    """The convex hull of `points` (k, 3) in the world: a dot, a line, or the outline of a solid."""

    points: Array
    color: str = WARNING


class Mark(NamedTuple):
    """`label` may be empty, and points to `at`."""

    label: str
    at: Array
    strokes: tuple[Stroke, ...] = ()


class Highlight(NamedTuple):
    """The `culprits` are painted and named, and the `involved` only named."""

    caption: str = ""
    culprits: tuple[str, ...] = ()
    involved: tuple[str, ...] = ()
    marks: tuple[Mark, ...] = ()


def merged(highlights: Iterable[Highlight], caption: str) -> Highlight:
    highlights = list(highlights)
    culprits = dict.fromkeys(name for each in highlights for name in each.culprits)
    involved = dict.fromkeys(name for each in highlights for name in each.involved if name not in culprits)
    return Highlight(caption, (*culprits,), (*involved,), tuple(mark for each in highlights for mark in each.marks))


def point_mark(label: str, point: Array, color: str = WARNING) -> Mark:
    return Mark(label, point, (Stroke(point[None], color),))


def line_mark(label: str, start: Array, end: Array, color: str = WARNING) -> Mark:
    ends = np.array([start, end])
    return Mark(label, ends.mean(axis=0), tuple(Stroke(points, color) for points in (ends, ends[:1], ends[1:])))


def frame_mark(label: str, pose: Array, size: float = 0.08) -> Mark:
    """The x, y and z axes in red, green and blue."""
    origin = pose[:3, 3]
    axes = (Stroke(np.array([origin, origin + size * axis]), color) for axis, color in zip(pose[:3, :3].T, AXES))
    return Mark(label, origin, tuple(axes))
