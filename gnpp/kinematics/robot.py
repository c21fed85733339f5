"""A robot as the planner sees it: a tree of links, moved by one configuration vector."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import IntEnum
from pathlib import Path

import numpy as np

from gnpp.base.arrays import Array
from gnpp.geometry.shapes import Convex, Shape

BASE_JOINTS = ("base_x", "base_y", "base_yaw")
JAW_SLACK = 0.004
"""At a keyframe, each finger has room to open this far from the body that it grips."""


class Joint(IntEnum):
    FIXED = 0
    REVOLUTE = 1
    PRISMATIC = 2


@dataclass(frozen=True, eq=False)
class Visual:
    """Something to draw, at `pose` in its link's frame. A mesh's `shape` has no pieces."""

    shape: Shape
    pose: Array
    color: tuple[float, float, float, float] | None


@dataclass(frozen=True, eq=False)
class Inertial:
    """`inertia` (3, 3) is about the centre of mass, along the link's axes. All is zero where the URDF says nothing."""

    mass: float = 0.0
    center: Array = field(default_factory=lambda: np.zeros(3))
    inertia: Array = field(default_factory=lambda: np.zeros((3, 3)))


@dataclass(frozen=True, eq=False)
class Link:
    """A link's pose is its parent's, times `origin`, moved along or about `axis` by `factor * q[driver] + offset`.

    Mimic joints share their leader's `driver`. Joints that the planner does not move are FIXED, with `driver` -1.
    `depth` counts the arm joints between the robot's base and this link.
    `effort` is its joint's greatest force or torque. An `assumed` link has solids that its file does not state in this
    place: they are its visual shapes, or a joint above it was moved from 0 into its limits.
    """

    name: str
    parent: int
    origin: Array
    joint: Joint
    axis: Array
    driver: int
    factor: float
    offset: float
    depth: int
    pieces: tuple[Convex, ...]
    visuals: tuple[Visual, ...]
    inertial: Inertial = field(default_factory=Inertial)
    effort: float = np.inf
    assumed: bool = False


@dataclass(frozen=True, eq=False)
class MotionLimits:
    """What the hardware accepts, for each joint; infinite where there is no limit. `tool_speed` is the tool point's."""

    speed: Array
    acceleration: Array
    jerk: Array
    torque: Array
    tool_speed: float


@dataclass(frozen=True, eq=False)
class Robot:
    """One arm in a scene.

    A configuration lists `joints`: the base's three if it is mobile, the arm's, then the gripper's if it has fingers.
    `links` has parents before children, and the first one's parent (-1) is the world, so a fixed arm's mount is part of
    its first `origin`. A mobile base is three more links (x, y, yaw) in front of the URDF's; the third is the platform.
    The last link, `tool`, is the tool frame: at the tool point, approaching along z.
    `opened` is the gripper joint's value when it is open. That is its start too, unless it starts with a body.
    A valid solution keeps `speed`. `prefix` goes before the joints' names in an export.
    A `differential` base moves only along its own x axis, and turns on the spot.
    `flaws` are causes for which nothing can be planned, though the scene loads and its stored solutions open.
    An arm that is `part_of` another's machine has the shared links as bare frames; their solids are the other's.
    `untested` has the pairs of links, by name, that an SRDF excuses from collision tests.
    We hold still, though the scene does not ask for it, the `shared` joints, which carry other arms too, and the `idle`
    ones, which move neither the tool nor the jaws.
    """

    name: str
    urdf: Path
    mount: Array
    links: tuple[Link, ...]
    joints: tuple[str, ...]
    lower: Array
    upper: Array
    speed: Array
    limits: MotionLimits
    start: Array
    final: Array | None
    mobile: bool
    fingers: tuple[int, ...]
    opened: float = 0.0
    prefix: str = ""
    differential: bool = False
    flaws: tuple[str, ...] = ()
    part_of: str | None = None
    untested: frozenset[frozenset[str]] = frozenset()
    shared: tuple[str, ...] = ()
    idle: tuple[str, ...] = ()

    @property
    def machine(self) -> str:
        """The same for all arms of one machine."""
        return self.part_of or self.name

    @property
    def tool(self) -> int:
        return len(self.links) - 1

    @property
    def arm(self) -> slice:
        """Where the arm's joints stand in a configuration."""
        return slice(3 * self.mobile, len(self.joints) - bool(self.fingers))
