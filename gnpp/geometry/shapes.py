"""Collision shapes. Every one is a union of convex pieces, so one distance routine serves them all."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Literal

import numpy as np

from gnpp.base.arrays import Array

CORNER_SIGNS = np.array(list(itertools.product([-1.0, 1.0], repeat=3)))


@dataclass(frozen=True, eq=False)
class Convex:
    """The convex hull of `vertices` (k, 3), grown by `radius`."""

    vertices: Array
    radius: float = 0.0

    @cached_property
    def planes(self) -> Array:
        """Rows (n, d) such that n . x + d <= 0 inside the ungrown hull; none if it has no volume."""
        from scipy.spatial import ConvexHull, QhullError

        try:
            return np.unique(ConvexHull(self.vertices).equations.round(10), axis=0)
        except QhullError:
            return np.zeros((0, 4))


@dataclass(frozen=True, eq=False)
class Shape:
    """A solid in its own frame. `size` and `center` give its bounding box, `centroid` its centre of mass.

    A cylinder's axis is z. The file `mesh` is to be scaled by `scale` and then turned by `turn`; the rest is already.
    The pieces of one that `is_cut` stand for a mesh or a cloud, and may fill its hollows.
    """

    kind: Literal["box", "cylinder", "sphere", "mesh", "points"]
    size: Array
    pieces: tuple[Convex, ...]
    volume: float
    center: Array = field(default_factory=lambda: np.zeros(3))
    mesh: Path | None = None
    scale: Array = field(default_factory=lambda: np.ones(3))
    centroid: Array = field(default_factory=lambda: np.zeros(3))
    turn: Array = field(default_factory=lambda: np.eye(3))
    is_cut: bool = False

    @cached_property
    def vertices(self) -> Array:
        """Those of all pieces. The shape is within their hull, grown by `radius`."""
        return np.concatenate([piece.vertices for piece in self.pieces])

    @cached_property
    def diameter(self) -> float:
        """Of its bounding box."""
        return float(np.linalg.norm(self.size))

    @property
    def radius(self) -> float:
        return self.pieces[0].radius


def box(size: Array) -> Shape:
    return Shape("box", size, (Convex(CORNER_SIGNS * size / 2),), float(size.prod()))


def sphere(radius: float) -> Shape:
    return Shape("sphere", np.full(3, 2 * radius), (Convex(np.zeros((1, 3)), radius),), 4 / 3 * np.pi * radius**3)


def cylinder(radius: float, length: float) -> Shape:
    """Its piece is an inscribed prism, within 0.2 mm of the true surface up to a radius of 0.6 m."""
    sides = int(np.clip(8 * np.ceil(np.pi * np.sqrt(radius / 4e-4) / 8), 32, 128))
    angles = np.linspace(0, 2 * np.pi, sides, endpoint=False)
    rims = [[radius * np.cos(angle), radius * np.sin(angle), z] for z in (-length / 2, length / 2) for angle in angles]
    size = np.array([2 * radius, 2 * radius, length])
    return Shape("cylinder", size, (Convex(np.array(rims)),), np.pi * radius**2 * length)


def union(hulls: Sequence[Array], is_cut: bool = True) -> Shape:
    """A mesh without a file, from the vertices of its convex pieces."""
    from gnpp.geometry.decomposition import volume_and_centroid

    (volume, centroid), vertices = volume_and_centroid(list(hulls)), np.concatenate(hulls)
    middle = (vertices.min(0) + vertices.max(0)) / 2
    size, pieces = np.ptp(vertices, axis=0), tuple(map(Convex, hulls))
    return Shape("mesh", size, pieces, volume, middle, centroid=centroid, is_cut=is_cut)
