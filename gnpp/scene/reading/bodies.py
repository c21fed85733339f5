"""A scene's entry for a body, as a `Body`."""

import itertools
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from gnpp.base.arrays import Array
from gnpp.geometry.poses import inverse, motion_along, placed, pose_at
from gnpp.geometry.shapes import Convex
from gnpp.scene.layout import Body, BodyJoint, GivenGrasp
from gnpp.scene.reading import values
from gnpp.scene.reading.cloud_files import read_points
from gnpp.scene.reading.document import Entry
from gnpp.scene.reading.furniture import Solid, read_furniture
from gnpp.scene.reading.shapes import SHAPES, read_shape

DENSITY = 500.0
FRICTION = 0.8
POINT_RADIUS = 0.005
MAX_MOVABLE_SIZE = 10.0
FIXED_COLOR = (0.78, 0.75, 0.7, 1.0)
MOVABLE_COLOR = (0.85, 0.65, 0.35, 1.0)
ZONE_COLOR = (0.9, 0.3, 0.2, 0.15)
_PLACINGS = ("slide", "hinge", "held_by", "drop_onto")
_SUNK = 0.005


def read_bodies(name: str, entry: Entry, movable: bool, folder: Path) -> list[Body]:
    """The body, and then its parts. The pose of one that is `held_by` a robot is still in the tool frame."""
    given = entry.mapping()
    own = ["mass", "tip", "held_by", "slide", "hinge", "grasps", "upright"] if movable else ["parts"]
    optional = [*SHAPES, "urdf", "scale", "up", "position", "rpy", "drop_onto", "color", "friction", *own]
    fields = entry.fields([] if "held_by" in given else ["position"], optional if movable else [*optional, "points"])
    for first, second in itertools.combinations([key for key in _PLACINGS if key in fields], 2):
        raise entry.error(f"a body with `{first}` needs its place in the world, so it cannot have `{second}` too")
    pose = values.pose(fields) if "drop_onto" not in fields else _above(fields)
    if "urdf" in fields:
        if other := next((key for key in (*SHAPES, "scale") if key in fields), None):
            raise fields[other].error("a body from a `urdf` has its shapes and their sizes from that file")
        solid, parts = read_furniture(fields, pose, folder)
    elif "parts" in fields:
        raise fields["parts"].error("only a body from a `urdf` has parts")
    else:
        solid, parts = Solid(read_shape(entry, fields, folder), {}, pose, 0.0), {}
    if movable and solid.shape.size.max() >= MAX_MOVABLE_SIZE:
        raise entry.error(f"a movable body of {solid.shape.size.max():g} m; {values.IN_METRES}")
    body = replace(
        _body(name, solid, movable, fields),
        grasps=_grasps(fields["grasps"]) if "grasps" in fields else (),
        tip=values.lengths(fields["tip"], 3) if "tip" in fields else None,
        joint=next((_joint(fields[key], key == "hinge", pose) for key in ("slide", "hinge") if key in fields), None),
        upright=fields["upright"].number(least=0.02, most=np.pi) if "upright" in fields else None,
    )
    if "mass" in fields:
        body = replace(body, mass=fields["mass"].number(above=0, least=1e-9, most=1e6))
    return [body, *(replace(_body(part, parts[part], True, fields), belongs_to=name) for part in parts)]


def read_cloud(name: str, entry: Entry, folder: Path, known: Iterable[Convex]) -> Body:
    """`known` are the solids, in the world, that the camera may have seen too."""
    from gnpp.geometry.clouds import away_from, cover

    fields = entry.fields(["points"], ["radius", "leave_out", "scale", "position", "rpy", "color", "friction"])
    file, pose = values.file(fields["points"], folder), values.pose(fields)
    points = read_points(file) * (fields["scale"].number(least=1e-6, most=1e3) if "scale" in fields else 1)
    if np.abs(points).max() > values.MAX_LENGTH:
        raise entry.error(f"a point is {np.abs(points).max():.3g} m away; a cloud in millimetres needs `scale: 0.001`")
    if "leave_out" in fields:
        points = away_from(placed(pose, points), known, fields["leave_out"].number(least=0, most=1))
        if not len(points := placed(inverse(pose), points)):
            raise fields["leave_out"].error(f"this leaves no point of {file.name}")
    radius = fields["radius"].number(least=0, most=1) if "radius" in fields else POINT_RADIUS
    return _body(name, Solid(cover(points, radius), {}, pose, 0.0), False, fields)


def read_zone(name: str, entry: Entry, folder: Path) -> Body:
    fields = entry.fields(["position"], [*SHAPES, "scale", "up", "rpy"])
    solid = Solid(read_shape(entry, fields, folder), {}, values.pose(fields), 0.0)
    return replace(_body(name, solid, False, fields), color=ZONE_COLOR, is_zone=True)


def dropped(body: Body, below: Body, place: Entry) -> Body:
    """Turned onto the nearest side that it stands on, and lowered until it meets `below`."""
    from gnpp.geometry.contact import base_of
    from gnpp.geometry.level import columns
    from gnpp.geometry.stances import stances_of

    pose, up = body.pose.copy(), body.pose[2, :3]
    if body.shape.kind == "box":
        ups = np.vstack([np.eye(3), -np.eye(3)])
    else:
        ups = np.array([stance.frame[:3, 2] for stance in stances_of(body.shape, tuple(up.tolist()))])
    leaning = pose[:3, :3] @ ups[(ups @ up).argmax()]
    if (sine := np.linalg.norm(axis := np.cross(leaning, (0, 0, 1)))) > 1e-9:
        pose[:3, :3] = motion_along(axis / sine, np.arctan2(sine, leaning[2]), True)[:3, :3] @ pose[:3, :3]
    base, bottom = base_of(body.shape, pose)
    pieces = [Convex(placed(below.pose, piece.vertices), piece.radius) for piece in below.shape.pieces]
    tops = columns(pieces, np.vstack([base, base.mean(0)]))[1]
    if not len(tops := tops[np.isfinite(tops) & (tops < max(pose[2, 3], bottom) + _SUNK)]):
        raise place.error(f"{below.name} is not under {body.name}")
    pose[2, 3] += tops.max() - bottom
    return replace(body, pose=pose)


def _above(fields: dict[str, Entry]) -> Array:
    """A body that is dropped needs no height."""
    if len(fields["position"].items(of="numbers")) != 2:
        return values.pose(fields)
    return pose_at((*values.lengths(fields["position"], 2), values.MAX_LENGTH), values.angles(fields))


def _body(name: str, solid: Solid, movable: bool, fields: dict[str, Entry]) -> Body:
    return Body(
        name=name,
        shape=solid.shape,
        pose=solid.pose,
        movable=movable,
        color=values.color(fields["color"]) if "color" in fields else MOVABLE_COLOR if movable else FIXED_COLOR,
        mass=solid.mass or DENSITY * solid.shape.volume,
        friction=fields["friction"].number(least=0, most=100) if "friction" in fields else FRICTION,
        joint=solid.joint,
        links=solid.links,
    )


def _grasps(entry: Entry) -> tuple[GivenGrasp, ...]:
    given = [each.fields(["position"], ["rpy", "approach"]) for each in entry.items(of="grasps")]
    if not given:
        raise entry.error("the list is empty; leave the key out to have grasps found")
    return tuple(
        GivenGrasp(values.pose(each), values.direction(each["approach"]) if "approach" in each else None)
        for each in given
    )


def _joint(entry: Entry, turns: bool, pose: Array) -> BodyJoint:
    fields = entry.fields(["axis", *["point"] * turns, "range"])
    axis, (lower, upper) = values.direction(fields["axis"]), values.interval(fields["range"])
    if not lower <= 0 <= upper:
        raise fields["range"].error("it counts from where the body starts, so it must include 0")
    if turns and upper - lower > 2 * np.pi:
        raise fields["range"].error("angles are in radians, and a hinge turns once at most")
    point = placed(pose, values.lengths(fields["point"], 3)[None])[0] if turns else None
    return BodyJoint(pose, pose[:3, :3] @ axis, lower, upper, point)
