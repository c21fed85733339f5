"""A body from a URDF file, and its `parts`: what single joints of it move."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.errors import unknown
from gnpp.base.notes import note
from gnpp.geometry.poses import inverse, placed
from gnpp.geometry.shapes import Convex, Shape, union
from gnpp.kinematics.robot import Joint
from gnpp.scene.layout import BodyJoint
from gnpp.scene.reading import values
from gnpp.scene.reading.document import Entry
from gnpp.scene.reading.urdf import Urdf, read_urdf
from gnpp.scene.reading.urdf_shapes import MESH_MARGIN, pieces_of

_TURNS = np.linspace(0, 2 * np.pi, 12, endpoint=False)
_BALL = np.array([[np.cos(a) * np.cos(b), np.sin(a) * np.cos(b), np.sin(b)] for a in _TURNS[:6] for b in _TURNS])


class Solid(NamedTuple):
    """`pose` and `joint` are in the world. `mass` is 0 if the file states none."""

    shape: Shape
    links: dict[str, Shape]
    pose: Array
    mass: float
    joint: BodyJoint | None = None


def read_furniture(fields: dict[str, Entry], pose: Array, folder: Path) -> tuple[Solid, dict[str, Solid]]:
    """What stays put, and the parts by name. Joints that are no parts stay where they start."""
    urdf = read_urdf(values.file(fields["urdf"], folder), values.turn_to_z_up(fields))
    poses: dict[str, Array] = {name: pose @ own for name, own in urdf.poses().items()}
    moving = {name: joint for name, joint in urdf.joints.items() if joint.kind != Joint.FIXED}
    staying, parts = dict.fromkeys(urdf.links), {}
    for name, entry in fields["parts"].mapping().items() if "parts" in fields else ():
        if not (joint := moving.get(entry.text())):
            raise entry.error(f"{urdf.file.name} has an {unknown('moving joint', entry.text(), moving)}")
        if not staying.keys() >= set(links := urdf.below(joint.child)):
            raise entry.error(f"another part is on the joint '{joint.name}', or above or below it")
        staying = {link: None for link in staying if link not in links}
        zero = poses[joint.parent] @ joint.origin
        lower, upper = max(joint.lower, -np.pi), min(joint.upper, np.pi)
        turns = joint.kind == Joint.REVOLUTE
        mount = BodyJoint(zero, zero[:3, :3] @ joint.axis, lower, upper, zero[:3, 3] if turns else None)
        parts[name] = _solid(urdf, links, poses, poses[joint.child], entry)._replace(joint=mount)
    return _solid(urdf, staying, poses, pose, fields["urdf"]), parts


def _solid(urdf: Urdf, links: Iterable[str], poses: dict[str, Array], frame: Array, place: Entry) -> Solid:
    shapes, mass = {}, 0.0
    for name in links:
        link, offset = urdf.links[name], inverse(frame) @ poses[name]
        solids, mass = link.collisions or link.visuals, mass + link.inertial.mass
        if solids and not link.collisions:
            note(f"{urdf.file.name}: link '{name}' has no <collision>, so its visual shapes stand in")
        if len(solids) == 1 and solids[0].shape.kind == "box" and np.allclose(offset @ solids[0].pose, np.eye(4)):
            shapes[name] = solids[0].shape
        elif solids:
            hulls = [placed(offset, _corners(piece)) for solid in solids for piece in pieces_of(solid)]
            shapes[name] = union(hulls, not link.collisions or any(solid.shape.mesh for solid in solids))
    if not shapes:
        raise place.error("it has no link with a shape")
    first, *others = shapes.values()
    hulls = [piece.vertices for shape in shapes.values() for piece in shape.pieces]
    whole = union(hulls, any(shape.is_cut for shape in shapes.values())) if others else first
    return Solid(whole, shapes, frame, mass)


def _corners(piece: Convex) -> Array:
    """Without a simulator's skin, so that things can rest on it; and a ball as a polyhedron."""
    if piece.radius <= MESH_MARGIN:
        return piece.vertices
    return (piece.vertices[:, None] + piece.radius * _BALL).reshape(-1, 3)
