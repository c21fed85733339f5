"""Robots and bodies as PyBullet multibodies.

Each is written out as a plain URDF of the very pieces that the planner used, so nothing depends on what PyBullet makes
of the user's own files: it knows neither mimic joints nor `package://` paths.
"""

import hashlib
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.bullet import Client, silenced
from gnpp.base.errors import InputError
from gnpp.geometry.poses import frame_of, placed, to_rows
from gnpp.geometry.shapes import Convex
from gnpp.kinematics.robot import Inertial, Joint, Link
from gnpp.scene.layout import Body
from gnpp.scene.reading.urdf_shapes import roll_pitch_yaw

HULL_MARGIN = 0.001
"""What PyBullet adds around every hull."""

MOST_LINKS = 126
"""Of one multibody, beside its base."""

UNSTATED_MASS = 1.0
LEAST_MASS = 0.01
_DENSITY = 2000.0
_JOINT_TYPES = {Joint.FIXED: "fixed", Joint.REVOLUTE: "continuous", Joint.PRISMATIC: "prismatic"}


def load_robot(
    bullet: Client, links: Sequence[Link], folder: Path, apart: Collection[int] = ()
) -> tuple[int, list[int]]:
    """The multibody, and PyBullet's number for each of `links`. Those that are fused share a number."""
    places = list(range(len(links)))
    if len(links) > MOST_LINKS:
        links, places = _fused(links, apart)
    if len(links) > MOST_LINKS:
        raise InputError(f"a robot with {len(links)} moving links cannot be simulated; the limit is {MOST_LINKS}")
    text = _link("world", 0, np.zeros(3), [])
    for index, link in enumerate(links):
        mass, centre = _mass_and_centre(link)
        text += _link(str(index), mass, centre, (_hull(piece, folder) for piece in link.pieces))
        row = to_rows(link.origin)
        text += (
            f'<joint name="{index}" type="{_JOINT_TYPES[link.joint]}">'
            f'<parent link="{link.parent if link.parent >= 0 else "world"}"/><child link="{index}"/>'
            f'<origin xyz="{_words(row[:3])}" rpy="{_words(roll_pitch_yaw(link.origin))}"/>'
            f'<axis xyz="{_words(link.axis)}"/><limit lower="1" upper="-1" effort="0" velocity="0"/></joint>'
        )
    body = _load(bullet, text, np.eye(4), True, folder)
    names = [int(bullet.getJointInfo(body, number)[1]) for number in range(len(links))]
    return body, np.argsort(names)[places].tolist()


def _fused(links: Sequence[Link], apart: Collection[int]) -> tuple[list[Link], list[int]]:
    """Each fixed link, but for those to keep `apart`, as a part of its parent; and where each of `links` went."""
    kept: list[Link] = []
    places: list[int] = []
    within: list[Array] = []
    for index, link in enumerate(links):
        parent, origin = (
            (-1, link.origin) if link.parent < 0 else (places[link.parent], within[link.parent] @ link.origin)
        )
        if link.joint != Joint.FIXED or parent < 0 or index in apart:
            places.append(len(kept))
            within.append(np.eye(4))
            kept.append(replace(link, parent=parent, origin=origin))
            continue
        (held, centre), (added, own) = _mass_and_centre(kept[parent]), _mass_and_centre(link)
        centre = (held * centre + added * placed(origin, own[None])[0]) / (held + added)
        pieces = (*kept[parent].pieces, *(Convex(placed(origin, p.vertices), p.radius) for p in link.pieces))
        kept[parent] = replace(kept[parent], pieces=pieces, inertial=Inertial(held + added, centre))
        places.append(parent)
        within.append(origin)
    return kept, places


def load_body(bullet: Client, body: Body, folder: Path) -> int:
    shape = body.shape
    primitives = {
        "box": f'<box size="{_words(shape.size)}"/>',
        "cylinder": f'<cylinder radius="{shape.size[0] / 2}" length="{shape.size[2]}"/>',
    }
    if shape.kind in primitives:
        solids = [f"<geometry>{primitives[shape.kind]}</geometry>"]
    else:
        solids = [_hull(piece, folder) for piece in shape.pieces]
    text = _link("body", body.mass * body.movable, shape.centroid, solids)
    return _load(bullet, text, body.pose, not body.movable, folder)


def _load(bullet: Client, links: str, pose: Array, fixed: bool, folder: Path) -> int:
    path, row = folder / "model.urdf", to_rows(pose)
    path.write_text(f'<robot name="model">{links}</robot>'.replace("><", ">\n<"))  # PyBullet cuts long lines.
    flags = bullet.URDF_IGNORE_VISUAL_SHAPES | bullet.URDF_USE_IMPLICIT_CYLINDER
    with silenced():
        return int(bullet.loadURDF(str(path), row[:3], row[3:], useFixedBase=fixed, flags=flags))


def _mass_and_centre(link: Link) -> tuple[float, Array]:
    if link.inertial.mass or not link.pieces:
        return max(link.inertial.mass, LEAST_MASS), link.inertial.center
    vertices, mass = np.concatenate([piece.vertices for piece in link.pieces]), UNSTATED_MASS
    if link.joint == Joint.FIXED:  # A cover or a sensor, of which an arm may have dozens.
        volume = np.prod(np.ptp(vertices, axis=0) + 2 * link.pieces[0].radius)
        mass = float(np.clip(_DENSITY * volume, LEAST_MASS, UNSTATED_MASS))
    return mass, vertices.mean(axis=0)


def _link(name: str, mass: float, centre: Array, solids: Iterable[str]) -> str:
    """PyBullet derives the inertia from the solids. That is steadier than URDFs' own, which are often placeholders."""
    inertial = f'<origin xyz="{_words(centre)}"/><mass value="{mass}"/>'
    inertial += '<inertia ixx="1e-4" iyy="1e-4" izz="1e-4" ixy="0" ixz="0" iyz="0"/>'
    collisions = "".join(f"<collision>{solid}</collision>" for solid in solids)
    return f'<link name="{name}"><inertial>{inertial}</inertial>{collisions}</link>'


def _hull(piece: Convex, folder: Path) -> str:
    vertices = piece.vertices
    if len(vertices) == 1:
        return f'<origin xyz="{_words(vertices[0])}"/><geometry><sphere radius="{piece.radius}"/></geometry>'
    if len(vertices) == 2 and (length := np.linalg.norm(axis := vertices[1] - vertices[0])) > 0:
        rpy = roll_pitch_yaw(frame_of(np.eye(3)[np.abs(axis).argmin()], axis))
        origin = f'<origin xyz="{_words(vertices.mean(axis=0))}" rpy="{_words(rpy)}"/>'
        return f'{origin}<geometry><capsule radius="{piece.radius}" length="{length}"/></geometry>'
    centre, half = (vertices.max(axis=0) + vertices.min(axis=0)) / 2, np.ptp(vertices, axis=0) / 2 + 1e-9
    vertices = centre + (vertices - centre) * np.maximum(1 + (piece.radius - HULL_MARGIN) / half, 0.1)
    text = "".join(f"v {_words(vertex)}\n" for vertex in vertices)
    text += "".join(f"f 1 {index} {index + 1}\n" for index in range(2, len(vertices)))  # Any faces do for a hull.
    path = folder / f"{hashlib.sha256(text.encode()).hexdigest()[:24]}.obj"
    path.write_text(text)
    return f'<geometry><mesh filename="{path.name}"/></geometry>'


def _words(numbers: Array) -> str:
    return " ".join(f"{number:.9f}" for number in numbers)
