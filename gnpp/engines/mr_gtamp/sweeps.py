"""The volumes that robots sweep to pick, hand over and place, and what lies in them. All questions come in batches.

A volume is the arm and the body at a contact and along the straight lines to and from it, and a mobile base's route.
A body on a joint is not lifted; its volume at the place has its whole way along the joint.
The free motion between two volumes is planned only once a whole plan is grounded.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import Enum

import numpy as np

from gnpp.base.arrays import Array, Indices, Mask
from gnpp.base.run import Run
from gnpp.engines.mr_gtamp.floating import FloatingSceneGraph
from gnpp.engines.mr_gtamp.routes import Route, Routes
from gnpp.engines.mr_gtamp.task import Task
from gnpp.geometry.poses import UP, to_rows
from gnpp.kinematics.arm import REACHED
from gnpp.relations.grasps import Grasp
from gnpp.relations.rest import Rest
from gnpp.scene.layout import Body

MARGIN = 0.003
"""What comes nearer to a volume than this is in its way."""
GRAZE = 0.0005
_FIXED_MARGIN = 0.002
_FLAT = 0.025
# The states of a sweep: the contact; the open hand drawn back; the body lifted. The short moves must be possible.
_BACK = np.array([0, 0.02, 0.07, 0, 0])
_LIFT = np.array([0, 0, 0, 0.02, 0.07])
_NEEDED = _BACK + _LIFT < 0.05
_JOINT_JUMP = 0.15 + 8 * (_BACK + _LIFT)
_STANDS = 3
_POSES_ALONG_JOINT = 16


class Phase(Enum):
    PICK = "pick"
    HANDOVER = "handover"
    PLACE = "place"


@dataclass(frozen=True, eq=False)
class Sweep:
    """`robot` holds `body` at `pose` in `configuration`. `blockers` are in its way for as long as they have not moved.

    `cost` ranks sweeps by their distance from the usual posture, and by their lost clearance.
    """

    phase: Phase
    robot: str
    body: str
    grasp: Grasp
    pose: Array
    configuration: Array
    states: Array
    route: Route | None
    blockers: frozenset[str]
    cost: float


class Sweeper:
    def __init__(self, task: Task, run: Run, rng: np.random.Generator) -> None:
        self.task, self.world, self.run, self.rng = task, task.world, run, rng
        self.scene = FloatingSceneGraph(self.world, task.movable)
        self.ample_gap = task.layout.clearance + 0.015
        """Gaps below this are allowed, but cost."""
        self._fixed = [name for name in task.layout.bodies if name not in task.movable]
        self._routes = {name: Routes(self.world, name, task.movable) for name in task.drivers}
        self._hard = {name: self._hard_pairs(name) for name in self.world.arms}

    def sweeps(
        self,
        phase: Phase,
        robot: str,
        body: str,
        grasps: Sequence[Grasp],
        poses: Array,
        support: str | None = None,
        gone: Iterable[str] = (),
    ) -> list[list[Sweep]]:
        """For each grasp and pose of the body, the sweeps that are clear of all that is fixed: one for each stand.

        The body is on `support`, or at a handover on none. Routes make no detour for the bodies that will be `gone`.
        """
        ignored = frozenset(gone if phase is Phase.PICK else (body, *gone))
        self.run.check_time()
        found: list[list[Sweep]] = [[] for _ in grasps]
        tools = poses @ np.array([grasp.tool for grasp in grasps]).reshape(-1, 4, 4)
        index, contacts, posture_cost = self._contacts(robot, tools, ignored)
        if not len(index):
            return found
        reached, lift = [grasps[i] for i in index], self._lift_direction(body, support)
        states, possible = self._states(phase, robot, body, poses[index], reached, contacts, lift)
        kept = possible[:, _NEEDED].all(1)
        states = np.where(possible[..., None], states, states[:, :1])[kept]
        solid = self.task.layout.bodies[body]
        if solid.joint and phase is Phase.PLACE:
            states = np.concatenate([states, self._along_joint(solid, states[:, 0], poses[index][kept])], 1)
        others = [other for other in self.task.movable if other != body]
        gaps = self.scene.gaps(states, [(robot, other) for other in others], self.ample_gap).min(1)
        carried = self.scene.gaps(states, [(body, other) for other in others], self.ample_gap)
        # A body may start in touch with its neighbours. They are in its way only if moving it presses into them.
        at_start = self.gaps_at_rest(body, solid.pose[None], others)
        least = np.minimum(at_start, 0) - GRAZE if phase is Phase.PICK or solid.joint else MARGIN
        blocked = (gaps < MARGIN) | (carried.min(1) < least)
        costs = posture_cost[kept] + self.crowding(
            np.where(blocked, self.ample_gap, gaps).min(1, initial=self.ample_gap)
        )
        logical = {Phase.PICK: self.task.loads[body], Phase.PLACE: self.task.occupants.get(body)}
        for i, contact, own, mask, cost in zip(index[kept], contacts[kept], states, blocked, costs):
            route = self._routes[robot].to(contact[:3], ignored) if robot in self._routes else None
            blockers = frozenset(itertools.compress(others, mask)) | (route.blockers - {body} if route else set())
            blockers |= logical.get(phase) or set()
            if self.world.layout.robots[robot].fingers:
                contact[-1] = grasps[i].shut
            found[i].append(Sweep(phase, robot, body, grasps[i], poses[i], contact, own, route, blockers, float(cost)))
        return found

    def crowding(self, gaps: Array) -> Array:
        """From 0 for ample room to 1 for none."""
        return 1 - np.clip(gaps / self.ample_gap, 0, 1)

    def gaps_at_rest(self, body: str, poses: Array, others: Sequence[str]) -> Array:
        """(poses, others): the body's distances from robots and bodies that are as at the start."""
        return self.scene.gaps(self.scene.states(body, poses), [(body, other) for other in others], self.ample_gap)

    def gaps_to(self, body: str, poses: Array, sweeps: Iterable[Sweep]) -> Array:
        """For each pose of the body, its distance from the nearest of these volumes, or some gap below `MARGIN`."""
        least, rows = np.full(len(poses), self.ample_gap), to_rows(poses)
        for sweep in sweeps:
            clear = np.flatnonzero(least >= MARGIN)
            states = np.tile(sweep.states, (len(clear), 1, 1))
            states[..., self.scene.slots[body]] = rows[clear, None]
            gaps = self.scene.gaps(states, [(body, sweep.robot), (body, sweep.body)], self.ample_gap).min((1, 2))
            if sweep.route:
                routes, points = self._routes[sweep.robot], sweep.route.points
                gaps = np.minimum(gaps, [routes.gaps(points, body, poses[i]).min(initial=np.inf) for i in clear])
            least[clear] = np.minimum(least[clear], gaps)
        return least

    def clash(self, first: Sweep, second: Sweep) -> bool:
        """Whether two robots cannot be anywhere in their sweeps at the same time."""
        states = np.tile(first.states, (len(second.states), 1, 1))
        states[..., self.world.columns[second.robot]] = second.states[:, None, self.world.columns[second.robot]]
        if first.body == second.body:
            return self.scene.any_within(states, [(first.robot, second.robot)], MARGIN)
        states[..., self.scene.slots[second.body]] = second.states[:, None, self.scene.slots[second.body]]
        things = list(itertools.product((first.robot, first.body), (second.robot, second.body)))
        return self.scene.any_within(states, things, MARGIN)

    def within_reach(self, robot: str, points: Array, extra: float = 0.0) -> Mask:
        shoulder, reach = self.world.arms[robot].sphere
        return (np.linalg.norm(points - shoulder, axis=-1) <= reach + extra) | (robot in self._routes)

    def _contacts(self, robot: str, tools: Array, ignored: frozenset[str]) -> tuple[Indices, Array, Array]:
        """Which of `tools` the robot reaches, in which configurations, and how far these are from its usual posture."""
        arm, bases = self.world.arms[robot], None
        index = np.flatnonzero(self.within_reach(robot, tools[:, :3, 3]))
        if robot in self._routes and len(index):
            stands = [self._routes[robot].stands(point, ignored, self.rng, _STANDS) for point in tools[:, :3, 3]]
            index, bases = np.repeat(index, [len(some) for some in stands]), np.vstack(stands)
        if not len(index):
            return index, np.zeros(0), np.zeros(0)
        seeds = arm.facing_seeds(tools[index], self.rng, bases, tries=3)
        found, errors = arm.reach(tools[index], seeds, iterations=30)
        posture_cost = np.linalg.norm((found - seeds[:, 0])[:, arm.robot.arm], axis=1) / 4
        return index[errors < REACHED], found[errors < REACHED], posture_cost[errors < REACHED]

    def _along_joint(self, body: Body, contacts: Array, ends: Array) -> Array:
        """(contacts, poses, state): each state of `contacts`, with the body on its way from its start to that end."""
        assert body.joint
        values = np.linspace(body.joint.value_at(body.pose), body.joint.value_at(ends), _POSES_ALONG_JOINT).T
        states = np.repeat(contacts[:, None], _POSES_ALONG_JOINT, 1)
        states[..., self.scene.slots[body.name]] = to_rows(body.joint.pose_at(values))
        return states

    def _lift_direction(self, body: str, support: str | None) -> Array:
        """The direction in which the body leaves the support; zero if it has none or is on a joint."""
        if support is None or self.task.layout.bodies[body].joint:
            return np.zeros(3)
        rest = self.task.transfers.problem.bindings.ground(Rest.of(body, support))
        departure = rest.departure(self.scene, self.scene.start, moves_child=True)
        return departure.direction if departure else UP

    def _states(
        self, phase: Phase, robot: str, body: str, poses: Array, grasps: Sequence[Grasp], contacts: Array, up: Array
    ) -> tuple[Array, Mask]:
        """(contacts, 5, state), and which of them the arm can take without touching what is fixed."""
        arm, count = self.world.arms[robot], len(_BACK)
        tools, lift = poses @ np.array([grasp.tool for grasp in grasps]), np.outer(_LIFT, up)
        ways_in = np.matvec(poses[:, :3, :3], np.array([g.approach if g.way_in is None else g.way_in for g in grasps]))
        targets, carried = (np.repeat(frames[:, None], count, 1) for frames in (tools, poses))
        targets[..., :3, 3] += lift - _BACK[:, None] * ways_in[:, None]
        carried[..., :3, 3] += lift
        found, errors = arm.reach(targets.reshape(-1, 4, 4), np.repeat(contacts, count, 0), iterations=12)
        found = found.reshape(len(contacts), count, -1)
        possible = (errors.reshape(-1, count) < 0.001) & (np.abs(found - contacts[:, None]).max(2) < _JOINT_JUMP)
        if arm.robot.fingers:
            found[..., -1] = [[grasp.loose] for grasp in grasps]
        states = self.scene.states(body, carried)
        states[..., self.world.columns[robot]] = found
        pairs, margins = self._hard[robot]
        # To take something flat, fingers have to come nearer to its support than anything else may.
        is_flat = self.world.layout.bodies[body].shape.size.min() < _FLAT
        fingers = np.isin(pairs[:, 0] - self.scene.first_node[robot], arm.robot.fingers) & is_flat
        margins = np.where(np.outer(_BACK + _LIFT == 0, fingers), np.minimum(margins, GRAZE), margins)
        possible &= (self.scene.piece_gaps(states, pairs, _FIXED_MARGIN) >= margins).all(2)
        possible &= self.scene.gaps(states, [(robot, body)], GRAZE)[..., 0] >= (GRAZE if arm.robot.fingers else -GRAZE)
        gaps = self.scene.gaps(states, [(body, other) for other in self._fixed], MARGIN)
        least = MARGIN if phase is Phase.HANDOVER else np.minimum(gaps[:, :1], 0) * (phase is Phase.PICK) - GRAZE
        return states, possible & (gaps >= least).all(2)

    def _hard_pairs(self, robot: str) -> tuple[Indices, Array]:
        """The robot against itself, fixed bodies and the other robots' bases, and the gap that each pair must keep."""
        tables = [self.scene.pairs((robot, other) for other in (robot, *self._fixed))]
        for name, other in self.world.layout.robots.items():
            if name != robot:
                pairs = self.scene.pairs([(robot, name)])
                depths = np.array([link.depth for link in other.links])
                tables.append(pairs[depths[pairs[:, 2] - self.scene.first_node[name]] == 0])
        pairs = np.vstack(tables)
        return pairs, self.scene.piece_gaps(self.scene.start, pairs, _FIXED_MARGIN) - GRAZE / 5
