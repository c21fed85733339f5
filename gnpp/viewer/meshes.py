"""Shapes as coloured triangles with normals, ready to draw."""

from __future__ import annotations

import hashlib
import io
import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gnpp.base.arrays import Array, Indices
from gnpp.base.files import read_cached, write_cached
from gnpp.geometry.shapes import CORNER_SIGNS, Convex, Shape

Color = tuple[float, ...]

CREASE = np.radians(38)
BEVEL = 0.002
_CACHE_VERSION = 1
_UNPAINTED = 0.9
_SKIN = 0.001
_ROUNDING = 8000
"""How many points all the rounded corners of a shape share."""


class Mesh(NamedTuple):
    """One row of `vertices`, `normals` and `colors` (sRGB, 0 to 1) per vertex; `faces` wind counter-clockwise."""

    vertices: Array
    normals: Array
    colors: Array
    faces: Indices

    def painted(self, color: Color) -> Mesh:
        return self._replace(colors=np.tile(color[:3], (len(self.vertices), 1)))

    def scaled(self, scale: Array, turn: Array) -> Mesh:
        faces = self.faces[:, ::-1] if scale.prod() < 0 else self.faces
        return Mesh(self.vertices * scale @ turn.T, _unit(self.normals / scale) @ turn.T, self.colors, faces)

    def coarsened(self, cell: float) -> Mesh:
        """Weld the vertices of one colour that share a cube of side `cell`, to drop triangles too small to see."""
        _, cells = _distinct(np.c_[np.floor(self.vertices / cell), np.round(8 * self.colors)])
        centres = _sums(cells, self.vertices) / np.bincount(cells)[:, None]
        first, kept = _distinct(np.c_[cells, np.round(2 * self.normals)])
        corners = cells[self.faces]
        faces = kept[self.faces[(corners != np.roll(corners, 1, axis=1)).all(axis=1)]]
        used, faces = np.unique(faces, return_inverse=True)
        normals = _unit(_sums(kept, self.normals))
        return Mesh(centres[cells[first[used]]], normals[used], self.colors[first[used]], faces.reshape(-1, 3))


def joined(meshes: list[Mesh]) -> Mesh:
    starts = np.cumsum([0, *(len(mesh.vertices) for mesh in meshes)])
    shifted = [mesh._replace(faces=mesh.faces + start) for mesh, start in zip(meshes, starts)]
    return Mesh(*(np.concatenate(column) for column in zip(*shifted)))


def mesh_of(shape: Shape) -> Mesh | None:
    """The surface of `shape`, in its file's colours but without textures. None if that file cannot be read."""
    mesh: Mesh | None
    if shape.kind == "box":
        mesh = box_mesh(shape.size)
    elif shape.kind == "cylinder":
        angles = np.linspace(0, 2 * np.pi, 48, endpoint=False)
        rims = [np.c_[np.cos(angles), np.sin(angles), np.full_like(angles, end)] for end in (-1, 1)]
        mesh = hull_mesh(np.concatenate(rims) * shape.size / 2)
    elif shape.kind == "sphere":
        mesh = pieces_mesh(shape.pieces or [Convex(np.zeros((1, 3)), shape.size[0] / 2)])
    else:
        mesh = _file_mesh(shape.mesh) if shape.mesh else None
        mesh = mesh and mesh.scaled(shape.scale, shape.turn)
    return mesh


def box_mesh(size: Array, centre: Array | float = 0.0) -> Mesh:
    """A box with slightly rounded edges, which catch the light and keep equal neighbours apart."""
    bevel = min(BEVEL, size.min() / 8)
    normals = (CORNER_SIGNS[:, None] * np.eye(3)).reshape(-1, 3)
    vertices = np.repeat(CORNER_SIGNS * (size / 2 - bevel), 3, axis=0) + bevel * normals
    faces = _hull_faces(np.repeat(CORNER_SIGNS, 3, axis=0) + normals)
    return Mesh(vertices + centre, normals, np.full_like(vertices, _UNPAINTED), faces)


def frame_mesh(size: Array, width: float, height: float) -> Mesh:
    """The outline of a level rectangle."""
    bars = []
    for axis, side in itertools.product((0, 1), (-1, 1)):
        extents, centre = np.array([*size, height]), np.zeros(3)
        extents[axis], centre[axis] = width, side * (size[axis] - width) / 2
        bars.append(box_mesh(extents, centre))
    return joined(bars)


def pieces_mesh(pieces: Sequence[Convex]) -> Mesh:
    """The more rounded pieces there are, the coarser their corners."""
    sharp = [piece.vertices for piece in pieces if piece.radius <= _SKIN and len(piece.vertices) > 3]
    rounded = [piece for piece in pieces if piece.radius > _SKIN or len(piece.vertices) <= 3]
    meshes = []
    if sharp:
        triangles = np.concatenate([points[_hull_faces(points)] for points in sharp])
        meshes.append(_with_normals(triangles, np.full((len(triangles), 3), _UNPAINTED)))
    directions = ball(min(_ROUNDING // (1 + sum(len(piece.vertices) for piece in rounded)), 400))
    for piece in rounded:
        points = (piece.vertices[:, None] + max(piece.radius, _SKIN) * directions).reshape(-1, 3)
        used, faces = np.unique(_hull_faces(points), return_inverse=True)
        colors = np.full((len(used), 3), _UNPAINTED)
        meshes.append(Mesh(points[used], directions[used % len(directions)], colors, faces.reshape(-1, 3)))
    return joined(meshes)


def ball(count: int) -> Array:
    """About `count` unit vectors all round, and at least 14. Both ways along each axis are among them."""
    height, spiral = np.linspace(-1, 1, count + 2)[1:-1], np.pi * (3 - 5**0.5) * np.arange(count)
    ring = np.sqrt(1 - height**2)
    others = np.c_[ring * np.cos(spiral), ring * np.sin(spiral), height] if count > 20 else CORNER_SIGNS / 3**0.5
    return np.vstack([np.eye(3), -np.eye(3), others])


def hull_mesh(points: Array) -> Mesh:
    faces = _hull_faces(points)
    return _with_normals(points[faces], np.full((len(faces), 3), _UNPAINTED))


def _hull_faces(points: Array) -> Indices:
    from scipy.spatial import ConvexHull

    hull = ConvexHull(points, qhull_options="QJ")
    inward = (_areas(points[hull.simplices]) * hull.equations[:, :3]).sum(axis=1) < 0
    return np.where(inward[:, None], hull.simplices[:, ::-1], hull.simplices)


def _file_mesh(path: Path) -> Mesh | None:
    """Reading an arm's visual meshes takes seconds, so the result is cached. Planning never reads them, so a bad one
    must not stop the viewer either: the caller draws the collision shape instead."""
    try:
        key = f"{_CACHE_VERSION} {path.resolve()} {path.stat().st_size} {path.stat().st_mtime_ns}"
        name = f"visual-{hashlib.sha256(key.encode()).hexdigest()[:32]}.npz"
        if cached := read_cached(name):
            return Mesh(**np.load(io.BytesIO(cached)))
        mesh = _read(path)
    except Exception:  # The readers of mesh formats raise anything.
        return None
    stream = io.BytesIO()
    np.savez(stream, **mesh._asdict())
    write_cached(name, stream.getvalue())
    return mesh


def _read(path: Path) -> Mesh:
    import trimesh

    scene = trimesh.load_scene(path, process=False)
    unit = trimesh.units.unit_conversion(scene.units, "meters") if scene.units else 1.0
    parts = [part for part in scene.dump() if isinstance(part, trimesh.Trimesh) and len(part.faces)]
    triangles = unit * np.concatenate([part.triangles for part in parts])
    return _with_normals(triangles, np.concatenate([_face_colors(part) for part in parts]))


def _face_colors(part: Any) -> Array:
    visual, colors = part.visual, np.full((len(part.faces), 3), _UNPAINTED)
    if visual.kind in ("face", "vertex"):
        colors[:] = visual.face_colors[:, :3] / 255
    elif visual.kind == "texture" and visual.material.name != "material_0":  # trimesh's name for no material.
        colors[:] = visual.material.main_color[:3] / 255
    return colors


def _with_normals(triangles: Array, colors: Array) -> Mesh:
    """Each corner's normal is the mean over the faces that meet there at less than `CREASE`."""
    from scipy.sparse import csr_array

    corners, areas = triangles.reshape(-1, 3), np.repeat(_areas(triangles), 3, axis=0)
    _, places = _distinct(np.round(corners * (1e5 / np.ptp(corners, axis=0).max())))
    meets = csr_array((np.ones(len(places)), (np.arange(len(places)), places)))
    own, other = (meets @ meets.T).nonzero()
    flat = _unit(areas)
    smooth = (np.einsum("ij,ij->i", flat[own], flat[other]) > np.cos(CREASE)) | (own == other)
    normals, colors = _unit(_sums(own[smooth], areas[other[smooth]])), np.repeat(colors, 3, axis=0)
    first, kept = _distinct(np.c_[places, np.round(32 * normals), np.round(255 * colors)])
    return Mesh(corners[first], normals[first], colors[first], kept.reshape(-1, 3))


def _distinct(rows: Array) -> tuple[Indices, Indices]:
    """The index of one row of each kind, and each row's kind. Much faster than `np.unique(axis=0)`."""
    order = np.lexsort(rows.T)
    new = np.r_[True, np.diff(rows[order], axis=0).any(axis=1)]
    kinds = np.empty_like(order)
    kinds[order] = np.cumsum(new) - 1
    return order[new], kinds


def _sums(groups: Indices, rows: Array) -> Array:
    return np.stack([np.bincount(groups, column) for column in rows.T], axis=1)


def _areas(triangles: Array) -> Array:
    return np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])


def _unit(vectors: Array) -> Array:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-30)
