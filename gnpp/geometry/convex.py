"""Signed distances between convex hulls, on their real vertices.

Hulls that are apart get the Gilbert-Johnson-Keerthi algorithm. Hulls that overlap are pulled apart along a guessed
direction, and the distance between them then gives a better one; so a depth is never understated.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.numba_cache import inner, kernel
from gnpp.geometry.shapes import Convex
from gnpp.geometry.vectors import Vector, add, column, cross, dot, place, position, scale, subtract, turn_back

_TOUCHING = 1e-7
_PULLED_GAP = 1e-4
# The columns of `Hulls.pieces`.
_CENTRE, _HALF, _SPHERE, _GROWTH, _FIRST, _END, _REACH = 0, 3, 6, 7, 8, 9, 10
_INDEX_BITS = 2**18 - 1


class Hulls(NamedTuple):
    """Convex pieces, packed for compiled code. A row of `pieces` holds the centre and half sides of its bounding box,
    the radius of the sphere about that centre, what the hull is grown by, its range of columns in `vertices`, and
    its `reach_of`."""

    vertices: Array
    pieces: Array


def pack(pieces: Sequence[Convex]) -> Hulls:
    rows, first = [], 0
    for piece in pieces:
        low, high = piece.vertices.min(0), piece.vertices.max(0)
        centre, end = (low + high) / 2, first + len(piece.vertices)
        sphere = np.linalg.norm(piece.vertices - centre, axis=1).max() + piece.radius
        rows.append(
            [*centre, *(high - centre + piece.radius), sphere, piece.radius, first, end, math.hypot(*centre) + sphere]
        )
        first = end
    vertices = np.concatenate([np.zeros((0, 3)), *(piece.vertices for piece in pieces)])
    return Hulls(np.ascontiguousarray(vertices.T), np.array(rows, float).reshape(-1, 11))


def new_scratch() -> Array:
    """Working memory for `separation`: a simplex's corners, their origins on the first hull, and their weights."""
    return np.zeros((4, 7))


@inner
def _centre(pieces: Array, poses: Array, node: int, piece: int) -> Vector:
    return place(poses, node, (pieces[piece, _CENTRE], pieces[piece, _CENTRE + 1], pieces[piece, _CENTRE + 2]))


@inner
def _gap_to_box(pieces: Array, poses: Array, node: int, piece: int, point: Vector) -> float:
    local = turn_back(poses, node, subtract(point, position(poses, node)))
    total = 0.0
    for axis in range(3):
        beyond = abs(local[axis] - pieces[piece, _CENTRE + axis]) - pieces[piece, _HALF + axis]
        if beyond > 0:
            total += beyond * beyond
    return math.sqrt(total)


@inner
def gap_bound(pieces: Array, poses: Array, pair: tuple[int, int, int, int], enough: float) -> float:
    """The pieces of `pair` are at least this far apart, if it is positive. Once it is past `enough`, that will do."""
    node_a, a, node_b, b = pair
    centre_a, centre_b = _centre(pieces, poses, node_a, a), _centre(pieces, poses, node_b, b)
    between = subtract(centre_a, centre_b)
    gap = math.sqrt(dot(between, between)) - pieces[a, _SPHERE] - pieces[b, _SPHERE]
    if gap <= enough:
        gap = _gap_to_box(pieces, poses, node_b, b, centre_a) - pieces[a, _SPHERE]
    if gap <= enough:
        gap = _gap_to_box(pieces, poses, node_a, a, centre_b) - pieces[b, _SPHERE]
    return gap


@inner
def reach_of(pieces: Array, piece: int) -> float:
    """How far a piece extends from the origin of its frame."""
    return float(pieces[piece, _REACH])


@inner
def _farthest(vertices: Array, pieces: Array, poses: Array, node: int, piece: int, direction: Vector) -> Vector:
    x, y, z = turn_back(poses, node, direction)
    first, end = np.uint64(pieces[piece, _FIRST]), np.uint64(pieces[piece, _END])
    # Positive floats sort as their bits do. With the index in the lowest, a maximum of integers finds it, in SIMD.
    lift, most = 2 * pieces[piece, _REACH] * (abs(x) + abs(y) + abs(z)), np.int64(0)
    for index in range(first, end):
        along = np.float64(lift + vertices[0, index] * x + vertices[1, index] * y + vertices[2, index] * z)
        most = max(most, along.view(np.int64) & ~_INDEX_BITS | np.int64(index - first))
    best = first + np.uint64(most & _INDEX_BITS)
    return place(poses, node, (vertices[0, best], vertices[1, best], vertices[2, best]))


@inner
def _corner(simplex: Array, index: int) -> Vector:
    return simplex[index, 0], simplex[index, 1], simplex[index, 2]


@inner
def _reduce(simplex: Array, older: int) -> tuple[int, Vector]:
    """Keep the face of the simplex that is nearest to the origin. It contains the newest corner, row `older`."""
    tip = _corner(simplex, older)
    nearest, least, weights = tip, dot(tip, tip), (0.0, 0.0, 0.0)
    if older == 3:
        u = subtract(_corner(simplex, older - 3), tip)
        v = subtract(_corner(simplex, older - 2), tip)
        w = subtract(_corner(simplex, older - 1), tip)
        volume = dot(u, cross(v, w))
        if abs(volume) > 1e-18:
            r, s, t = -dot(tip, cross(v, w)) / volume, -dot(u, cross(tip, w)) / volume, -dot(u, cross(v, tip)) / volume
            if r >= 0 and s >= 0 and t >= 0 and r + s + t <= 1:
                return 4, (0.0, 0.0, 0.0)
    for i in range(older):
        u = subtract(_corner(simplex, i), tip)
        for j in range(i, older):
            v = subtract(_corner(simplex, j), tip)
            s, t = -dot(tip, u) / dot(u, u), 0.0
            if j > i:
                normal = cross(u, v)
                area = dot(normal, normal)
                s, t = dot(cross(v, tip), normal) / area, dot(cross(tip, u), normal) / area
            if s > 0 and (t > 0 or j == i) and s + t < 1:
                point = add(tip, add(scale(u, s), scale(v, t)))
                if dot(point, point) < least:
                    nearest, least = point, dot(point, point)
                    weights = (s * (i == 0), s * (i == 1) + t * (j == 1), s * (i == 2) + t * (j == 2))
    kept = 0
    for index in range(older + 1):
        weight = weights[index] if index < older else 1 - weights[0] - weights[1] - weights[2]
        if weight > 0:
            for entry in range(6):
                simplex[kept, entry] = simplex[index, entry]
            simplex[kept, 6] = weight
            kept += 1
    return kept, nearest


@inner
def _distance(
    vertices: Array,
    pieces: Array,
    poses: Array,
    pair: tuple[int, int, int, int],
    shift: Vector,
    guess: Vector,
    cutoff: float,
    simplex: Array,
) -> tuple[float, Vector, Vector]:
    """Between the ungrown hulls, the second moved by `shift`: (distance or 0, unit normal, point on the first)."""
    node_a, a, node_b, b = pair
    toward, size, squared = guess, np.int64(0), np.inf
    for _ in range(48):
        on_a = _farthest(vertices, pieces, poses, node_a, a, toward)
        corner = subtract(add(_farthest(vertices, pieces, poses, node_b, b, scale(toward, -1.0)), shift), on_a)
        along = dot(corner, toward)
        if along > 0 and along * along > cutoff * cutoff * dot(toward, toward):
            return np.inf, toward, on_a
        if size > 0 and squared - along <= 1e-7 * squared:
            break
        for axis in range(3):
            simplex[size, axis], simplex[size, 3 + axis] = corner[axis], on_a[axis]
        size, toward = _reduce(simplex, size)
        previous, squared = squared, dot(toward, toward)
        if squared < _TOUCHING * _TOUCHING:
            return 0.0, guess, on_a
        if squared >= previous:
            break
    point = (0.0, 0.0, 0.0)
    for index in range(size):
        point = add(point, scale((simplex[index, 3], simplex[index, 4], simplex[index, 5]), simplex[index, 6]))
    return math.sqrt(squared), scale(toward, 1 / math.sqrt(squared)), point


@kernel
def separation(
    vertices: Array, pieces: Array, poses: Array, pair: tuple[int, int, int, int], cutoff: float, scratch: Array
) -> tuple[float, Vector, Vector]:
    """The signed distance of `pair` = (node, piece, node, piece), or infinity if it is beyond `cutoff`.

    With it come the unit normal from the first piece to the second, and a point on the line of contact: the distance
    grows at the rate normal . (velocity of the second at that point - velocity of the first).
    """
    node_a, a, node_b, b = pair
    growth = pieces[a, _GROWTH] + pieces[b, _GROWTH]
    normal = add(subtract(_centre(pieces, poses, node_b, b), _centre(pieces, poses, node_a, a)), (1e-9, 0.0, 0.0))
    normal = scale(normal, 1 / math.sqrt(dot(normal, normal)))
    distance, contact, point = _distance(
        vertices, pieces, poses, pair, (0.0, 0.0, 0.0), normal, max(cutoff + growth, 0.0), scratch
    )
    if distance > 0:
        return distance - growth, contact, point
    depth, between = np.inf, normal
    for guess in range(13):
        direction = between
        if guess < 12:
            direction = scale(column(poses, node_a if guess < 6 else node_b, guess % 3), 1.0 if guess % 6 < 3 else -1.0)
        on_a = _farthest(vertices, pieces, poses, node_a, a, direction)
        overlap = dot(subtract(on_a, _farthest(vertices, pieces, poses, node_b, b, scale(direction, -1.0))), direction)
        if overlap < depth:
            depth, normal, point = overlap, direction, on_a
    for _ in range(8):
        shift = scale(normal, depth + _PULLED_GAP)
        distance, contact, witness = _distance(vertices, pieces, poses, pair, shift, normal, np.inf, scratch)
        if distance <= 0:
            break
        previous, depth, normal, point = depth, dot(shift, contact) - distance, contact, witness
        if previous - depth < 1e-8:
            break
    return -depth - growth, normal, point
