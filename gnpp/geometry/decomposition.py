"""A concave mesh as convex pieces that cover it, so that a bin stays hollow.

Space is cut by planes, the most concave cell first, and each cell's share of the solid is replaced by its hull. Cuts
follow the mesh's own faces where they can. So flat walls stay exactly where they are, which voxel methods do not
achieve and resting on them needs.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import ConvexHull, QhullError

from gnpp.base.arrays import Array
from gnpp.geometry.meshes import Triangles, hull_vertices
from gnpp.geometry.shapes import CORNER_SIGNS

TOLERANCE = 0.001
MAX_PIECES = 128
MAX_PROBES = 400
ON_PLANE = 1e-7

Plane = tuple[Array, float]


@dataclass(frozen=True, eq=False)
class Cell:
    """A convex part of space with the mesh's `triangles` in it. `solid` is the whole mesh, or None for an open sheet.

    `points` span the piece. `hollows` says for each of `probes`, a sample of the triangles, how deep the empty space in
    front of it lies within that piece.
    """

    corners: Array
    cuts: tuple[Plane, ...]
    triangles: Array
    solid: Array | None
    points: Array
    probes: Array
    hollows: Array

    @property
    def concavity(self) -> float:
        return float(self.hollows.max(initial=0))


def decompose(parts: list[Triangles]) -> list[Array]:
    """The vertices of each piece. Past MAX_PIECES, what is still concave is filled in."""
    cells = []
    for triangles in _components(parts):
        low, high = triangles.min((0, 1)), triangles.max((0, 1))
        around = (low + high) / 2 + CORNER_SIGNS * ((high - low) / 2 + 10 * TOLERANCE)
        cells.append(_cell(around, (), triangles, triangles if _is_solid(triangles) else None))
    for _ in range(MAX_PIECES - len(cells)):
        worst = max(cells, key=lambda cell: cell.concavity)
        if worst.concavity <= TOLERANCE:
            break
        cells.remove(worst)
        cells += _split(worst)
    return [hull_vertices(cell.points.round(9)) for cell in cells if len(cell.points)]


def volume_and_centroid(pieces: list[Array]) -> tuple[float, Array]:
    volumes, centres = [np.full(1, 1e-15)], [np.concatenate(pieces).mean(0, keepdims=True)]
    for points in pieces:
        if hull := _hull(points):
            apex = points.mean(0)
            edges = points[hull.simplices] - apex
            volumes.append(np.abs(np.linalg.det(edges)) / 6)
            centres.append(apex + edges.sum(1) / 4)
    weights = np.concatenate(volumes)
    return float(weights.sum()), np.average(np.concatenate(centres), 0, weights)


def _components(parts: list[Triangles]) -> Iterator[Array]:
    """Connected surfaces as triangles (t, 3, 3) that face outwards."""
    import trimesh

    meshes = [trimesh.Trimesh(vertices, faces) for vertices, faces in parts]
    if not all(mesh.is_watertight for mesh in meshes):  # The objects are patches of one surface.
        meshes = [trimesh.Trimesh(*trimesh.util.append_faces(*zip(*parts)))]
    for mesh in meshes:
        if not mesh.is_winding_consistent:
            trimesh.repair.fix_winding(mesh)
        graph = coo_array((np.ones(len(mesh.edges)), tuple(mesh.edges.T)), shape=(len(mesh.vertices),) * 2)
        count, labels = connected_components(graph, directed=False)
        labels = labels[mesh.faces[:, 0]] if count <= MAX_PIECES else np.zeros(len(mesh.faces))
        for label in np.unique(labels):
            triangles = np.array(mesh.triangles[labels == label])
            yield triangles if np.linalg.det(triangles - triangles.mean((0, 1))).sum() >= 0 else triangles[:, ::-1]


def _is_solid(triangles: Array) -> bool:
    """A few missing triangles, as scans have, leave a mesh solid."""
    probes = _probes(triangles, 15)
    behind = probes.mean(1) - 1e-6 * _normals(probes)
    return len(probes) > 0 and bool(np.median([_winding(triangles, point) for point in behind]) > 0.95)


def _winding(triangles: Array, point: Array) -> float:
    """How often the surface wraps around `point`: 1 inside and 0 outside (Van Oosterom and Strackee's solid angle)."""
    rays = triangles - point
    rays /= np.maximum(np.linalg.norm(rays, axis=2, keepdims=True), 1e-30)
    return float(np.arctan2(np.linalg.det(rays), 1 + (rays * np.roll(rays, 1, 1)).sum((1, 2))).sum() / (2 * np.pi))


def _cell(corners: Array, cuts: tuple[Plane, ...], triangles: Array, solid: Array | None, exact: bool = True) -> Cell:
    """The solid's share of a cell is spanned by its triangles there and by the cell's corners that it contains."""
    points = triangles.reshape(-1, 3)
    if solid is not None and exact:
        nudged = corners + 1e-4 * (corners.mean(0) - corners)
        points = np.concatenate([points, corners[[_winding(solid, corner) > 0.5 for corner in nudged]]])
    probes = _probes(triangles, MAX_PROBES)
    hollows = np.zeros(len(probes))
    if hull := _hull(points):
        facets = hull.equations[:: 1 + len(hull.equations) // 4000]
        depths = np.maximum(-probes.mean(1) @ facets[:, :3].T - facets[:, 3], 0)
        slopes = _normals(probes) @ facets[:, :3].T
        # A cut is no outer side: a thin slice of a ring still has its hole.
        outer = np.ones(len(facets), bool)
        for normal, offset in cuts:
            outer &= np.abs(facets - [*normal, -offset]).max(1) > 1e-4
        for slope in [slopes] if solid is not None else [slopes, -slopes]:
            way_out = np.where(slope > 1e-6, depths / np.maximum(slope, 1e-6), 1e3).min(1)
            halfway = (depths - slope * way_out[:, None] / 2)[:, outer].min(1, initial=np.inf)
            hollows = np.maximum.reduce([hollows, depths.min(1), np.minimum(way_out, 2 * halfway)])
    return Cell(corners, cuts, triangles, solid, points, probes, hollows)


def _split(cell: Cell) -> list[Cell]:
    """Cut off a large convex part if one cut does that; else leave as little concavity as possible."""
    whole = _areas(cell.triangles).sum()

    def cost(plane: Plane) -> tuple[float, float]:
        sides = [
            _cell(cell.corners, (*cell.cuts, side), _clip(cell.triangles, side), cell.solid, exact=False)
            for side in _both(plane)
        ]
        shares = [_areas(side.triangles).sum() / whole for side in sides]
        if min(shares) < 0.01:
            return np.inf, np.inf
        done = sum(share for side, share in zip(sides, shares) if side.concavity <= TOLERANCE and share > 0.1)
        return -done, sum(side.concavity * share for side, share in zip(sides, shares))

    return [
        _cell(_clip_corners(cell.corners, side), (*cell.cuts, side), _clip(cell.triangles, side), cell.solid)
        for side in _both(min(_cuts(cell), key=cost))
    ]


def _cuts(cell: Cell) -> Iterator[Plane]:
    """Through the middle, along the faces that look into the largest hollows, and across the worst of them."""
    low, high = cell.points.min(0), cell.points.max(0)
    for axis in np.eye(3)[np.argsort(low - high)]:
        yield axis, float(axis @ (low + high) / 2)
    normals, centres = _normals(cell.probes), cell.probes.mean(1)
    weights = cell.hollows * _areas(cell.probes)
    for _ in range(3):
        if weights.max() > 0:
            face = weights.argmax()
            for shift in [0.0] if cell.solid is not None else [-1e-5, 1e-5]:  # A sheet has no side to stay with.
                yield normals[face], float(normals[face] @ centres[face]) + shift
            weights = np.where(normals @ normals[face] > 0.9, 0, weights)
    face = cell.hollows.argmax()
    for across in np.cross(normals[face], np.eye(3)[np.argsort(np.abs(normals[face]))[:2]]):
        across /= np.linalg.norm(across)
        yield across, float(across @ centres[face])


def _both(plane: Plane) -> list[Plane]:
    return [plane, (-plane[0], -plane[1])]


def _clip(triangles: Array, plane: Plane) -> Array:
    """What lies behind the plane. A triangle in the plane stays with the solid that is behind it."""
    heights = triangles @ plane[0] - plane[1]
    heights[np.abs(heights) < ON_PLANE] = 0
    behind, before = (heights < 0).any(1), (heights > 0).any(1)
    level = triangles[~behind & ~before]
    kept = [triangles[behind & ~before], level[_normals(level) @ plane[0] > 0]]
    crossing, heights = triangles[behind & before], heights[behind & before]
    # Turn each triangle so that its corner a is alone on its side.
    single = (heights > 0).sum(1) == 1
    order = (np.where(single, heights.argmax(1), heights.argmin(1))[:, None] + np.arange(3)) % 3
    a, b, c = np.take_along_axis(crossing, order[..., None], 1).swapaxes(0, 1)
    ha, hb, hc = np.take_along_axis(heights, order, 1).T[..., None]
    ab, ac = a + (b - a) * ha / (ha - hb), a + (c - a) * ha / (ha - hc)
    kept += [np.stack([a, ab, ac], 1)[~single], np.stack([ab, b, c], 1)[single], np.stack([ab, c, ac], 1)[single]]
    return np.concatenate(kept)


def _clip_corners(corners: Array, plane: Plane) -> Array:
    heights = corners @ plane[0] - plane[1]
    behind, before = np.nonzero((heights < 0)[:, None] & (heights > 0))
    shares = (heights[behind] / (heights[behind] - heights[before]))[:, None]
    crossings = corners[behind] + shares * (corners[before] - corners[behind])
    return hull_vertices(np.concatenate([corners[heights <= 0], crossings]))


def _probes(triangles: Array, count: int) -> Array:
    """At most `count` triangles, spread evenly by area, without slivers that have no direction."""
    triangles = triangles[_areas(triangles) > 1e-12]
    if len(triangles) <= count:
        return triangles
    total = np.cumsum(_areas(triangles))
    return triangles[np.unique(np.searchsorted(total, (np.arange(count) + 0.5) / count * total[-1]))]


def _area_vectors(triangles: Array) -> Array:
    return np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]) / 2


def _areas(triangles: Array) -> Array:
    return np.linalg.norm(_area_vectors(triangles), axis=1)


def _normals(triangles: Array) -> Array:
    return _area_vectors(triangles) / np.maximum(_areas(triangles), 1e-30)[:, None]


def _hull(points: Array) -> ConvexHull | None:
    try:
        return ConvexHull(points) if len(points) > 3 else None
    except QhullError:  # They lie in a plane.
        return None
