"""A scene once it is read and checked: what planning, checking and drawing work from. Names are in lower case."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from gnpp.base.arrays import Array
from gnpp.geometry.shapes import Shape
from gnpp.kinematics.robot import Robot
from gnpp.logic.facts import Atom


@dataclass(frozen=True, eq=False)
class Slide:
    """A rail along the world's unit vector `axis`, from `lower` to `upper` metres past the body's start."""

    axis: Array
    lower: float
    upper: float


@dataclass(frozen=True, eq=False)
class Body:
    """`pose` is a 4 x 4 matrix, as every pose here is."""

    name: str
    shape: Shape
    pose: Array
    movable: bool
    color: tuple[float, float, float, float]
    mass: float
    friction: float
    tip: Array | None = None
    slide: Slide | None = None


@dataclass(frozen=True, eq=False)
class Region:
    """A rectangle on the top face of `body`, along that body's two level axes and from the centre of the face.

    The top face is that of the bounding box. The rectangle lies `depth` below it, as the floor of a bin does.
    """

    name: str
    body: str
    size: Array
    center: Array
    depth: float = 0.0


@dataclass(frozen=True)
class Binding:
    """While `atom` is true, `relation` holds. Words that begin with `?` are variables."""

    atom: Atom
    relation: Atom
    line: int | None = None


@dataclass(frozen=True, eq=False)
class Layout:
    """`lines` gives the line of `file` on which each name is defined, for messages."""

    robots: dict[str, Robot]
    bodies: dict[str, Body]
    regions: dict[str, Region]
    targets: dict[str, Array]
    bindings: tuple[Binding, ...]
    may_touch: frozenset[frozenset[str]]
    clearance: float
    speed_scale: float
    file: Path | None
    lines: dict[str, int]

    @property
    def movable(self) -> list[str]:
        return [name for name, body in self.bodies.items() if body.movable]

    def body_of(self, support: str) -> str:
        return self.regions[support].body if support in self.regions else support
