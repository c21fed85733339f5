"""A scene's entry for a body, as a `Body`."""

from pathlib import Path

import numpy as np

from gnpp.base.arrays import Array
from gnpp.geometry import shapes
from gnpp.geometry.meshes import Triangles, cached_pieces
from gnpp.geometry.shapes import Convex, Shape
from gnpp.scene.layout import Body, BodyJoint
from gnpp.scene.reading import values
from gnpp.scene.reading.document import Entry

SHAPES = ("box", "cylinder", "sphere", "mesh")
DENSITY = 500.0
FRICTION = 0.8
MAX_MOVABLE_SIZE = 10.0
MAX_MESH_SIZE = 30.0
FIXED_COLOR = (0.78, 0.75, 0.7, 1.0)
MOVABLE_COLOR = (0.85, 0.65, 0.35, 1.0)


def read_body(name: str, entry: Entry, movable: bool, folder: Path) -> Body:
    """The pose of a body that is `held_by` a robot is still in the tool frame."""
    optional = [*SHAPES, "scale", "rpy", "color", "friction", *(["mass", "tip", "held_by", "slide"] if movable else [])]
    held = "held_by" in entry.mapping()
    fields = entry.fields([] if held else ["position"], [*optional, "position"])
    if held and "slide" in fields:
        raise entry.error("a body with `slide` needs its place in the world, so it cannot be `held_by` a robot")
    shape = _shape(entry, fields, folder)
    if movable and shape.size.max() >= MAX_MOVABLE_SIZE:
        raise entry.error(f"a movable body of {shape.size.max():g} m; {values.IN_METRES}")
    return Body(
        name=name,
        shape=shape,
        pose=values.pose(fields),
        movable=movable,
        color=values.color(fields["color"]) if "color" in fields else MOVABLE_COLOR if movable else FIXED_COLOR,
        mass=fields["mass"].number(above=0, least=1e-9, most=1e6) if "mass" in fields else DENSITY * shape.volume,
        friction=fields["friction"].number(least=0, most=100) if "friction" in fields else FRICTION,
        tip=values.lengths(fields["tip"], 3) if "tip" in fields else None,
        joint=_slide(fields["slide"], values.pose(fields)) if "slide" in fields else None,
    )


def _slide(entry: Entry, pose: Array) -> BodyJoint:
    fields = entry.fields(["axis", "range"])
    axis, (lower, upper) = values.lengths(fields["axis"], 3), values.interval(fields["range"])
    if np.linalg.norm(axis) < 1e-9:
        raise fields["axis"].error("a direction cannot be zero")
    if not lower <= 0 <= upper:
        raise fields["range"].error("it counts from where the body starts, so it must include 0")
    return BodyJoint(pose, pose[:3, :3] @ axis / np.linalg.norm(axis), lower, upper)


def _shape(entry: Entry, fields: dict[str, Entry], folder: Path) -> Shape:
    kinds = [kind for kind in SHAPES if kind in fields]
    if len(kinds) != 1:
        raise entry.error(f"a body needs exactly one of the keys {', '.join(SHAPES)}")
    given = fields[kinds[0]]
    if "scale" in fields and "mesh" not in fields:
        raise fields["scale"].error("only a `mesh` has a scale")
    match kinds[0]:
        case "mesh":
            return _mesh(given, fields.get("scale"), folder)
        case "box":
            return shapes.box(values.sizes(given, 3))
        case "sphere":
            return shapes.sphere(values.size(given.fields(["radius"])["radius"]))
    cylinder = given.fields(["radius", "length"])
    return shapes.cylinder(values.size(cylinder["radius"]), values.size(cylinder["length"]))


def _mesh(entry: Entry, scaling: Entry | None, folder: Path) -> Shape:
    file = values.file(entry, folder)
    scale = values.one_or_each(scaling, 3, least=1e-6, most=1e3) if scaling else np.ones(3)

    def measures_and_pieces(parts: list[Triangles]) -> list[Array]:
        from gnpp.geometry.decomposition import decompose, volume_and_centroid

        parts = [(vertices * scale, faces) for vertices, faces in parts]
        extent = np.ptp(np.concatenate([vertices for vertices, _ in parts]), axis=0).max()
        if not 1e-3 <= extent <= MAX_MESH_SIZE:
            raise entry.error(f"the mesh is {extent:.3g} m across; one in millimetres needs `scale: 0.001`")
        pieces = decompose(parts)
        volume, centroid = volume_and_centroid(pieces)
        return [np.array([[volume, 0, 0], centroid]), *pieces]

    (volume, centroid), *pieces = cached_pieces(file, f"decomposed {scale.tolist()}", measures_and_pieces)
    low, high = np.concatenate(pieces).min(0), np.concatenate(pieces).max(0)
    return Shape("mesh", high - low, tuple(map(Convex, pieces)), volume[0], (low + high) / 2, file, scale, centroid)
