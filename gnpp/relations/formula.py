"""A relation as a smooth function: its residual, and all the constants that the residual reads."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gnpp.base.arrays import Array
from gnpp.graph.factors import Approximation, Tolerance
from gnpp.graph.residual import Residual

if TYPE_CHECKING:
    from gnpp.scene.world import World

POSITION, SIZE, ROTATION = slice(0, 3), slice(3, 6), slice(15, 24)
"""Where these stand in `constants_of`."""


@dataclass(frozen=True)
class SceneObject:
    """One argument of a relation. Points and directions are in the world.

    `kind` is "jaws" or "cup" for a robot, whose frame is its tool's; "box", "cylinder", "sphere" or "mesh" for a body,
    with `position` and `size` those of its bounding box; "region", a rectangle with z up; or "target". `tip` is a tool
    body's tip. A gripper's fingers close along `jaw_axis` and open as far as `opening`.
    `centroid` is a body's centre of mass.
    """

    kind: str
    movable: bool
    position: Any
    rotation: Any
    size: Any
    tip: Any
    jaw_axis: Any
    opening: Any
    centroid: Any = None
    _parameters: Any = (0.0, 0.0, 0.0)
    """Three more numbers, for the residuals of built-in relations."""


@dataclass(frozen=True, eq=False)
class Features:
    """The parts of a thing that a relation may hold on, each in the thing's frame: its surfaces, stances or grasps.

    The residual is given the one that `scores` best. That gets the poses (k, 4, 4) of the thing and of the relation's
    other argument, and returns (k, options). So a start decides which is meant, and no integer variable is needed.
    """

    options: Sequence[SceneObject]
    scores: Callable[[Array, Array], Array] | None = None

    @cached_property
    def constants(self) -> Array:
        return np.array([constants_of(option) for option in self.options])

    def chosen(self, own: Array, other: Array) -> Array:
        """The constants of the best option for each pair of poses."""
        if self.scores is None or len(self.options) == 1:
            return self.constants[0]
        return self.constants[self.scores(own, other).argmax(1)]


class Formula(NamedTuple):
    """`residual` gets one of the `features` of each argument, placed in the world."""

    residual: Callable[..., Residual]
    features: Sequence[Features]
    tolerance: Tolerance | Approximation


def whole(world: World, name: str) -> Features:
    """A thing as it is, with its frame at the origin."""
    zero, turn, layout = np.zeros(3), np.eye(3), world.layout
    if arm := world.arms.get(name):
        kind = "jaws" if arm.robot.fingers else "cup"
        return Features([SceneObject(kind, True, zero, turn, zero, zero, arm.jaw_axis, arm.widest)])
    if body := layout.bodies.get(name):
        shape, kind, tip = body.shape, body.shape.kind.replace("points", "mesh"), zero if body.tip is None else body.tip
        return Features([SceneObject(kind, body.movable, shape.center, turn, shape.size, tip, zero, 0, shape.centroid)])
    if region := layout.regions.get(name):
        return Features([feature("region", False, np.eye(4), np.array([*region.size, 0.0]))])
    return Features([feature("target", False, np.eye(4), zero)])


def feature(
    kind: str, movable: bool, frame: Array, size: Array, centroid: Array | None = None, parameters: Any = (0, 0, 0)
) -> SceneObject:
    """A box of this `size` about `frame`."""
    zero, centre = np.zeros(3), frame[:3, 3]
    centroid = centre if centroid is None else centroid
    return SceneObject(kind, movable, centre, frame[:3, :3], size, zero, zero, 0.0, centroid, parameters)


def constants_of(thing: SceneObject) -> Array:
    """Its numbers, in the order that compiled relations read them."""
    centroid = thing.position if thing.centroid is None else thing.centroid
    vectors = (thing.position, thing.size, thing.tip, thing.jaw_axis, centroid, thing.rotation.ravel())
    return np.concatenate([*vectors, thing._parameters, [thing.opening]])


@dataclass(frozen=True)
class Draw:
    """What a sampler is told: how many poses to draw, and in the parent's frame the direction `up` (count, 3) and
    points `near` the robots that will have to reach the child (count, 3), if there are any."""

    count: int
    up: Array
    near: Array | None
    rng: np.random.Generator
