"""Where things are at one keyframe, as chains of constant poses and variables, and what factors measure on them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gnpp.base.arrays import Array
from gnpp.graph.factors import Cause, Variable
from gnpp.keyframes.constants import Constant, Linkage, SceneConstants
from gnpp.keyframes.margins import PairTable
from gnpp.relations.base import GroundRelation
from gnpp.relations.formula import Formula
from gnpp.relations.mode import Hold

ORIGIN = Constant((), np.eye(4))
ON_ROUTE = "on its route"
"""The label of a robot that is all there, in a fixed posture."""


@dataclass(eq=False, slots=True)
class Frame:
    """The thing `name` at `pose`, or at the 7 numbers of `variable`, in `parent`; without one, in the world.

    `variables` and `causes` are those of the whole chain, and `label` tells its shape from any other. `premises` are
    what decided those. A valid solution may have it off by its `play`.
    """

    name: str
    label: str
    variables: tuple[Variable, ...] = ()
    causes: tuple[Cause, ...] = ()
    parent: Frame | None = None
    pose: Constant[Array] | None = None
    variable: Variable | None = None
    hold: Hold | None = None
    premises: tuple[Constant[Any], ...] = ()
    play: float = 0.0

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


@dataclass(eq=False, slots=True, kw_only=True)
class ArmFrame(Frame):
    """A robot's tool. The joints that have no variable in `base` or `joints` are as in `posture`, as far as that goes.

    Without either, only its foot is there: the links below its first joint. `grip` is the pose in the tool's frame of
    what it holds, and `jaws` the `jaw_table` for that.
    """

    linkage: Constant[Linkage]
    posture: Constant[Array] | None = None
    joints: Variable | None = None
    base: Variable | None = None
    grip: Frame | None = None
    jaws: Constant[Array] | None = None


class Closure(NamedTuple):
    """At a switch, a body is at the same place by its old parent and by its new one."""

    before: Frame
    after: Frame


class Clearance(NamedTuple):
    """Two things, or a robot and itself, do not collide. `solids` are the pieces that the `table` numbers."""

    first: Frame
    second: Frame
    table: Constant[PairTable]
    solids: tuple[Constant[Any], ...]

    @classmethod
    def between(cls, constants: SceneConstants, first: Frame, second: Frame, contact: str = "") -> Clearance:
        """`contact` says how they are meant to touch, if at all."""
        table = constants["pairs", first.name, second.name, contact, _side(first), _side(second)]
        return cls(first, second, table, (constants["solid", first.name], constants["solid", second.name]))


class RelationTerm(NamedTuple):
    relation: GroundRelation
    frames: tuple[Frame, ...]
    formula: Constant[Formula]
    premises: tuple[Constant[Any], ...]


def frames_of(data: object) -> tuple[Frame, ...]:
    """Those that a factor with this `data` measures. `Equal`, `Ref` and `False` have none."""
    if isinstance(data, Clearance | Closure):
        return data[0], data[1]
    return data.frames if isinstance(data, RelationTerm) else ()


def _side(frame: Frame) -> str:
    return "foot" if isinstance(frame, ArmFrame) and not frame.joints and frame.label != ON_ROUTE else ""
