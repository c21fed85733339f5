"""A concave finger as a stack of convex slices.

Only the side that faces the other finger has to be true. A few cuts across the finger achieve that, where a general
decomposition would spend dozens of pieces on screw holes and ribs, and each piece costs time in every collision test.
"""

import itertools

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.notes import under_way
from gnpp.geometry.meshes import Triangles, cached_pieces, hull_vertices
from gnpp.geometry.poses import placed
from gnpp.geometry.shapes import Convex
from gnpp.kinematics.robot import Visual
from gnpp.scene.reading.urdf import UrdfLink
from gnpp.scene.reading.urdf_shapes import MESH_MARGIN, pieces_of

TOLERANCE = 0.001
"""How far a slice's hull may stand off the finger's inner side at the tip. It is twice that after each `_TAPER`."""
MOST_SLICES = 6
_TAPER = 0.03
_STEP = 0.003


def sliced(link: UrdfLink, axes: Array) -> tuple[Convex, ...]:
    """The link's pieces. The rows of `axes` point across the finger, towards the other finger, and to its tip."""
    return tuple(piece for solid in link.collisions or link.visuals for piece in _sliced(solid, axes))


def _sliced(solid: Visual, axes: Array) -> tuple[Convex, ...]:
    shape = solid.shape
    if not shape.mesh:
        return pieces_of(solid)
    own = (axes @ solid.pose[:3, :3] @ shape.turn).round(6) + 0.0

    def slices(parts: list[Triangles]) -> list[Array]:
        under_way(f"cutting the finger {shape.mesh and shape.mesh.name} into convex pieces")
        return [piece for vertices, faces in parts for piece in _slices((vertices * shape.scale @ own.T)[faces])]

    found = cached_pieces(shape.mesh, f"jaw slices {own.tolist()} {shape.scale.tolist()}", slices)
    return tuple(Convex(placed(solid.pose, piece @ own @ shape.turn.T), MESH_MARGIN) for piece in found)


def _slices(triangles: Array) -> list[Array]:
    points, edges = triangles.reshape(-1, 3), np.stack([triangles, np.roll(triangles, 1, 1)], 2).reshape(-1, 2, 3)
    low, high = points[:, 2].min(), points[:, 2].max()
    levels = np.linspace(low, high, int(np.clip((high - low) / _STEP, 1, 100)) + 1)
    crossings = [_crossings(edges, level) for level in levels]

    def between(first: int, last: int) -> Array:
        within = (points[:, 2] >= levels[first]) & (points[:, 2] <= levels[last])
        return np.vstack([points[within], crossings[first], crossings[last]])

    profile = np.array([between(row, row + 1)[:, 1].max(initial=points[:, 1].min()) for row in range(len(levels) - 1)])
    allowed, cuts = TOLERANCE * 2 ** ((high - levels[1:]) / _TAPER), [0, len(profile)]
    while len(cuts) <= MOST_SLICES:
        excess = np.concatenate([_hollows(profile[a:b]) for a, b in itertools.pairwise(cuts)]) / allowed
        if excess[worst := int(excess.argmax())] <= 1:
            break
        cuts = sorted([*cuts, worst + int(profile[worst + 1] > profile[worst - 1])])
    return [hull_vertices(own.round(6)) for a, b in itertools.pairwise(cuts) if len(own := between(a, b))]


def _crossings(edges: Array, level: float) -> Array:
    start, end = edges[(edges[:, 0, 2] < level) & (edges[:, 1, 2] > level)].swapaxes(0, 1)
    return start + (end - start) * ((level - start[:, 2]) / (end[:, 2] - start[:, 2]))[:, None]


def _hollows(heights: Array) -> Array:
    """How far each height lies under the highest chord between one before it and one after it."""
    before, row, after = np.ix_(*[np.arange(len(heights))] * 3)
    chords = heights[before] + (heights[after] - heights[before]) * (row - before) / np.maximum(after - before, 1)
    return np.where((before <= row) & (row <= after), chords, -np.inf).max((0, 2)) - heights
