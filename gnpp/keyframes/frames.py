"""Where things are at one keyframe, as chains of constant poses and variables, and what factors measure on them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from gnpp.base.arrays import Array
from gnpp.graph.factors import Cause, Variable
from gnpp.logic.facts import Atom
from gnpp.relations.relation import Relation


class Hold(NamedTuple):
    """`relation` makes `child` rigid with `parent`, because `atom` is true."""

    relation: Atom
    atom: Atom
    parent: str
    child: str


@dataclass(eq=False, slots=True)
class Frame:
    """The thing `name` at `pose`, or at the 7 numbers of `variable`, in `parent`; without one, in the world.

    `variables` and `causes` are those of the whole chain, and `label` tells its shape from any other.
    """

    name: str
    label: str
    variables: tuple[Variable, ...] = ()
    causes: tuple[Cause, ...] = ()
    parent: Frame | None = None
    pose: Array | None = None
    variable: Variable | None = None
    hold: Hold | None = None

    @property
    def chain(self) -> list[Frame]:
        return [*self.parent.chain, self] if self.parent else [self]

    @property
    def arm(self) -> ArmFrame | None:
        """The robot that the chain hangs from."""
        frame = self
        while frame.parent:
            frame = frame.parent
        return frame if isinstance(frame, ArmFrame) else None


@dataclass(eq=False, slots=True)
class ArmFrame(Frame):
    """A robot's tool. Without `joints`, only the links below its first joint are there; without `base`, it stands where
    it started. `grip` is the pose in the tool's frame of what its jaws are shut on. On a route, all of it is
    there, in a fixed `posture`."""

    joints: Variable | None = None
    base: Variable | None = None
    grip: Frame | None = None
    posture: Array | None = None


class Closure(NamedTuple):
    """At a switch, a body is at the same place by its old parent and by its new one."""

    before: Frame
    after: Frame


class Clearance(NamedTuple):
    """Two things, or a robot and itself, do not collide. `contact` is "", or how they are meant to touch."""

    first: Frame
    second: Frame
    contact: str


class RelationTerm(NamedTuple):
    relation: Relation
    frames: tuple[Frame, ...]


def frames_of(data: object) -> tuple[Frame, ...]:
    """Those that a factor with this `data` measures. `Equal` and `Ref` have none."""
    if isinstance(data, Clearance | Closure):
        return data[0], data[1]
    return data.frames if isinstance(data, RelationTerm) else ()
