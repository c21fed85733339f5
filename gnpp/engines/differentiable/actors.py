"""What takes part in the optimisation: the bodies that move, the parents that each may have, and what may collide."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np

from gnpp.base.arrays import Array, Indices
from gnpp.base.errors import InputError
from gnpp.engines.differentiable import ENGINE
from gnpp.engines.differentiable.fits import SIDES, TOLERANCE, distance, misfit
from gnpp.engines.differentiable.grasp_choice import choose_grasps
from gnpp.engines.transfers import Transfers
from gnpp.geometry.poses import inverse, pose_at, to_rows
from gnpp.keyframes.constants import SceneConstants
from gnpp.relations.grasps import grasps_of, is_free
from gnpp.relations.surfaces import frame_of_place, top_surface
from gnpp.scene.world import Placement, SceneGraph, World

_ROBOT_MARGIN, _BODY_MARGIN = 0.004, -0.001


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
        return self.kind in ("jaws", "cup", "listed")

    def __str__(self) -> str:
        if self.is_hand:
            return f"{self.parent} holds {self.body}"
        return f"{self.body} rests on {self.parent or 'its rail'}"


class Actors:
    """The scene as one kinematic tree, whose input is the vector x followed by the constant `tail`.

    x has the joints of the robots that may take something, then a position and a quaternion for each of `movers`, or
    the travel of one that slides. `spans` says whose are where. `goals` has the support on which a mover must end.
    """

    def __init__(self, transfers: Transfers, deliveries: dict[str, str]) -> None:
        self.transfers, self.layout = transfers, transfers.problem.layout
        self.world = World.of(self.layout)
        self.constants, start = SceneConstants(transfers.problem.bindings), transfers.start
        self.movers = [
            name
            for name, body in self.layout.bodies.items()
            if deliveries.get(name, start.get(name)) != start.get(name) or (body.joint and transfers.holders(name))
        ]
        self.goals = {name: deliveries[name] for name in self.movers if name in deliveries}
        self._require_in_scope()
        self._riders = self._riding()
        hands = {name for body in self.movers for name in (*transfers.holders(body), start.get(body))}
        self.robots = [name for name in self.layout.robots if name in hands]
        self.driving = [name for name in self.robots if name in transfers.first_mode.driving]
        """The robots whose bases drive at the start; `drivers` has all that ever may."""
        self.drivers = [name for name in self.robots if name in self.driving or transfers.may_drive(name)]
        self._lay_out()
        ties = (self._tie(body, parent) for body in self.movers for parent in self._parents(body))
        self.ties = [tie for tie in ties if tie.sides.any()]
        self.tree = self._scene.builder.build()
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
        return frame_of_place(self.layout, thing, lambda name: self.frame(self._scene.frame[name], x))

    def frame(self, node: int, x: Array) -> Array:
        return self.tree.pose(np.concatenate([x, self.tail]), node)

    def names_in(self, pair: int) -> tuple[str, str]:
        return self._scene.owners[self.pairs[pair, 0]], self._scene.owners[self.pairs[pair, 2]]

    def _require_in_scope(self) -> None:
        transfers, layout = self.transfers, self.layout
        for name, parent in transfers.start.items():
            if name in self.movers:
                if parent not in layout.robots and not transfers.first_mode.holds[name].relation.by_gravity:
                    transfers.refuse(ENGINE, f"{name} starts attached to {parent}")
            elif parent in layout.robots:
                transfers.refuse(ENGINE, f"{parent} starts with {name} in its hand, and the goal gives it no place")
        for below in (name for name in self.movers if not layout.bodies[name].joint):
            for name in (name for name in transfers.loads(below) if name not in self.movers):
                transfers.refuse(
                    ENGINE, f"{name} rests on {below}, which must move, and the goal gives it no new place"
                )
        for name in (name for name in self.movers if layout.bodies[name].joint):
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
                    riders[name] = Placement(carrier, self.constants["start", carrier, name].value)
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
            if body.joint:
                parts.append(list(np.array([[body.joint.value_at(body.pose)], [body.joint.lower], [body.joint.upper]])))
            else:
                parts.append([to_rows(body.pose), np.full(7, -np.inf), np.full(7, np.inf)])
            self.spans[name] = slice(end, end := end + len(parts[-1][0]))
        self.start, self.lower, self.upper = np.hstack([np.zeros((3, 0)), *parts])
        self.tail = joints[self._slots < 0]
        self._slots[self._slots < 0] = end + np.arange(len(self.tail))
        floating = {name: self.spans[name].start for name in self.movers}
        self._scene = SceneGraph(self.world, self._riders, floating, self._slots, on_joints=True)

    def _parents(self, body: str) -> list[str | None]:
        """The body's start and goal, all hands, and the fixed supports without the regions that lie on one of them."""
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
            kind, described, node = ("jaws" if arm.robot.fingers else "cup", arm.jaw_axis, self._scene.frame[parent])
            solid, holds = self.layout.bodies[body], parent == self.transfers.start.get(body)
            if not is_free(arm, solid):
                held = [inverse(self.constants["start", parent, body].value)] if holds else []
                goals = [pose for name, pose in self.layout.targets.items() if name == self.goals.get(body)]
                if joint := solid.joint:
                    goals.append(joint.pose_at((joint.lower + joint.upper) / 2))
                tools = [*held, *choose_grasps(self.world, parent, solid, [solid.pose, *goals], SIDES)][:SIDES]
                kind, sides = "listed", np.arange(SIDES) < len(tools)
                constants = (inverse(centre) @ np.array([*tools, *[centre] * SIDES][:SIDES]))[:, :3].ravel()
            elif arm.robot.fingers:
                fitting = np.abs([np.zeros(3), *(grasp.closing for grasp in grasps_of(arm, solid))]).max(0) > 0.5
                sides = fitting if fitting.any() or not holds else sides
        elif parent in self.layout.targets:
            kind, sides, node = "target", first_side, self._add_frame(None, self.layout.targets[parent] @ centre)
            described = np.array([self._play(body, parent), 0, 0])
        else:
            top, half = top_surface(self.layout, parent)
            described = np.append(half / 4, 0) if parent in self.layout.movable else np.append(half, 1)
            below = self.layout.bodies[self.layout.body_of(parent)]
            if parent == self.transfers.start.get(body):
                # A body may start outside the rectangle: near a tray's edge, on a lower shelf, or across supports.
                # It is then tied to its start pose.
                start = inverse(below.pose) @ self.layout.bodies[body].pose @ centre
                if misfit(kind, inverse(top) @ start, np.append(shape.size / 2, described)) > TOLERANCE:
                    kind, sides, top, described = "target", first_side, start, np.zeros(3)
            node = self._add_frame(below.name, top)
        carrier: str | None = self.layout.body_of(parent or "")
        while carrier in self._riders:
            carrier = self._riders[carrier].parent
        moving = [self.spans[name] for name in (body, carrier) if name in self.spans]
        columns = np.concatenate([np.arange(span.start, span.stop) for span in moving])
        if kind != "listed":
            constants = np.concatenate([shape.size / 2, described])
        return Tie(body, parent, kind, constants, sides, (node, self._add_frame(body, centre)), columns)

    def _play(self, body: str, target: str) -> float:
        """How far the body's pose may be from the target's: 0, or for a range of its joint, as far as the ends are."""
        solid, span = self.layout.bodies[body], self.layout.ranges.get(target)
        if not solid.joint or not span:
            return 0.0
        middle, half = (span.lower + span.upper) / 2, (span.upper - span.lower) / 2
        values = middle + np.array([0, half if solid.joint.point is None else min(half, np.pi)])
        return distance(*solid.joint.pose_at(values) @ pose_at(solid.shape.center))

    def _add_frame(self, body: str | None, pose: Array) -> int:
        return self._scene.builder.add_fixed(self._scene.frame[body] if body else -1, pose)

    def _collision_pairs(self) -> tuple[Indices, Array]:
        moving = [*self.robots, *self.movers, *self._riders]
        still = [name for name in self.layout.bodies if name not in moving]
        things = [*zip(self.robots, self.robots), *itertools.combinations(moving, 2), *itertools.product(moving, still)]
        tables: list[Indices] = [np.zeros((0, 4), np.int64)]
        margins = [np.zeros(0)]
        for first, second in things:
            pairs, robot = self._scene.pairs([(first, second)]), self.layout.robots.get(first)
            if robot and second in self.movers:  # What grips a body must be free to touch it.
                links = pairs[:, 0] - self._scene.first_node[first]
                wrist = [index for index, link in enumerate(robot.links) if link.depth == robot.links[-1].depth]
                pairs = pairs[~np.isin(links, robot.fingers or wrist)]
            wanted = _ROBOT_MARGIN if robot else _BODY_MARGIN
            at_start = self._scene.distances(self.whole(self.start[None]), pairs, _ROBOT_MARGIN)[0]
            tables.append(pairs)
            margins.append(np.minimum(at_start - 1e-4, wanted))
        return np.concatenate(tables), np.concatenate(margins)
