"""Signed distances from a shape's surface to a point, or to convex pieces."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from gnpp.base.arrays import Array
from gnpp.geometry.convex import new_scratch, pack, separation
from gnpp.geometry.shapes import Convex, Shape


def nearest_surface(shape: Shape, point: Array) -> tuple[float, Array]:
    """The signed distance of a point in the shape's frame, and the outward normal of the face nearest to it."""
    if shape.kind == "box":
        beyond = np.abs(point) - shape.size / 2
        normal = np.eye(3)[beyond.argmax()] * np.sign(point)
        return float(np.linalg.norm(np.maximum(beyond, 0)) + min(beyond.max(), 0)), normal
    if shape.kind == "cylinder":
        radial = max(math.hypot(*point[:2]), 1e-30)
        beyond = np.array([radial, abs(point[2])]) - shape.size[1:] / 2
        normal = [*point[:2] / radial, 0] if beyond[0] > beyond[1] else [0, 0, np.sign(point[2])]
        return float(np.linalg.norm(np.maximum(beyond, 0)) + min(beyond.max(), 0)), np.array(normal)
    return to_point(shape.pieces, point)


def to_point(pieces: Sequence[Convex], point: Array) -> tuple[float, Array]:
    distances, normals = to_pieces(pieces, [Convex(point[None])], np.eye(4)[None])
    return float(distances[0]), normals[0]


def to_pieces(still: Sequence[Convex], moving: Sequence[Convex], poses: Array) -> tuple[Array, Array]:
    """The least signed distance, and the normal from `still` to `moving`, for each of the latter's poses."""
    hulls, scratch = pack([*still, *moving]), new_scratch()
    frames = np.concatenate([np.eye(4)[None], poses])
    pairs = list(itertools.product(range(len(still)), range(len(still), len(still) + len(moving))))
    found = [
        min(separation(*hulls, frames, (0, a, node, b), np.inf, scratch) for a, b in pairs)
        for node in range(1, len(frames))
    ]
    return np.array([row[0] for row in found]), np.array([row[1] for row in found])
