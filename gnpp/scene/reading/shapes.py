"""The shape of a scene's body: a primitive or a mesh."""

from pathlib import Path

import numpy as np

from gnpp.base.arrays import Array
from gnpp.geometry import shapes
from gnpp.geometry.meshes import Triangles, cached_pieces
from gnpp.geometry.shapes import Convex, Shape
from gnpp.scene.reading import values
from gnpp.scene.reading.document import Entry

SHAPES = ("box", "cylinder", "sphere", "mesh")
MAX_MESH_SIZE = 30.0


def read_shape(entry: Entry, fields: dict[str, Entry], folder: Path) -> Shape:
    kinds = [kind for kind in SHAPES if kind in fields]
    if len(kinds) != 1:
        raise entry.error(f"a body needs exactly one of the keys {', '.join(SHAPES)}")
    given = fields[kinds[0]]
    for key, what in (("scale", "a scale"), ("up", "an up axis")):
        if key in fields and "mesh" not in fields:
            raise fields[key].error(f"only a `mesh` has {what}")
    match kinds[0]:
        case "mesh":
            return _mesh(given, fields.get("scale"), values.turn_to_z_up(fields), folder)
        case "box":
            return shapes.box(values.sizes(given, 3))
        case "sphere":
            return shapes.sphere(values.size(given.fields(["radius"])["radius"]))
    cylinder = given.fields(["radius", "length"])
    return shapes.cylinder(values.size(cylinder["radius"]), values.size(cylinder["length"]))


def _mesh(entry: Entry, scaling: Entry | None, turn: Array, folder: Path) -> Shape:
    file = values.file(entry, folder)
    scale = values.one_or_each(scaling, 3, least=1e-6, most=1e3) if scaling else np.ones(3)

    def measures_and_pieces(parts: list[Triangles]) -> list[Array]:
        from gnpp.geometry.decomposition import pieces_of
        from gnpp.geometry.triangles import surfaces_of

        parts = [(vertices * scale @ turn.T, faces) for vertices, faces in parts]
        extent = np.ptp(np.concatenate([vertices for vertices, _ in parts]), axis=0).max()
        if not 1e-3 <= extent <= MAX_MESH_SIZE:
            raise entry.error(f"the mesh is {extent:.3g} m across; one in millimetres needs `scale: 0.001`")
        surfaces = surfaces_of(parts)
        volumes, centroids = zip(*(surface.volume_and_centroid() for surface in surfaces))
        return [np.array([[sum(volumes), 0, 0], np.average(centroids, 0, volumes)]), *pieces_of(surfaces)]

    ((volume, _, _), centroid), *pieces = cached_pieces(
        file, f"weighed; cut {scale.tolist()} {turn.tolist()}", measures_and_pieces
    )
    low, high = np.concatenate(pieces).min(0), np.concatenate(pieces).max(0)
    convex = tuple(map(Convex, pieces))
    return Shape("mesh", high - low, convex, volume, (low + high) / 2, file, scale, centroid, turn, is_cut=True)
