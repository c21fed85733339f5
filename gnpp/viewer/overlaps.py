"""Where two things overlap, as a solid to draw."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from gnpp.base.arrays import Array, Indices
from gnpp.base.words import length
from gnpp.geometry.poses import placed
from gnpp.geometry.shapes import Convex
from gnpp.kinematics.proximity import near_pairs
from gnpp.scene.world import SceneGraph
from gnpp.viewer.marks import Mark, Stroke
from gnpp.viewer.meshes import ball

_MOST_PIECES = 6
_THINNEST = 0.002


class Overlap(NamedTuple):
    """`pair` is the deepest row of the table of pairs, and `gap` its signed distance."""

    things: tuple[str, str]
    pair: Indices
    gap: float
    mark: Mark


def overlaps_in(scene: SceneGraph, configuration: Array, pairs: Indices, cutoff: float) -> Iterator[Overlap]:
    """One for each two things that are nearer than `cutoff`, the deepest first."""
    near = near_pairs(scene.tree, scene.world.hulls, configuration[None], pairs, cutoff, slopes=False)
    found: dict[tuple[str, str], list[tuple[Indices, float]]] = {}
    for index in np.argsort(near.gaps, kind="stable"):
        pair = pairs[near.pairs[index]]
        found.setdefault((scene.owners[pair[0]], scene.owners[pair[2]]), []).append((pair, float(near.gaps[index])))
    poses = scene.tree.poses(configuration)
    for things, rows in found.items():
        pair, gap = rows[0]
        deepest = [row for row in rows[:_MOST_PIECES] if row[1] < 0] or rows[:1]
        solids = [_shared(_solids(scene, poses, row), max(apart + _THINNEST, 0)) for row, apart in deepest]
        label = f"overlap {length(-gap)}" if gap < 0 else f"only {length(gap)} apart"
        yield Overlap(things, pair, gap, Mark(label, solids[0].mean(axis=0), tuple(map(Stroke, solids))))


def _solids(scene: SceneGraph, poses: Array, pair: Indices) -> Iterable[Array]:
    layout = scene.world.layout
    for node, number in pair.reshape(2, 2):
        name = scene.owners[node]
        pieces: list[Convex] = (
            [piece for link in layout.robots[name].links for piece in link.pieces]
            if name in layout.robots
            else list(layout.bodies[name].shape.pieces)
        )
        piece = pieces[number - scene.world.solids[name][0, 1]]
        grown = piece.vertices[:, None] + max(piece.radius, 1e-4) * ball(200 // len(piece.vertices))
        is_sharp = piece.radius < _THINNEST and len(piece.vertices) > 3
        yield placed(poses[node], piece.vertices if is_sharp else grown.reshape(-1, 3))


def _shared(solids: Iterable[Array], slack: float) -> Array:
    """The corners of what two convex solids share: the ends of each one's edges within `slack` of the other."""
    from scipy.spatial import ConvexHull

    first, second = solids
    hulls, corners = [ConvexHull(points, qhull_options="QJ") for points in (first, second)], []
    for own, other in (hulls, hulls[::-1]):
        starts, ends = own.points[own.simplices.ravel()], own.points[np.roll(own.simplices, 1, axis=1).ravel()]
        outside, rise = starts @ other.equations[:, :3].T + other.equations[:, 3] - slack - 1e-6, ends - starts
        slopes = rise @ other.equations[:, :3].T
        crossings = -outside / np.where(slopes == 0, 1e-30, slopes)
        enters = np.where(slopes < 0, crossings, 0).max(axis=1, initial=0)
        leaves = np.where(slopes >= 0, crossings, 1).min(axis=1, initial=1)
        corners += [(starts + share[:, None] * rise)[enters <= leaves] for share in (enters, leaves)]
    points = np.concatenate(corners)
    if not len(points):  # A rounded piece is drawn a little too small.
        points = first[[np.linalg.norm(first - second.mean(axis=0), axis=1).argmin()]]
    return np.unique(points[(points @ ball(60).T).argmax(axis=0)].round(5), axis=0)
