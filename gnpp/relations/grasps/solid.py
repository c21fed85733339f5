"""A shape as convex polytopes: points on its outer surface, and where lines pass through it."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull, KDTree

from gnpp.base.arrays import Array, Indices, Mask
from gnpp.geometry.meshes import triangles_in
from gnpp.geometry.shapes import CORNER_SIGNS, Convex, Shape
from gnpp.geometry.triangles import areas, spread
from gnpp.relations.grasps.ranking import all_round

_MESH_SAMPLES, _FAR = 60_000, 0.006
_SKIN = 5e-5
"""Gives a sheet two sides."""


class Crossings(NamedTuple):
    """(lines, pieces): how far along each line a piece begins and ends, and the outward normals there.

    A piece that is missed begins at infinity and ends at minus infinity.
    """

    begins: Array
    ends: Array
    first_normals: Array
    last_normals: Array


class Solid:
    def __init__(self, shape: Shape) -> None:
        self.shape = shape
        self._hulls = [ConvexHull(_with_volume(piece), qhull_options="Qt Q12") for piece in shape.pieces]
        self._planes = [np.unique(hull.equations.round(9), axis=0) for hull in self._hulls]
        self.centres = np.array([(hull.min_bound + hull.max_bound) / 2 for hull in self._hulls])
        self._radii = np.array([np.linalg.norm(h.points - c, axis=1).max() for h, c in zip(self._hulls, self.centres)])
        self._envelope = ConvexHull(np.vstack([hull.points for hull in self._hulls]), qhull_options="Qt Q12").equations

    def breadths(self) -> Array:
        """The middle one of each piece's three extents: small for a bar or a knob, and large for a panel."""
        centred = (hull.points - hull.points.mean(0) for hull in self._hulls)
        return np.array([np.sort(np.ptp(p @ np.linalg.eigh(p.T @ p)[1], axis=0))[1] for p in centred])

    def depth_in_hull(self, points: Array) -> Array:
        chunks = np.array_split(np.column_stack([points, np.ones(len(points))]), 1 + len(points) // 64)
        return -np.concatenate([(chunk @ self._envelope.T).max(1) for chunk in chunks])

    def off_mesh(self, points: Array) -> Array:
        """How far points on the pieces are from the mesh itself, where a piece fills a hollow."""
        if self._mesh is None:
            return np.zeros(len(points))
        samples, spacing = self._mesh
        return np.asarray(np.clip(samples.query(points, distance_upper_bound=_FAR + spacing)[0] - spacing, 0, _FAR))

    @cached_property
    def _mesh(self) -> tuple[KDTree, float] | None:
        """Points all over it, and how far apart they are."""
        if not self.shape.mesh:
            return None
        triangles = triangles_in(self.shape.mesh) * self.shape.scale @ self.shape.turn.T
        drawn = triangles[spread(triangles, _MESH_SAMPLES)]
        points = np.vecmat(np.random.default_rng(0).dirichlet(np.ones(3), len(drawn)), drawn)
        return KDTree(points, balanced_tree=False), float(np.sqrt(areas(triangles).sum() / _MESH_SAMPLES))

    def surface(self, count: int, rng: np.random.Generator) -> tuple[Array, Array, Indices]:
        """At most `count` points, their outward normals and their pieces. Small pieces get more than their share."""
        triangles = [hull.points[hull.simplices] for hull in self._hulls]
        shares = np.sqrt([areas(own).sum() for own in triangles])
        drawn = [spread(own, 1 + int(3 * count * share / shares.sum())) for own, share in zip(triangles, shares)]
        corners = np.concatenate([own[rows] for own, rows in zip(triangles, drawn)])
        normals = np.concatenate([hull.equations[rows, :3] for hull, rows in zip(self._hulls, drawn)])
        pieces = np.repeat(np.arange(len(drawn)), [len(rows) for rows in drawn])
        points = np.vecmat(rng.dirichlet(np.ones(3), len(corners)), corners)
        rows = rng.permutation(np.flatnonzero(~self._contains(points + 0.001 * normals)))[:count]
        return points[rows], normals[rows], pieces[rows]

    def crossings(self, origins: Array, directions: Array, reach: float) -> Crossings:
        """Pieces farther than `reach` from an origin may be left out."""
        size = (len(origins), len(self._planes))
        found = Crossings(np.full(size, np.inf), np.full(size, -np.inf), np.zeros((*size, 3)), np.zeros((*size, 3)))
        for piece, (planes, centre, radius) in enumerate(zip(self._planes, self.centres, self._radii)):
            along = np.vecdot(centre - origins, directions).clip(-reach, reach)
            aside = origins + along[:, None] * directions - centre
            rows = np.flatnonzero(np.vecdot(aside, aside) <= radius**2)
            slopes = directions[rows] @ planes[:, :3].T
            slopes[np.abs(slopes) < 1e-12] = 1e-12
            meets = -(origins[rows] @ planes[:, :3].T + planes[:, 3]) / slopes
            first, last = np.where(slopes < 0, meets, -np.inf).argmax(1), np.where(slopes > 0, meets, np.inf).argmin(1)
            begins, ends = (meets[np.arange(len(rows)), facets] for facets in (first, last))
            rows, first, last, begins, ends = (each[begins <= ends] for each in (rows, first, last, begins, ends))
            for table, values in zip(found, (begins, ends, planes[first, :3], planes[last, :3])):
                table[rows, piece] = values
        return found

    def _contains(self, points: Array) -> Mask:
        inside = np.zeros(len(points), bool)
        for planes, centre, radius in zip(self._planes, self.centres, self._radii):
            rows = np.flatnonzero(np.vecdot(points - centre, points - centre) <= radius**2)
            inside[rows] |= (points[rows] @ planes[:, :3].T + planes[:, 3]).max(1) < 0
        return inside


def _with_volume(piece: Convex) -> Array:
    vertices = piece.vertices
    if piece.radius:
        return (vertices[:, None] + piece.radius * all_round(9 if len(vertices) <= 2 else 3)).reshape(-1, 3)
    if len(vertices) < 4 or np.linalg.svd(vertices - vertices.mean(0), compute_uv=False)[2] < _SKIN:
        return (vertices[:, None] + _SKIN * CORNER_SIGNS).reshape(-1, 3)
    return vertices
