"""The <collision> and <visual> elements of a URDF link, as shapes and as convex pieces."""

from collections.abc import Iterator

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.errors import unknown
from gnpp.base.notes import note
from gnpp.geometry import shapes
from gnpp.geometry.meshes import hulls_of
from gnpp.geometry.poses import placed, pose_at
from gnpp.geometry.shapes import Convex, Shape
from gnpp.kinematics.robot import Visual
from gnpp.scene.reading.locating import locate
from gnpp.scene.reading.xml_tree import Element

MESH_MARGIN = 0.001  # PyBullet grows every hull by this much.
MAX_LINK_SIZE = 20.0


def origin_of(element: Element) -> Array:
    origin = element.first("origin")
    position = origin.numbers("xyz", 3, 0)
    if np.abs(position).max() > MAX_LINK_SIZE:
        raise origin.error(f"an offset of {np.abs(position).max():g} m; URDF lengths are metres, not millimetres")
    return pose_at(position, origin.numbers("rpy", 3, 0))


def roll_pitch_yaw(pose: Array) -> Array:
    """Yaw comes first and roll is taken from what it leaves, which stays exact at a pitch of 90°."""
    yaw = np.arctan2(pose[1, 0], pose[0, 0])
    forward, left = np.array([[np.cos(yaw), np.sin(yaw)], [-np.sin(yaw), np.cos(yaw)]]) @ pose[:2, :3]
    return np.array([np.arctan2(-left[2], left[1]), np.arctan2(-pose[2, 0], forward[0]), yaw])


def collisions_of(link: Element, turn: Array) -> tuple[tuple[Visual, ...], tuple[Convex, ...]]:
    """The link's collision shapes, and their pieces."""
    solids: list[Visual] = []
    pieces: list[Convex] = []
    for collision in link.all("collision"):
        try:
            shape = _shape(collision, turn)
        except FileNotFoundError as fault:
            raise collision.first("geometry").children[0].error(str(fault)) from None
        solid = Visual(shape, origin_of(collision), None)
        own = pieces_of(solid)
        if (size := size_of(own)) > MAX_LINK_SIZE:
            hint = '; a mesh in millimetres needs scale="0.001 0.001 0.001"' if shape.mesh else ""
            raise collision.error(f"link '{link.text('name')}' is {size:.0f} m across{hint}")
        if size > 0:  # A sphere of radius 0 only marks a frame.
            solids.append(solid)
            pieces += own
    return tuple(solids), tuple(pieces)


def pieces_of(solid: Visual) -> tuple[Convex, ...]:
    """In the link's frame."""
    shape, own = solid.shape, solid.shape.pieces
    if shape.mesh:
        own = tuple(Convex(hull * shape.scale @ shape.turn.T, MESH_MARGIN) for hull in hulls_of(shape.mesh))
    elif shape.kind == "cylinder" and shape.size.any():  # PyBullet makes a hull of it too.
        own = (Convex(own[0].vertices, MESH_MARGIN),)
    return tuple(Convex(placed(solid.pose, piece.vertices), piece.radius) for piece in own)


def size_of(pieces: tuple[Convex, ...]) -> float:
    return max((float(np.ptp(piece.vertices, axis=0).max()) + 2 * piece.radius for piece in pieces), default=0.0)


def visuals_of(link: Element, materials: dict[str | None, Element], turn: Array) -> tuple[Visual, ...]:
    visuals: list[Visual] = []
    for visual in link.all("visual"):
        material, color = visual.first("material"), None
        if material.all("color") and "name" in material.attributes:
            materials.setdefault(material.attributes["name"], material)
        elif not material.all("color"):
            material = materials.get(material.attributes.get("name"), material)
        if material.all("color"):
            red, green, blue, alpha = material.first("color").numbers("rgba", 4).clip(0, 1).tolist()
            color = (red, green, blue, alpha)
        try:
            visuals += _drawable(Visual(_shape(visual, turn), origin_of(visual), color))
        except FileNotFoundError:
            name = visual.first("geometry").children[0].text("filename")
            note(f"{visual.file.name}: the visual mesh '{name}' of link '{link.text('name')}' is missing, and left out")
    return tuple(visuals)


def _drawable(visual: Visual) -> Iterator[Visual]:
    """A capsule as a cylinder with a ball at each end; any other shape as it is, unless it has no size."""
    shape = visual.shape
    if shape.kind == "sphere" and len(shape.vertices) == 2:
        yield Visual(shapes.cylinder(shape.radius, 2 * shape.vertices[1, 2]), visual.pose, visual.color)
        for end in shape.vertices:
            yield Visual(shapes.sphere(shape.radius), visual.pose @ pose_at(end), visual.color)
    elif shape.mesh or shape.size.any():
        yield visual


def _shape(owner: Element, turn: Array) -> Shape:
    """A mesh is found but not read. A capsule is a sphere that is swept between two points."""
    if not owner.first("geometry").children:
        raise owner.error(f"<{owner.tag}> needs a <geometry> with a box, cylinder, capsule, sphere or mesh")
    element = owner.first("geometry").children[0]

    def lengths(attribute: str, count: int = 1) -> Array:
        values = element.numbers(attribute, count)
        if (values < 0).any():
            raise element.error(f"<{element.tag} {attribute}> is negative")
        return values

    match element.tag:
        case "box":
            return shapes.box(lengths("size", 3))
        case "sphere":
            return shapes.sphere(lengths("radius").item())
        case "cylinder":
            return shapes.cylinder(lengths("radius").item(), lengths("length").item())
        case "capsule" | "drake:capsule":
            radius, length = lengths("radius").item(), lengths("length").item()
            axis, volume = np.array([0, 0, length]), np.pi * radius**2 * (length + 4 / 3 * radius)
            return Shape("sphere", axis + 2 * radius, (Convex(np.array([-axis, axis]) / 2, radius),), volume)
        case "mesh":
            mesh = locate(element.text("filename"), element.file.parent)
            turn = turn if mesh.suffix.lower() == ".glb" else np.eye(3)
            return Shape("mesh", np.zeros(3), (), 0.0, mesh=mesh, scale=element.numbers("scale", 3, 1), turn=turn)
    raise element.error(unknown("geometry", element.tag, ["box", "cylinder", "capsule", "sphere", "mesh"]))
