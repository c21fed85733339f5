"""Surfaces as arrays of triangles (t, 3, 3): finding them in a mesh, measuring, sampling and clipping them."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from gnpp.base.arrays import Array, Indices, Mask
from gnpp.geometry.meshes import Triangles

Plane = tuple[Array, float]

ON_PLANE = 2e-6
_MOST_SURFACES = 128
_SHEET_THICKNESS = 0.001
_JITTER = 1e-9 * np.sqrt([2.0, 3.0, 5.0])
"""Keeps a ray off the edges of a mesh with round coordinates."""


class Surface:
    """Connected triangles that face outwards."""

    def __init__(self, triangles: Array, closed: bool) -> None:
        self.triangles, self.closed = triangles, closed

    @cached_property
    def is_solid(self) -> bool:
        """A few missing triangles, as scans have, leave it solid. Otherwise it is a sheet."""
        if self.closed:
            return True
        probes = self.triangles[spread(self.triangles, 15)]
        behind = probes.mean(1) - 1e-6 * normals(probes)
        return len(probes) > 0 and bool(np.median([_winding(self.triangles, point) for point in behind]) > 0.95)

    def contains(self, points: Array) -> Mask:
        """Six rays from each point vote, so that one may leave through a hole."""
        low, high = self._bounds
        inside = np.zeros(len(points), bool)
        for index in np.flatnonzero(((self._box[0] < points) & (points < self._box[1])).all(1)):
            point, votes = points[index] + _JITTER, 0
            spans = (low <= point[:, None]) & (point[:, None] <= high)
            for axis in range(3):
                u, v = (axis + 1) % 3, (axis + 2) % 3
                near = self.triangles[spans[u] & spans[v]] - point
                first, second = near[:, [1, 2, 0]], near[:, [2, 0, 1]]
                weights = first[..., u] * second[..., v] - first[..., v] * second[..., u]
                facing = (weights > 0).all(1).astype(int) - (weights < 0).all(1)
                ahead = (weights * near[..., axis]).sum(1) * facing > 0
                votes += int(facing[ahead].sum() > 0) + int(facing[~ahead].sum() < 0)
                if self.closed:
                    votes *= 3
                    break
            inside[index] = votes > 3
        return inside

    def volume_and_centroid(self) -> tuple[float, Array]:
        """Of what it encloses, with its holes capped. A sheet that encloses next to nothing gets a thickness."""
        sizes, vectors, centres = areas(self.triangles) + 1e-30, _area_vectors(self.triangles), self.triangles.mean(1)
        middle, opening = np.average(centres, 0, sizes), vectors.sum(0)
        apex = middle
        if not self.closed and np.linalg.norm(opening) > 1e-6 * sizes.sum():
            # Cones from a point in the plane of the rim cover the solid, and the cap adds nothing to them.
            direction = opening / np.linalg.norm(opening)
            apex = middle + direction * ((self.triangles @ direction).min() - middle @ direction)
        volumes = ((centres - apex) * vectors).sum(1) / 3
        if volumes.sum() < (1e-15 if self.is_solid else sizes.sum() * _SHEET_THICKNESS):
            return float(sizes.sum() * _SHEET_THICKNESS), middle
        return float(volumes.sum()), apex + 0.75 * volumes @ (centres - apex) / volumes.sum()

    @cached_property
    def _bounds(self) -> tuple[Array, Array]:
        a, b, c = self.triangles.transpose(1, 2, 0)
        return np.minimum(np.minimum(a, b), c, order="C"), np.maximum(np.maximum(a, b), c, order="C")

    @cached_property
    def _box(self) -> tuple[Array, Array]:
        return self._bounds[0].min(1), self._bounds[1].max(1)


def surfaces_of(parts: list[Triangles]) -> list[Surface]:
    """Objects that are not all closed are taken as patches of one mesh."""
    found = [surface for vertices, faces in parts for surface in _connected(vertices[faces])]
    if len(parts) > 1 and not all(surface.closed for surface in found):
        return _connected(np.concatenate([vertices[faces] for vertices, faces in parts]))
    return found


def _connected(triangles: Array) -> list[Surface]:
    faces = _numbered(triangles.reshape(-1, 3).round(8)).reshape(-1, 3)
    proper = (faces != faces[:, [1, 2, 0]]).all(1)
    if not proper.any():
        return [Surface(triangles, False)]
    triangles, faces, count = triangles[proper], faces[proper], int(proper.sum())
    tails, heads = faces.ravel(), faces[:, [1, 2, 0]].ravel()
    keys = np.minimum(tails, heads) * (faces.max() + 1) + np.maximum(tails, heads)
    order = np.argsort(keys, kind="stable")
    _, first, uses = np.unique(keys[order], return_index=True, return_counts=True)
    one, other = order[first[uses == 2]], order[first[uses == 2] + 1]
    if (against := tails[one] == tails[other]).any():
        # Each face stands here as it is and flipped, and is linked to the neighbours that it then agrees with.
        links = [one // 3, other // 3 + count * against], [one // 3 + count, other // 3 + count * ~against]
        sides = _labels(2 * count, *np.hstack(links))
        triangles = np.where((sides[:count] > sides[count:])[:, None, None], triangles[:, ::-1], triangles)
    labels = _labels(faces.max() + 1, tails, heads)[faces[:, 0]]
    if len(np.unique(labels)) > _MOST_SURFACES:
        labels[:] = 0
    leaky, surfaces = set(labels[order[first[uses % 2 == 1]] // 3].tolist()), []
    for label in np.unique(labels):
        own = triangles[labels == label]
        outwards = ((own[:, 0] - own[:, 0].mean(0)) * _area_vectors(own)).sum() >= 0
        surfaces.append(Surface(own if outwards else own[:, ::-1], label not in leaky))
    return surfaces


def _numbered(points: Array) -> Indices:
    """Equal points get equal numbers."""
    order, numbers = np.lexsort(points.T), np.empty(len(points), np.int64)
    numbers[order] = np.cumsum(np.append(0, np.diff(points[order], axis=0).any(1)))
    return numbers


def _labels(count: int, tails: Indices, heads: Indices) -> Indices:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    graph = coo_array((np.ones(len(tails)), (tails, heads)), shape=(count, count))
    return np.array(connected_components(graph, directed=False)[1])


def _winding(triangles: Array, point: Array) -> float:
    """How often the surface wraps around `point`: 1 inside and 0 outside (Van Oosterom and Strackee's solid angle)."""
    rays = np.ascontiguousarray((triangles - point).transpose(1, 2, 0))
    a, b, c = rays / np.maximum(np.sqrt((rays * rays).sum(1, keepdims=True)), 1e-30)
    volumes = (a * np.cross(b, c, axis=0)).sum(0)
    return float(np.arctan2(volumes, 1 + (a * b + b * c + c * a).sum(0)).sum() / (2 * np.pi))


def clip(triangles: Array, plane: Plane) -> Array:
    """What lies behind the plane. A triangle in the plane stays with the solid that is behind it."""
    heights = (triangles.reshape(-1, 3) @ plane[0] - plane[1]).reshape(-1, 3)
    heights[np.abs(heights) < ON_PLANE] = 0
    behind, before = (heights < 0).any(1), (heights > 0).any(1)
    level = triangles[~behind & ~before]
    kept = [triangles[behind & ~before], level[_area_vectors(level) @ plane[0] > 0]]
    crossing, heights = triangles[behind & before], heights[behind & before]
    # Turn each triangle so that its corner a is alone on its side.
    single = (heights > 0).sum(1) == 1
    order = (np.where(single, heights.argmax(1), heights.argmin(1))[:, None] + np.arange(3)) % 3
    a, b, c = np.take_along_axis(crossing, order[..., None], 1).swapaxes(0, 1)
    ha, hb, hc = np.take_along_axis(heights, order, 1).T[..., None]
    ab, ac = a + (b - a) * ha / (ha - hb), a + (c - a) * ha / (ha - hc)
    kept += [np.stack([a, ab, ac], 1)[~single], np.stack([ab, b, c], 1)[single], np.stack([ab, c, ac], 1)[single]]
    return np.concatenate(kept)


def spread(triangles: Array, count: int) -> Indices:
    """`count` of them, drawn evenly by area, so large ones come up repeatedly. None if there are only slivers."""
    sizes = areas(triangles)
    total = np.cumsum(np.where(sizes > 1e-12, sizes, 0))
    if not len(total) or not total[-1]:
        return np.zeros(0, np.int64)
    # Equal steps would fall into step with the rows of a regular mesh.
    shares = (np.arange(count) + (0.5 + np.arange(count) ** 2 * 0.618034) % 1) / count
    return np.searchsorted(total, shares * total[-1])


def areas(triangles: Array) -> Array:
    vectors = _area_vectors(triangles)
    return np.sqrt(np.einsum("ij,ij->i", vectors, vectors))


def normals(triangles: Array) -> Array:
    vectors = _area_vectors(triangles)
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-30)


def _area_vectors(triangles: Array) -> Array:
    (a, b, c), (x, y, z) = (triangles[:, 1] - triangles[:, 0]).T, (triangles[:, 2] - triangles[:, 0]).T
    return np.array([b * z - c * y, c * x - a * z, a * y - b * x]).T / 2
