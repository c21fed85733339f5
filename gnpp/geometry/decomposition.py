"""A concave mesh as convex pieces that cover it, so that a bin stays hollow.

Space is cut by planes, the most concave cell first, and each cell's share of the solid is replaced by its hull. Cuts
follow the mesh's own faces where they can. So flat walls stay exactly where they are, which voxel methods do not
achieve and resting on them needs. Cuts are chosen on a sample of the triangles, and only then applied to all.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from gnpp.base.arrays import Array
from gnpp.geometry.meshes import Triangles, hull_vertices
from gnpp.geometry.shapes import CORNER_SIGNS
from gnpp.geometry.triangles import ON_PLANE, Plane, Surface, areas, clip, normals, spread, surfaces_of

TOLERANCE = 0.001
MAX_PIECES = 128
_DENSE, _PIECES_PER_TOLERANCE = 2000, 13
"""A mesh of more triangles may be a scan. On its curved parts each so many pieces add a TOLERANCE, and on those of
other meshes half as many again do."""
_PROBES, _TRIAL_PROBES, _FEW_TRIANGLES = 400, 300, 200
_COMPACTNESS, _LEAST_WALL = 0.02, 0.02
_HULL_PLAY = ((0, 1e-6), (40, 0.0003), (100, 0.0008))
"""From so many vertices on, a hull leaves out the points that are no farther outside it."""
_ALONG_CUT = np.cos(np.radians(20))
_AROUND = np.vstack([np.eye(3), -np.eye(3), CORNER_SIGNS + np.array([0.01, 0.02, 0.03])])


@dataclass(frozen=True, eq=False)
class Cell:
    """A convex part of space with the `triangles` of `surface` that are in it.

    `points` span the piece. `hollows` says for each of `probes`, a sample of the triangles, how deep the empty space in
    front of it lies within that piece.
    """

    surface: Surface
    corners: Array
    cuts: tuple[Plane, ...]
    triangles: Array
    points: Array
    probes: Array
    hollows: Array

    @cached_property
    def concavities(self) -> tuple[float, float, float]:
        """The deepest hollow; the same with small dents discounted; and the deepest in front of a flat wall."""
        _, group, counts = np.unique(normals(self.probes).round(3) + 0, axis=0, return_inverse=True, return_counts=True)
        flat = (counts[group] >= 10) | (areas(self.probes) > 1e-4)
        deepest, broad = np.quantile(np.append(self.hollows, 0), [1, 0.97])
        return deepest, max(broad, deepest / 3), self.hollows[flat].max(initial=0)


def decompose(parts: list[Triangles]) -> list[Array]:
    """The vertices of each piece."""
    return pieces_of(surfaces_of(parts))


def pieces_of(surfaces: list[Surface]) -> list[Array]:
    """Past MAX_PIECES, what is still concave is filled in."""
    cells, dense = [], sum(len(surface.triangles) for surface in surfaces) > _DENSE
    for surface in surfaces:
        low, high = surface.triangles.min((0, 1)), surface.triangles.max((0, 1))
        around = (low + high) / 2 + CORNER_SIGNS * ((high - low) / 2 + 10 * TOLERANCE)
        cells.append(_cell(surface, around, (), surface.triangles))
    for _ in range(MAX_PIECES - len(cells)):
        deepest, broad, flat = np.array([cell.concavities for cell in cells]).T
        growth = len(cells) / _PIECES_PER_TOLERANCE
        excess = np.maximum(broad / max(growth, 1.5) if dense else deepest / max(growth / 1.5, 1), flat)
        if excess.max() <= TOLERANCE:
            break
        worst = cells.pop(int(excess.argmax()))
        cells += [
            _cell(worst.surface, _clip_corners(worst.corners, side), (*worst.cuts, side), clip(worst.triangles, side))
            for side in _both(_best_cut(worst))
        ]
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


def _cell(surface: Surface, corners: Array, cuts: tuple[Plane, ...], triangles: Array) -> Cell:
    """The solid's share of a cell is spanned by its triangles there and by the cell's corners that it contains."""
    points = triangles.reshape(-1, 3)
    if surface.is_solid and len(corners):
        points = np.concatenate([points, corners[surface.contains(corners + 1e-4 * (corners.mean(0) - corners))]])
    points, probes = _spanning(points), _probes(triangles, _PROBES)
    hollows = _hollows(points, probes.mean(1), normals(probes), cuts, surface.is_solid)
    return Cell(surface, corners, cuts, triangles, points, probes, hollows)


def _spanning(points: Array) -> Array:
    """Few of the points, whose hull is nearly that of all. Each round adds those that lie farthest outside."""
    if len(points) < 4:
        return points
    # Each vertex comes with all its triangles. One number tells points apart, and sorts faster than three.
    points = points[np.unique(np.vecdot(points, np.sqrt([2.0, 3.0, 5.0])), return_index=True)[1]]
    kept, outside = points[np.unique((_AROUND @ points.T).argmax(1))], points
    while len(outside):
        if not (hull := _hull(kept)):
            return hull_vertices(points)
        kept, facets = kept[hull.vertices], hull.equations
        play = max(play for count, play in _HULL_PLAY if len(kept) >= count)
        chunks = (chunk @ facets[:, :3].T + facets[:, 3] for chunk in np.array_split(outside, 1 + len(outside) // 2048))
        seen = [(chunk.argmax(1), chunk.max(1)) for chunk in chunks]
        facet, height = np.concatenate([own for own, _ in seen]), np.concatenate([own for _, own in seen])
        outside, facet, height = outside[height > play], facet[height > play], height[height > play]
        highest = np.zeros(len(facets))
        np.maximum.at(highest, facet, height)
        chosen = np.flatnonzero((height == highest[facet]) & (height > 0.4 * highest.max()))
        kept = np.concatenate([kept, outside[chosen[np.unique(facet[chosen], return_index=True)[1]]]])
    return kept


def _hollows(points: Array, centres: Array, outwards: Array, cuts: tuple[Plane, ...], solid: bool) -> Array:
    hollows = np.zeros(len(centres))
    if hull := _hull(points):
        facets = hull.equations
        depths = np.maximum(-facets[:, :3] @ centres.T - facets[:, 3:], 0)
        slopes = facets[:, :3] @ outwards.T
        # A cut is no outer side: a thin slice of a ring still has its hole.
        outer = (np.array([normal for normal, _ in cuts]).reshape(-1, 3) @ facets[:, :3].T < _ALONG_CUT).all(0)
        for slope in [slopes] if solid else [slopes, -slopes]:
            way_out = np.where(slope > 1e-6, depths / np.maximum(slope, 1e-6), 1e3).min(0)
            halfway = (depths - slope * (way_out / 2))[outer].min(0, initial=np.inf)
            hollows = np.maximum.reduce([hollows, depths.min(0), np.minimum(way_out, 2 * halfway)])
    return hollows


def _best_cut(cell: Cell) -> Plane:
    """Cut off a large convex part if a cut along a wall does that; else leave hulls that are small and compact."""
    few, whole = len(cell.triangles) <= _FEW_TRIANGLES, areas(cell.triangles).sum()
    sample = cell.triangles[spread(cell.triangles, _TRIAL_PROBES)]
    # Each sampled triangle stands for an equal share of the area, and a large one is probed in several places.
    weights = np.random.default_rng(0).dirichlet(np.ones(3), len(sample))
    centres, outwards, size = np.vecmat(weights, sample), normals(sample), np.ptp(cell.points, axis=0).max()

    def side_of(plane: Plane, along_wall: bool) -> tuple[float, float]:
        """Its share of the area if it is convex, and its bulk."""
        behind = (centres - 2 * ON_PLANE * outwards) @ plane[0] < plane[1]
        if few:
            triangles = clip(cell.triangles, plane)
            points, share = triangles.reshape(-1, 3), areas(triangles).sum() / whole
        else:
            known = np.concatenate([centres, cell.points])
            heights = known @ plane[0] - plane[1]
            near = (heights > 0) & (heights < size / 25)  # These stand for where the surface meets the cut.
            points = np.concatenate(
                [known[heights < -ON_PLANE], centres[behind], (known - np.outer(heights, plane[0]))[near]]
            )
            share = behind.mean()
        if share < 0.01:
            return -np.inf, np.inf
        hull, done = _hull(points), along_wall and share > 0.1
        if done and hull:
            probes = _probes(triangles, _PROBES) if few else sample[behind]
            where = probes.mean(1) if few else centres[behind]
            own = points if few else where
            hollows = _hollows(own, where, normals(probes), (*cell.cuts, plane), cell.surface.is_solid)
            done = hollows.max(initial=0) <= (TOLERANCE if few else TOLERANCE / 10)
        return share * done, hull.volume + _COMPACTNESS * size * hull.area if hull else 0.0

    def cost(cut: tuple[Plane, bool]) -> tuple[float, float]:
        (first, one), (second, other) = (side_of(side, cut[1]) for side in _both(cut[0]))
        return -first - second, one + other

    walls = ((plane, True) for plane in _walls(cell))
    return min([*((plane, False) for plane in _cuts_across(cell)), *walls], key=cost)[0]


def _walls(cell: Cell) -> Iterator[Plane]:
    """The planes of the flat faces that look into the largest hollows."""
    outwards, centres = normals(cell.probes), cell.probes.mean(1)
    offsets = outwards @ centres.T - np.vecdot(outwards, centres)[:, None]
    flush, sampled = (outwards @ outwards.T > 0.99999) & (np.abs(offsets) < 1e-4), len(cell.triangles) > _PROBES
    shares = np.full(len(centres), 1 / _PROBES) if sampled else areas(cell.probes) / areas(cell.probes).sum()
    shares = np.maximum(shares, areas(cell.probes) / areas(cell.triangles).sum())
    weights = (flush @ (cell.hollows * shares)) * (flush @ shares > _LEAST_WALL)
    for _ in range(3):
        if weights.max() > 0:
            face = weights.argmax()
            # The plane of a whole wall is more exact than that of one small triangle in it.
            wall = cell.probes[flush[face]].reshape(-1, 3)
            normal = np.linalg.svd(wall - wall.mean(0), full_matrices=False)[2][2]
            for shift in [0.0] if cell.surface.is_solid else [-1e-5, 1e-5]:  # A sheet has no side to stay with.
                yield normal, float(normal @ wall.mean(0)) + shift
            weights = np.where(outwards @ outwards[face] > 0.9, 0, weights)


def _cuts_across(cell: Cell) -> Iterator[Plane]:
    """Through the middle, and through the worst hollow."""
    low, high = cell.points.min(0), cell.points.max(0)
    for axis in np.eye(3)[np.argsort(low - high)]:
        yield axis, float(axis @ (low + high) / 2)
    face = cell.probes[cell.hollows.argmax()]
    normal, axes = normals(face[None])[0], np.linalg.svd(cell.points - cell.points.mean(0), full_matrices=False)[2]
    yield normal, float(normal @ face[0]) + 1e-5 * (not cell.surface.is_solid)
    yield axes[0], float(axes[0] @ face.mean(0))
    for across in np.cross(normal, axes[np.argsort(np.abs(axes @ normal))[:2]]):
        across /= np.linalg.norm(across)
        yield across, float(across @ face.mean(0))


def _both(plane: Plane) -> list[Plane]:
    return [plane, (-plane[0], -plane[1])]


def _clip_corners(corners: Array, plane: Plane) -> Array:
    heights = corners @ plane[0] - plane[1]
    behind, before = np.nonzero((heights < 0)[:, None] & (heights > 0))
    shares = (heights[behind] / (heights[behind] - heights[before]))[:, None]
    crossings = corners[behind] + shares * (corners[before] - corners[behind])
    return hull_vertices(np.concatenate([corners[heights <= 0], crossings]))


def _probes(triangles: Array, count: int) -> Array:
    """At most `count` triangles, spread evenly by area, without slivers that have no direction."""
    if len(triangles) <= count:
        return triangles[areas(triangles) > 1e-12]
    return triangles[np.unique(spread(triangles, count))]


def _hull(points: Array) -> ConvexHull | None:
    try:
        return ConvexHull(points) if len(points) > 3 else None
    except QhullError:  # They lie in a plane.
        return None
