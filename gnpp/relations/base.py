"""What the planner, the check and the simulator may ask of a relation. None of them knows which one it has."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from enum import StrEnum
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, Protocol

from gnpp.base.arrays import Array
from gnpp.base.words import length
from gnpp.geometry.poses import UP, from_rows
from gnpp.graph.factors import Approximation
from gnpp.logic.facts import Atom, spell
from gnpp.relations.fitting import Fit
from gnpp.relations.formula import Draw, Formula
from gnpp.relations.limits import Limit
from gnpp.scene.layout import Layout

if TYPE_CHECKING:
    from gnpp.execution.simulation.physics import Physics
    from gnpp.kinematics.constraints import PathConstraint
    from gnpp.relations.mode import Mode
    from gnpp.relations.phase import Phase
    from gnpp.relations.rest.room import Room
    from gnpp.scene.world import SceneGraph, World


class Touch(StrEnum):
    """How a body may touch its parent."""

    FINGERS = "fingers"
    PRESSING = "pressing"
    FLAT = "flat"
    """The relation describes the contact fully, so the pair needs no collision factor."""


class Objection(NamedTuple):
    """Why a relation can never come to hold. Without an `approximation`, that is proved."""

    words: str
    approximation: Approximation | None = None
    if_alone: bool = False
    """It does not apply to a body that lies across other supports too."""


class Departure(NamedTuple):
    """The direction in which a robot moves to part a body from its parent. If `prescribed`, no other will do."""

    direction: Array
    prescribed: bool = False


class Requirements(Protocol):
    """One keyframe of a graph-NLP, as a relation that holds there sees it."""

    mode: Mode

    def is_free(self, body: str) -> bool:
        """Whether the solver chooses the body's pose in its parent."""

    def require(self, relation: Atom) -> None:
        """Add the factor for that relation's `formula`."""

    def keep_out(self, robot: str, zone: str) -> None: ...

    def fix_joints(self, robot: str, values: Array) -> None: ...


class GroundRelation:
    """A relation between named things of one scene, such as (rest a table).

    The defaults suit one that asks nothing. Wherever a default is a guess, it errs towards "possible".
    """

    name: str
    signature: tuple[str, ...] = ()
    """What each argument must be, in the words of `signatures.names_by_kind`."""
    carries: tuple[int, int] | None = None
    """The positions of the `parent` and the `child` that it makes rigid with each other."""
    is_relative = False
    """Only the child's pose in its parent matters."""
    by_gravity = False
    """The child's weight keeps it in place. A body may have several such holds at once."""
    grips = False
    """The parent's jaws or cup are shut on the child."""

    def __init__(self, layout: Layout, names: tuple[str, ...]) -> None:
        self.layout, self.names, self.atom = layout, names, (self.name, *names)
        self.parent, self.child = (names[self.carries[0]], names[self.carries[1]]) if self.carries else ("", "")

    @classmethod
    def ground(cls, layout: Layout, names: tuple[str, ...]) -> GroundRelation:
        return cls(layout, names)

    @classmethod
    def of(cls, *names: str) -> Atom:
        return (cls.name, *names)

    def __repr__(self) -> str:
        return spell(self.atom)

    @cached_property
    def world(self) -> World:
        from gnpp.scene.world import World

        return World.of(self.layout)

    # Keyframes.

    touch = Touch.PRESSING

    @property
    def driver(self) -> str | None:
        """The robot whose base it lets move."""
        return None

    @property
    def pose(self) -> Array | None:
        """The child's pose in its parent, if there is only one."""
        return None

    @cached_property
    def formula(self) -> Formula:
        raise NotImplementedError

    def constrain(self, keyframe: Requirements) -> None:
        """Add its factors to a keyframe at which it holds."""
        if not self.is_relative or keyframe.is_free(self.child):
            keyframe.require(self.atom)

    def draw(self, draw: Draw) -> Array:
        """Poses (count, 4, 4) of the child in its parent, to start the solver from."""
        parent, child = (self.formula.features[place].options[0] for place in self.carries or ())
        rows = draw.rng.standard_normal((draw.count, 7))
        rows[:, :3] = parent.position + draw.rng.uniform(-0.5, 0.5, (draw.count, 3)) * (parent.size + child.size)
        return from_rows(rows)

    def start_costs(self, poses: Array, up: Array) -> Array | float:
        """How much worse some of the drawn `poses` are, where `up` in the parent's frame points upwards."""
        return 0.0

    # Bounds, from which conflicts are proved.

    @cached_property
    def objection(self) -> Objection | None:
        return None

    @cached_property
    def spread(self) -> float:
        """How far the child can extend beyond its parent's bounding box; or a tool point, beyond the child's."""
        return math.inf

    @cached_property
    def room(self) -> Room | None:
        """The area for which the child competes with other bodies."""
        return None

    @property
    def area(self) -> float:
        """Of the place where it lets the child be. Of several holds, the one with the least gives the parent."""
        return math.inf

    # Paths.

    def path_constraints(self, scene: SceneGraph, robot: str, at: Array) -> list[PathConstraint]:
        """What `robot` must keep while it moves and the others stand at the configuration `at`."""
        return []

    def zones_for(self, robot: str) -> tuple[str, ...]:
        """The zones that are solid for this robot."""
        return ()

    def departure(self, scene: SceneGraph, at: Array, moves_child: bool) -> Departure | None:
        """How a robot that carries the child, or else the parent, parts the two. An approach is this backwards."""
        if self.parent in self.layout.robots:
            return None if moves_child else Departure(-scene.pose(self.parent, at)[:3, 2])
        return Departure(UP) if moves_child else None

    # Words.

    @property
    def detour(self) -> str | None:
        """What it is for a body to pass through this hold: "a is ...". Handovers are told by the holders' names."""
        return None

    def cannot_hold(self, others: Sequence[GroundRelation]) -> str | None:
        """The claim of a conflict in which no robot acts, if it leads one with these `others`."""
        return None

    def shortfall(self, miss: float) -> str:
        return f"{self} is missed by {length(miss)}"

    explains_itself = False
    """Its `shortfall` is the cause of a conflict even where robots act or bodies are in the way."""

    # Tests. Those of built-in relations share no code with their formulas, so that each shows the other's mistakes.

    def limits(self, phase: Phase) -> Iterable[Limit]:
        """The exact test, over the samples of a phase."""
        return ()

    def simulated_fault(self, physics: Physics, mode: Mode) -> str | None:
        """Why it does not hold under physics, as far as that can tell."""
        return None

    @property
    def is_visible(self) -> bool:
        """Whether poses and joints show that it holds. That a cup sucks, for one, cannot be seen."""
        return False

    def nearest(self, poses: Mapping[str, Array], joints: Mapping[str, Array]) -> Iterator[Fit]:
        """The child's poses near the observed one at which it may hold exactly, the best first."""
        yield Fit(poses[self.child], {})
