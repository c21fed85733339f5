"""What takes part in the optimisation: the bodies that move, the parents that each may have, and what may collide."""

from __future__ import annotations

import itertools
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from gnpp.base.arrays import Array, Indices
from gnpp.base.errors import InputError
from gnpp.engines.differentiable import ENGINE
from gnpp.engines.transfers import Transfers
from gnpp.geometry.poses import pose_at, to_rows
from gnpp.keyframes.constants import SceneConstants
from gnpp.kinematics.tree import AXIS, FACTOR, FIXED, FREE, KIND, PARENT, PRISMATIC, SLOT, Tree, fixed_geometry
from gnpp.logic.facts import Atom
from gnpp.scene.world import Placement, World

_ROBOT_MARGIN, _BODY_MARGIN = 0.004, -0.001
_PLAY = 1e-4


@dataclass(frozen=True, eq=False)
class Tie:
    """One way for `body` to be held up, which gets a weight: by a robot, a support, or with no `parent` by its rail.

    `kind` names its fit, which gets `constants` and may use the `sides` that are true. `nodes` are the parent's frame
    and the body's centre, and `columns` the entries of x that move them.
    """

    body: str
    parent: str | None
    kind: str
    constants: Array
    sides: Array
    nodes: tuple[int, int]
    columns: Indices

    @property
    def is_hand(self) -> bool:
        return self.kind in ("jaws", "cup")

    def __str__(self) -> str:
        if self.is_hand:
            return f"{self.parent} holds {self.body}"
        return f"{self.body} rests on {self.parent or 'its rail'}"


class Participants:
    """The scene as one tree, moved by a vector x and behind it the constant `tail`.

    x has the joints of the robots that may take something, then a position and a quaternion for each of `movers`, or
    the travel of one that slides. `spans` says whose are where. `goals` has the support on which a mover must end.
    """

    def __init__(self, transfers: Transfers, deliveries: dict[str, str]) -> None:
        self.transfers, self.layout = transfers, transfers.problem.layout
        self.world = World.of(self.layout)
        self.things, start = SceneConstants(self.world), transfers.start
        self.movers = [
            name
            for name, body in self.layout.bodies.items()
            if deliveries.get(name, start.get(name)) != start.get(name) or (body.slide and transfers.holders(name))
        ]
        self.goals = {name: deliveries[name] for name in self.movers if name in deliveries}
        first_relations = transfers.problem.bindings.relations_in(transfers.task.initial)
        self._require_in_scope(first_relations)
        self._riders = self._riding()
        self._scene_graph = self.world.scene_graph(self._riders)
        hands = {name for body in self.movers for name in (*transfers.holders(body), start.get(body))}
        self.robots = [name for name in self.layout.robots if name in hands]
        self.driving = [name for name in self.robots if ("drive", name) in first_relations]
        """The robots whose bases drive at the start; `drivers` has all that ever may."""
        self.drivers = [name for name in self.robots if name in self.driving or transfers.may_drive(name)]
        self._nodes, self._geometry = (
            list(self._scene_graph.tree.nodes.copy()),
            list(self._scene_graph.tree.geometry.copy()),
        )
        self._lay_out()
        ties = (self._tie(body, parent) for body in self.movers for parent in self._parents(body))
        self.ties = [tie for tie in ties if tie.sides.any()]
        self.tree = Tree(np.array(self._nodes, np.int64), np.array(self._geometry))
        self.pairs, self.margins = self._collision_pairs()

    def ties_of(self, body: str) -> list[int]:
        return [index for index, tie in enumerate(self.ties) if tie.body == body]

    def tie_to(self, body: str, parent: str | None) -> int:
        return next(index for index in self.ties_of(body) if self.ties[index].parent == parent)

    def whole(self, xs: Array) -> Array:
        """(k, n) -> what the tree reads."""
        return np.hstack([xs, np.tile(self.tail, (len(xs), 1))])

    def configuration(self, robot: str, x: Array) -> Array:
        return np.concatenate([x, self.tail])[self._slots[self.world.columns[robot]]]

    def pose(self, thing: str, x: Array) -> Array:
        """Where a body, a robot's tool, a region or a target is."""
        if thing in self.layout.targets:
            return self.layout.targets[thing]
        if thing in self.layout.regions:
            return self.pose(self.layout.body_of(thing), x) @ self.things.offset(thing)
        return self.frame(self._scene_graph.frame[thing], x)

    def frame(self, node: int, x: Array) -> Array:
        return self.tree.pose(np.concatenate([x, self.tail]), node)

    def names_in(self, pair: int) -> tuple[str, str]:
        return self._scene_graph.owners[self.pairs[pair, 0]], self._scene_graph.owners[self.pairs[pair, 2]]

    def _require_in_scope(self, first_relations: Collection[Atom]) -> None:
        transfers, layout = self.transfers, self.layout
        for name, parent in transfers.start.items():
            below = layout.body_of(parent)
            if name in self.movers:
                if ("attach", parent, name) in first_relations:
                    transfers.refuse(ENGINE, f"{name} starts attached to {parent}")
            elif parent in layout.robots:
                transfers.refuse(ENGINE, f"{parent} starts with {name} in its hand, and the goal gives it no place")
            elif below in self.movers and not layout.bodies[below].slide:
                transfers.refuse(
                    ENGINE, f"{name} rests on {below}, which must move, and the goal gives it no new place"
                )
        for name in (name for name in self.movers if layout.bodies[name].slide):
            for support in (transfers.start.get(name), *transfers.supports(name)):
                if support and support not in layout.targets and support not in layout.robots:
                    raise InputError(f"{name} slides, so it may rest on targets only, not on {support}", layout.file)

    def _riding(self) -> dict[str, Placement]:
        """The bodies that only go along with a sliding one, as in a drawer."""
        riders: dict[str, Placement] = {}
        carriers = list(self.movers)
        for carrier in carriers:
            for name, parent in self.transfers.start.items():
                if name not in carriers and self.layout.body_of(parent) == carrier:
                    riders[name] = Placement(carrier, self.things.start_in(carrier, name))
                    carriers.append(name)
        return riders

    def _lay_out(self) -> None:
        self.spans: dict[str, slice] = {}
        joints, parts, end = self.world.start.copy(), [], 0
        self._slots = np.full(len(joints), -1)
        for name in self.robots:
            robot, first = self.layout.robots[name], self.world.columns[name].start
            own = np.arange(0 if name in self.drivers else robot.arm.start, robot.arm.stop)
            self._slots[first + own] = end + np.arange(len(own))
            self.spans[name] = slice(end, end := end + len(own))
            parts.append([robot.start[own], robot.lower[own], robot.upper[own]])
            if robot.fingers:
                joints[first + robot.arm.stop] = robot.opened
        for name in self.movers:
            body = self.layout.bodies[name]
            if body.slide:
                parts.append(list(np.array([[0.0], [body.slide.lower], [body.slide.upper]])))
            else:
                parts.append([to_rows(body.pose), np.full(7, -np.inf), np.full(7, np.inf)])
            self.spans[name] = slice(end, end := end + len(parts[-1][0]))
        self.start, self.lower, self.upper = np.hstack([np.zeros((3, 0)), *parts])
        self.tail = joints[self._slots < 0]
        self._slots[self._slots < 0] = end + np.arange(len(self.tail))
        for node in self._nodes:
            node[SLOT] = self._slots[node[SLOT]] if node[KIND] != FIXED else 0
        for name in self.movers:
            body, index = self.layout.bodies[name], self._scene_graph.frame[name]
            self._nodes[index][:] = -1, PRISMATIC if body.slide else FREE, self.spans[name].start
            if body.slide:
                self._geometry[index][AXIS : FACTOR + 1] = *body.slide.axis @ body.pose[:3, :3], 1
            else:
                self._geometry[index] = fixed_geometry(np.eye(4))

    def _parents(self, body: str) -> list[str | None]:
        """Its first and last, all hands, and the fixed supports, without the regions that lie on another of these."""
        transfers = self.transfers
        fixed = [name for name in transfers.supports(body) if self.layout.body_of(name) not in self.layout.movable]
        fixed = [name for name in fixed if name not in self.layout.regions or self.layout.body_of(name) not in fixed]
        last = [self.goals[body]] if body in self.goals else []
        return list(dict.fromkeys([transfers.start.get(body), *last, *transfers.holders(body), *fixed]))

    def _tie(self, body: str, parent: str | None) -> Tie:
        shape, first_side = self.layout.bodies[body].shape, np.arange(3) == 0
        centre = pose_at(shape.center)
        kind, sides = "surface", np.ones(3, bool)
        described: Array = np.zeros(3)
        if parent is None:
            kind, sides, node = "rail", first_side, self._add_frame(None, np.eye(4))
        elif arm := self.world.arms.get(parent):
            kind, described, node = (
                "jaws" if arm.robot.fingers else "cup",
                arm.jaw_axis,
                self._scene_graph.frame[parent],
            )
            fitting = shape.size <= arm.widest + _PLAY
            if arm.robot.fingers and (fitting.any() or parent != self.transfers.start.get(body)):
                sides = fitting
        elif parent in self.layout.targets:
            kind, sides, node = "target", first_side, self._add_frame(None, self.layout.targets[parent] @ centre)
        elif region := self.layout.regions.get(parent):
            described, node = np.append(region.size / 2, 1), self._add_frame(region.body, self.things.offset(parent))
        else:
            below = self.layout.bodies[parent]
            top, half = _top_face(below.pose, below.shape.center, below.shape.size)
            described = np.append(half / 4, 0) if below.movable else np.append(half, 1)
            node = self._add_frame(parent, top)
        carrier: str | None = self.layout.body_of(parent or "")
        while carrier in self._riders:
            carrier = self._riders[carrier].parent
        moving = [self.spans[name] for name in (body, carrier) if name in self.spans]
        columns = np.concatenate([np.arange(span.start, span.stop) for span in moving])
        constants = np.concatenate([shape.size / 2, described])
        return Tie(body, parent, kind, constants, sides, (node, self._add_frame(body, centre)), columns)

    def _add_frame(self, body: str | None, pose: Array) -> int:
        node = np.zeros(3, np.int64)
        node[PARENT] = self._scene_graph.frame[body] if body else -1
        self._nodes.append(node)
        self._geometry.append(fixed_geometry(pose))
        return len(self._nodes) - 1

    def _collision_pairs(self) -> tuple[Indices, Array]:
        moving = [*self.robots, *self.movers, *self._riders]
        still = [name for name in self.layout.bodies if name not in moving]
        things = [
            *zip(self.robots, self.robots),
            *itertools.combinations(moving, 2),
            *itertools.product(moving, still),
        ]
        tables: list[Indices] = [np.zeros((0, 4), np.int64)]
        margins = [np.zeros(0)]
        for first, second in things:
            pairs, robot = self._scene_graph.pairs([(first, second)]), self.layout.robots.get(first)
            if robot and second in self.movers:  # What grips a body must be free to touch it.
                links = pairs[:, 0] - self._scene_graph.first_node[first]
                wrist = [index for index, link in enumerate(robot.links) if link.depth == robot.links[-1].depth]
                pairs = pairs[~np.isin(links, robot.fingers or wrist)]
            wanted = _ROBOT_MARGIN if robot else _BODY_MARGIN
            at_start = self._scene_graph.distances(self.world.start[None], pairs, _ROBOT_MARGIN)[0]
            tables.append(pairs)
            margins.append(np.minimum(at_start - 1e-4, wanted))
        return np.concatenate(tables), np.concatenate(margins)


def _top_face(pose: Array, centre: Array, size: Array) -> tuple[Array, Array]:
    """The frame, within a body at `pose`, of the middle of its bounding box's top, and that face's half sides."""
    up = int(np.abs(pose[2, :3]).argmax())
    normal, side = np.eye(3)[up] * np.sign(pose[2, up]), np.eye(3)[(up + 1) % 3]
    frame = pose_at(centre + normal * size[up] / 2)
    frame[:3, :3] = np.column_stack([side, np.cross(normal, side), normal])
    return frame, np.abs(frame[:3, :2].T) @ size / 2
