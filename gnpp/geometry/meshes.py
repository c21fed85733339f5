"""Mesh files as convex pieces. Pieces are cached by the file's content, so that a second load needs no mesh library."""

import functools
import hashlib
import io
import itertools
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from gnpp.base.arrays import Array, Indices
from gnpp.base.errors import InputError
from gnpp.base.files import read_cached, write_cached
from gnpp.base.notes import under_way

MAX_MESH_BYTES = 128 * 2**20
SUFFIXES = (".obj", ".stl", ".dae", ".ply", ".glb")
_CACHE_VERSION = 2
_SLOW_BYTES = 100_000
_STL_RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])

Triangles = tuple[Array, Indices]


def hulls_of(file: Path) -> tuple[Array, ...]:
    """The vertices of one convex hull per object of an OBJ file, or of one for any other file, as PyBullet has it."""
    return cached_pieces(file, "hulls", lambda parts: [hull_vertices(vertices) for vertices, _ in parts])


def cached_pieces(file: Path, method: str, compute: Callable[[list[Triangles]], list[Array]]) -> tuple[Array, ...]:
    """Arrays (k, 3) that `compute` makes of the file's objects. `method` must tell apart all that they depend on."""
    data = _content(file)
    key = "mesh-" + hashlib.sha256(f"{_CACHE_VERSION} {method} {file.suffix.lower()} ".encode() + data).hexdigest()

    def read_and_compute() -> list[Array]:
        if len(data) > _SLOW_BYTES:
            under_way(f"preparing the mesh {file.name}; later runs take it from the cache")
        return compute(_parts(file, data))

    return cached_arrays(key, read_and_compute)


def cached_arrays(key: str, compute: Callable[[], list[Array]]) -> tuple[Array, ...]:
    """One or more arrays (k, 3), from the cache's file `key` if it is whole."""
    try:
        return _stored(key)
    except ValueError:
        pieces = compute()
    numbers = np.concatenate([[len(pieces)], [len(piece) for piece in pieces], *(piece.ravel() for piece in pieces)])
    payload = numbers.astype("<f8").tobytes()
    write_cached(key, hashlib.sha256(payload).digest() + payload)
    return tuple(pieces)


def triangles_in(file: Path) -> Array:
    """(t, 3, 3), as the file has them."""
    return np.concatenate([vertices[faces] for vertices, faces in _parts(file, _content(file))])


def hull_vertices(points: Array) -> Array:
    from scipy.spatial import ConvexHull, QhullError

    points = np.unique(points, axis=0)
    if len(points) <= 4:
        return points
    try:
        return points[ConvexHull(points).vertices]
    except QhullError:  # They lie in a plane.
        return points[ConvexHull(points, qhull_options="QJ").vertices]


@functools.lru_cache(maxsize=1024)
def _stored(key: str) -> tuple[Array, ...]:
    data = read_cached(key) or b""
    if hashlib.sha256(data[32:]).digest() != data[:32]:
        raise ValueError("missing or damaged")
    numbers = np.frombuffer(data[32:], "<f8")
    first = 1 + int(numbers[0])
    return tuple(np.split(numbers[first:].reshape(-1, 3), np.cumsum(numbers[1:first].astype(int))[:-1]))


def _content(file: Path) -> bytes:
    if file.suffix.lower() not in SUFFIXES:
        raise InputError(f"is not in a supported mesh format: {', '.join(SUFFIXES)}", file)
    try:
        if file.stat().st_size > MAX_MESH_BYTES:
            raise InputError(f"is larger than the limit of {MAX_MESH_BYTES // 2**20} MiB", file)
        return file.read_bytes()
    except OSError as fault:
        raise InputError(f"cannot be read: {fault.strerror}", file) from None


def _parts(file: Path, data: bytes) -> list[Triangles]:
    if data.startswith(b"version https://git-lfs"):
        raise InputError("is a Git LFS pointer, not a mesh; fetch it with `git lfs pull`", file)
    parts = _obj_parts(file, data) if file.suffix.lower() == ".obj" else _other_parts(file, data)
    if not parts:
        raise InputError("holds no triangles", file)
    if not all((np.abs(vertices) < 1e9).all() for vertices, _ in parts):
        raise InputError("has a vertex that is not finite", file)
    return parts


def _obj_parts(file: Path, data: bytes) -> list[Triangles]:
    """trimesh splits an OBJ file by material; collision pieces follow its `o` and `g` lines."""
    vertices: list[tuple[float, ...]] = []
    groups: list[list[tuple[int, int, int]]] = [[]]
    for number, line in enumerate(data.removeprefix(b"\xef\xbb\xbf").splitlines(), 1):
        kind, *words = line.partition(b"#")[0].split() or [b""]
        try:
            if kind == b"v":
                vertices.append((float(words[0]), float(words[1]), float(words[2])))
            elif kind == b"f":
                given = [int(word.partition(b"/")[0]) for word in words]
                corners = [index - 1 if index > 0 else len(vertices) + index for index in given]
                if not all(0 <= corner < len(vertices) for corner in corners):
                    raise IndexError
                groups[-1] += [(corners[0], *pair) for pair in itertools.pairwise(corners[1:])]
            elif kind in (b"o", b"g"):
                groups.append([])
        except (ValueError, IndexError):
            raise InputError(f"has a damaged {'vertex' if kind == b'v' else 'face'}", file, number) from None
    points = np.array(vertices)
    used = [np.unique(np.array(faces), return_inverse=True) for faces in groups if faces]
    return [(points[indices], faces.reshape(-1, 3)) for indices, faces in used]


def _bare_collada(data: bytes) -> bytes:
    """Without materials: the reader silently drops a part whose material is missing. Raises if a part itself is."""
    import collada

    data = re.sub(rb"(?s)<bind_material\b.*?</bind_material>", b"", data)
    tolerated = [collada.common.DaeError]
    for error in collada.Collada(io.BytesIO(data), ignore=tolerated).errors:
        if re.search("Geometry|Node|instance_", str(error)) and isinstance(error, collada.common.DaeBrokenRefError):
            raise error
    return data


def _other_parts(file: Path, data: bytes) -> list[Triangles]:
    kind, count = file.suffix.lower()[1:], int.from_bytes(data[80:84], "little")
    if kind == "stl" and count and len(data) == 84 + 50 * count:  # Binary, which saves importing trimesh.
        corners = np.frombuffer(data, _STL_RECORD, offset=84)["corners"].reshape(-1, 3).astype(float)
        return [(corners, np.arange(3 * count).reshape(-1, 3))]
    import trimesh

    try:
        data = _bare_collada(data) if kind == "dae" else data
        scene = trimesh.load_scene(io.BytesIO(data), file_type=kind, skip_materials=True, process=False)
        mesh = scene.to_mesh()
        # Only COLLADA states a unit. Its up axis is ignored, as ROS ignores it.
        unit = trimesh.units.unit_conversion(scene.units, "meters") if kind == "dae" and scene.units else 1.0
    except Exception as fault:  # trimesh's readers raise whatever a damaged file happens to cause.
        raise InputError(f"is not a readable {kind.upper()} mesh: {fault}", file) from None
    return [(np.array(mesh.vertices) * unit, np.array(mesh.faces))] if len(mesh.faces) else []
