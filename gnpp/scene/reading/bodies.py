"""A scene's entry for a body, as a `Body`."""

from pathlib import Path

from gnpp.base.arrays import Array
from gnpp.scene.layout import Body, BodyJoint, GivenGrasp
from gnpp.scene.reading import values
from gnpp.scene.reading.document import Entry
from gnpp.scene.reading.shapes import SHAPES, read_shape

DENSITY = 500.0
FRICTION = 0.8
MAX_MOVABLE_SIZE = 10.0
FIXED_COLOR = (0.78, 0.75, 0.7, 1.0)
MOVABLE_COLOR = (0.85, 0.65, 0.35, 1.0)


def read_body(name: str, entry: Entry, movable: bool, folder: Path) -> Body:
    """The pose of a body that is `held_by` a robot is still in the tool frame."""
    optional = [
        *SHAPES,
        "scale",
        "up",
        "rpy",
        "color",
        "friction",
        *(["mass", "tip", "held_by", "slide", "grasps"] if movable else []),
    ]
    held = "held_by" in entry.mapping()
    fields = entry.fields([] if held else ["position"], [*optional, "position"])
    if held and "slide" in fields:
        raise entry.error("a body with `slide` needs its place in the world, so it cannot be `held_by` a robot")
    shape = read_shape(entry, fields, folder)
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
        grasps=_grasps(fields["grasps"]) if "grasps" in fields else (),
        tip=values.lengths(fields["tip"], 3) if "tip" in fields else None,
        joint=_slide(fields["slide"], values.pose(fields)) if "slide" in fields else None,
    )


def _grasps(entry: Entry) -> tuple[GivenGrasp, ...]:
    given = [each.fields(["position"], ["rpy", "approach"]) for each in entry.items(of="grasps")]
    if not given:
        raise entry.error("the list is empty; leave the key out to have grasps found")
    return tuple(
        GivenGrasp(values.pose(each), values.direction(each["approach"]) if "approach" in each else None)
        for each in given
    )


def _slide(entry: Entry, pose: Array) -> BodyJoint:
    fields = entry.fields(["axis", "range"])
    axis, (lower, upper) = values.direction(fields["axis"]), values.interval(fields["range"])
    if not lower <= 0 <= upper:
        raise fields["range"].error("it counts from where the body starts, so it must include 0")
    return BodyJoint(pose, pose[:3, :3] @ axis, lower, upper)
