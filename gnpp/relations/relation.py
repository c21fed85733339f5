"""What a relation is: a residual over the things that it names. Those in `relations/` are written so too."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.errors import InputError
from gnpp.graph.residual import Residual
from gnpp.logic.facts import Atom

if TYPE_CHECKING:
    from gnpp.relations.grasps import Grasp
    from gnpp.scene.world import World

POSITION, SIZE, ROTATION = slice(0, 3), slice(3, 6), slice(15, 24)
"""Where these stand in `constants_of`."""
ARGUMENTS = {"robot": "robot", "body": "body", "support": "body, region or target"}
"""The kinds of argument that a user's relation may have. Built-in ones may name narrower kinds."""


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


def feature(kind: str, movable: bool, frame: Array, size: Array, centroid: Array | None = None) -> SceneObject:
    """A box of this `size` about `frame`."""
    zero, centre = np.zeros(3), frame[:3, 3]
    return SceneObject(
        kind, movable, centre, frame[:3, :3], size, zero, zero, 0.0, centre if centroid is None else centroid
    )


def constants_of(thing: SceneObject) -> Array:
    """Its numbers, in the order that compiled relations read them."""
    centroid = thing.position if thing.centroid is None else thing.centroid
    vectors = (thing.position, thing.size, thing.tip, thing.jaw_axis, centroid, thing.rotation.ravel())
    return np.concatenate([*vectors, [thing.opening]])


@dataclass(frozen=True)
class Draw:
    """What a sampler is told: how many poses to draw, and in the parent's frame the direction `up` (count, 3) and
    points `near` the robots that will have to reach the child (count, 3), if there are any. `grasps` are those of a
    parent that is a robot."""

    count: int
    up: Array
    near: Array | None
    rng: np.random.Generator
    grasps: Sequence[Grasp] = ()


@dataclass(frozen=True, eq=False)
class Relation:
    """`arguments` gives the kind of each: "robot", "body" or "support".

    `carries` = (parent, child) are the positions of two arguments that are rigid with each other while it holds. It is
    `relative` if only their relative pose matters. A built-in one has `sample(parent, child, draw)`, which proposes
    such poses (count, 4, 4) to start the solver from; it gets both things at the origin. Its `features` give, for
    each argument, the parts to choose from in place of the whole.
    """

    name: str
    residual: Callable[..., Residual]
    arguments: tuple[str, ...]
    carries: tuple[int, int] | None = None
    relative: bool = False
    sample: Callable[[Features, Features, Draw], Array] | None = None
    features: Callable[[World, Sequence[str]], Sequence[Features | None]] | None = None

    def __dir__(self) -> list[str]:
        return ["name", "residual"]

    def of(self, *names: str) -> Atom:
        return (self.name, *names)

    def matches(self, atom: Atom) -> bool:
        return atom[0] == self.name

    def link(self, atom: Atom) -> tuple[str, str] | None:
        """The child and the parent that `atom`, an instance of this relation, makes rigid."""
        return (atom[1 + self.carries[1]], atom[1 + self.carries[0]]) if self.carries else None

    @property
    def signature(self) -> tuple[str, ...]:
        """What each argument must be in the scene, in the words of an error message."""
        child = self.carries[1] if self.carries else None
        return tuple(
            "movable body" if index == child else ARGUMENTS.get(kind, kind) for index, kind in enumerate(self.arguments)
        )


def relation(
    *arguments: str,
    name: str | None = None,
    carries: tuple[int, int] | None = None,
    relative: bool = False,
) -> Callable[[Callable[..., Residual]], Relation]:
    """A decorator that makes a `Relation` of a JAX function, with the function's name unless it gets another.

    Each of `arguments` is "robot", "body" or "support". `carries` = (parent, child) are the positions of two that are
    rigid with each other while it holds. It is `relative` if only their relative pose matters.
    """
    if not arguments or not all(isinstance(kind, str) for kind in arguments):
        raise InputError('a relation must give the kind of each argument, as in @gnpp.relation("robot", "body")')
    return lambda residual: Relation(name or residual.__name__, residual, arguments, carries, relative)
