"""All that keyframe factors know of a scene. Each constant has a subject, by which another problem can be asked for it.

Factors get their numbers from here alone. So what a conflict depends on is just the constants that its factors hold.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from gnpp.base.arrays import Array, Indices
from gnpp.conflicts.records import Subject
from gnpp.geometry.poses import inverse
from gnpp.keyframes.margins import PairTable, pair_table
from gnpp.kinematics.tree import PARENT, SLOT, Tree
from gnpp.logic.facts import Atom
from gnpp.logic.pddl.task import Task
from gnpp.relations.base import Objection
from gnpp.relations.bindings import Bindings
from gnpp.relations.formula import Formula, whole
from gnpp.relations.grasps.opening import jaw_table
from gnpp.relations.mode import Hold
from gnpp.relations.surfaces import frame_of_place, region_frame
from gnpp.scene.world import World

Value = TypeVar("Value", covariant=True)
_LOGICAL = ("drives", "holds", "rivals")


@dataclass(frozen=True, eq=False, slots=True)
class Constant(Generic[Value]):
    subject: Subject
    value: Value


class Linkage(NamedTuple):
    """A robot's links, and behind them its fingers once more, to be opened by the slot after their own.

    `copies` has for each link the node of its opened copy, or else its own.
    """

    tree: Tree
    copies: Indices
    tool: int
    lower: Array
    upper: Array
    opened: float


class SceneConstants:
    """`constants["start", "table", "a"]` is what the method `_start` gives for these names."""

    def __init__(self, bindings: Bindings, task: Task | None = None) -> None:
        self.bindings, self.layout, self.world = bindings, bindings.layout, World.of(bindings.layout)
        self.at_start = self.world.scene_graph()
        self._start_poses = self.at_start.tree.poses(self.world.start)
        self._known: dict[Subject, Constant[Any]] = {}
        self._gaps: dict[tuple[str, str], float] = {}
        self.admit(task)

    def admit(self, task: Task | None) -> None:
        self.driving: dict[str, list[Atom]] = {name: [] for name in self.layout.robots}
        self.holding: dict[str, list[Hold]] = {name: [] for name in self.layout.bodies}
        """All holds that each body may ever be the child of."""
        for atom in task.atoms if task else ():
            for relation in self.bindings.relations_of(atom):
                if relation.driver:
                    self.driving[relation.driver].append(atom)
                elif relation.carries:
                    self.holding[relation.child].append(Hold.of(relation, atom))
        rests = {name: [h.atom for h in holds if h.relation.by_gravity] for name, holds in self.holding.items()}
        self._shared = {name: atoms for name, atoms in rests.items() if task and not task.exclude_each_other(atoms)}
        self._known = {key: known for key, known in self._known.items() if key[0] not in _LOGICAL}

    def __getitem__(self, subject: Subject) -> Constant[Any]:
        """Raises LookupError, ValueError or TypeError for a subject that this problem does not have."""
        if subject not in self._known:
            self._known[subject] = Constant(subject, _READERS[subject[0]](self, *subject[1:]))
        return self._known[subject]

    def is_alone(self, hold: Hold) -> bool:
        """Whether the body never has another hold at the same time."""
        return hold.child not in self._shared and not self.bindings.is_shared(hold)

    def start_of(self, name: str) -> Array:
        """The pose at the start of a robot's tool, a body, a region or a target."""
        return frame_of_place(self.layout, name, lambda thing: self._start_poses[self.at_start.frame[thing]])

    def gap(self, robot: str, name: str) -> float:
        """From the sphere that the tool never leaves to a thing's bounding box at the start."""
        if (robot, name) not in self._gaps:
            (centre, radius), pose = self.world.arms[robot].sphere, self.start_of(name)
            (thing,) = whole(self.world, name).options
            beyond = np.abs((centre - pose[:3, 3]) @ pose[:3, :3] - thing.position) - thing.size / 2
            self._gaps[robot, name] = float(np.linalg.norm(np.maximum(beyond, 0))) - radius
        return self._gaps[robot, name]

    def _pose(self, name: str) -> Array:
        """Of a body or a target in the world, or of a region in its body."""
        return region_frame(self.layout, name) if name in self.layout.regions else self.start_of(name)

    def _start(self, parent: str, child: str) -> Array:
        return inverse(self.start_of(parent)) @ self.start_of(child)

    def _tie(self, *relation: str) -> Array | None:
        return self.bindings.ground(relation).pose

    def _objection(self, *relation: str) -> Objection | None:
        return self.bindings.ground(relation).objection

    def _formula(self, *relation: str) -> Formula:
        if objection := self.bindings.ground(relation).objection:
            raise ValueError(objection.words)
        return self.bindings.ground(relation).formula

    def _linkage(self, name: str) -> Linkage:
        robot, tree = self.layout.robots[name], self.world.arms[name].tree
        nodes, geometry, copies = list(tree.nodes), list(tree.geometry), np.arange(len(tree.nodes))
        for index, node in enumerate(tree.nodes):
            if node[SLOT] == robot.arm.stop or (node[PARENT] >= 0 and copies[node[PARENT]] != node[PARENT]):
                copy = node.copy()
                copy[PARENT], copy[SLOT] = copies[node[PARENT]], node[SLOT] + (node[SLOT] == robot.arm.stop)
                copies[index] = len(nodes)
                nodes.append(copy)
                geometry.append(tree.geometry[index])
        longer = Tree(np.array(nodes), np.array(geometry))
        return Linkage(longer, copies, robot.tool, robot.lower, robot.upper, robot.opened or 0.0)

    def _base(self, name: str) -> Array:
        """Where a robot's base starts, if it is mobile."""
        return self.layout.robots[name].start[: self.layout.robots[name].arm.start]

    def _jaws(self, robot: str, body: str) -> Array:
        return jaw_table(self.world.arms[robot], self.layout.bodies[body])

    def _pairs(self, first: str, second: str, contact: str, *sides: str) -> PairTable:
        """Of a robot whose side is "foot", only the links below its first joint count."""
        copies = [
            self["linkage", name].value.copies if name in self.layout.robots and side != "foot" else None
            for name, side in zip((first, second), sides, strict=True)
        ]
        return pair_table(self.at_start, first, second, contact, copies)

    def _solid(self, name: str) -> object:
        robot = self.layout.robots.get(name)
        owners = [link.pieces for link in robot.links] if robot else [self.layout.bodies[name].shape.pieces]
        return [[(piece.vertices, piece.radius) for piece in pieces] for pieces in owners]

    def _held(self, robot: str) -> tuple[str, ...]:
        return self.layout.robots[robot].shared

    # These decide which facts cause a factor, and what those mean.

    def _atom(self, *atom: str) -> tuple[Atom, ...]:
        return self.bindings.spelt(atom)

    def _drives(self, robot: str) -> list[Atom]:
        return self.driving[robot]

    def _holds(self, body: str) -> list[Atom]:
        return [hold.atom for hold in self.holding[body]]

    def _rivals(self, body: str) -> list[Atom]:
        """The atoms that may give it a second support."""
        return self._shared.get(body, [])


_READERS = {name[1:]: method for name, method in vars(SceneConstants).items() if name[0] == "_" != name[1]}
