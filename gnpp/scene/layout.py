"""A scene once it is read and checked: what planning, checking and drawing work from. Names are in lower case."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gnpp.base.arrays import Array
from gnpp.geometry.poses import inverse, motion_along, pose_at, to_rows
from gnpp.geometry.shapes import Shape
from gnpp.kinematics.robot import Robot
from gnpp.logic.facts import Atom
from gnpp.logic.pddl.lifted import Condition


@dataclass(frozen=True, eq=False)
class BodyJoint:
    """A joint between the world and a body. At the value 0 the body is at the pose `zero`.

    It turns about the world's unit vector `axis` through `point`, or without a `point` slides along it.
    """

    zero: Array
    axis: Array
    lower: float
    upper: float
    point: Array | None = None

    def pose_at(self, values: Array | float) -> Array:
        """(...) -> (..., 4, 4)."""
        pivot = pose_at((0, 0, 0) if self.point is None else self.point)
        return pivot @ motion_along(self.axis, values, self.point is not None) @ inverse(pivot) @ self.zero

    def value_at(self, poses: Array) -> Array:
        """The values within the limits that come nearest to `poses`."""
        if self.point is None:
            return np.clip((poses - self.zero)[..., :3, 3] @ self.axis, self.lower, self.upper)
        middle = (self.lower + self.upper) / 2
        turn = to_rows(poses @ inverse(self.pose_at(middle)))
        angle = 2 * np.arctan2(turn[..., 3:6] @ self.axis, turn[..., 6])
        return np.clip(middle + (angle + np.pi) % (2 * np.pi) - np.pi, self.lower, self.upper)


@dataclass(frozen=True, eq=False)
class GivenGrasp:
    """The tool point's `pose` in the body's frame, approaching along z with jaws that close along y.

    `approach` is the direction of the last stretch of the way in, in that pose's own frame.
    """

    pose: Array
    approach: Array | None = None


@dataclass(frozen=True, eq=False)
class Body:
    """`pose` is a 4 x 4 matrix, as every pose here is. One from a URDF file has its `links`, each in the body's frame.

    A part names the body that it `belongs_to`. `upright` is the most that it may ever be tilted from how it starts.
    A zone is empty space, which only a relation keeps a robot out of.
    """

    name: str
    shape: Shape
    pose: Array
    movable: bool
    color: tuple[float, float, float, float]
    mass: float
    friction: float
    tip: Array | None = None
    joint: BodyJoint | None = None
    grasps: tuple[GivenGrasp, ...] = ()
    links: dict[str, Shape] = field(default_factory=dict)
    belongs_to: str | None = None
    upright: float | None = None
    held_by: str | None = None
    is_zone: bool = False


class JointRange(NamedTuple):
    """A target that `body` is on while its joint is between these values."""

    body: str
    lower: float
    upper: float


@dataclass(frozen=True, eq=False)
class Region:
    """A rectangle over `body`, or over its `link`, along the two level axes and from the middle of its bounding box.

    It means the surface that is seen from above, or the one that lies `depth` below the top of that box.
    """

    name: str
    body: str
    size: Array
    center: Array
    depth: float | None = None
    link: Shape | None = None


@dataclass(frozen=True)
class Binding:
    """While `atom` is true, `relation` holds. Words that begin with `?` are variables."""

    atom: Atom
    relation: Atom
    line: int | None = None


@dataclass(frozen=True, eq=False)
class Layout:
    """`lines` gives the line of `file` on which each name is defined, and for "" that of the goal.

    `notes` tell the user what was assumed while reading. A target that is among the `ranges` has the pose for the
    middle of its range. `approaches` has the directions, in the world, in which bodies enter some targets.
    One among the `postures` is where a robot's tool is when its arm has the given joint values.
    `goal` is what a scene without PDDL asks for, in relations. `durations` has the seconds that some actions last.
    """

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
    notes: tuple[str, ...] = ()
    ranges: dict[str, JointRange] = field(default_factory=dict)
    approaches: dict[str, Array] = field(default_factory=dict)
    postures: dict[str, tuple[str, Array]] = field(default_factory=dict)
    goal: Condition | None = None
    durations: dict[str, float] = field(default_factory=dict)

    @property
    def movable(self) -> list[str]:
        return [name for name, body in self.bodies.items() if body.movable]

    def body_of(self, support: str) -> str:
        return self.regions[support].body if support in self.regions else support

    def nearest_on(self, target: str, poses: Array) -> Array:
        """The poses that the target allows and that come nearest to `poses`."""
        if not (span := self.ranges.get(target)):
            return self.targets[target]
        joint = self.bodies[span.body].joint
        assert joint
        return joint.pose_at(np.clip(joint.value_at(poses), span.lower, span.upper))
