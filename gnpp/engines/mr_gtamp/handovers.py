"""Whether two robots can pass a body from one grasp to another, at points between them."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from gnpp.base.arrays import Array, Mask
from gnpp.engines.mr_gtamp.floating import FloatingSceneGraph
from gnpp.engines.mr_gtamp.sweeps import MARGIN, Phase, Sweep, Sweeper
from gnpp.geometry.poses import UP, frame_of, inverse, pose_at, to_rows
from gnpp.relations.grasps import Grasp

GraspPair = tuple[Grasp, Grasp]
"""The giver's and the taker's."""


class Handovers:
    def __init__(self, sweeper: Sweeper) -> None:
        self._sweeper, self._world, self._rng = sweeper, sweeper.world, sweeper.rng
        self._hands = FloatingSceneGraph(self._world, list(self._world.arms))

    def can_meet(self, giver: str, taker: str, body: str) -> bool:
        """Whether a handover is worth testing. Two mobile robots need none, and a body on a joint gets none."""
        if self._world.layout.bodies[body].joint:
            return False
        drivers = sum(robot in self._sweeper.task.drivers for robot in (giver, taker))
        (first, near), (second, far) = self._world.arms[giver].sphere, self._world.arms[taker].sphere
        across = np.linalg.norm(self._world.layout.bodies[body].shape.size)
        return drivers == 1 or (drivers == 0 and bool(np.linalg.norm(first - second) < near + far + across))

    def hands_fit(self, giver: str, taker: str, pairs: Sequence[GraspPair]) -> Mask:
        """Which grasps leave room for each other. This needs no inverse kinematics, and rules out most pairs."""
        scene, table = self._hands, self._hands.pairs([(giver, taker)])
        states = np.tile(scene.start, (len(pairs), 1))
        for side, name in enumerate((giver, taker)):
            arm = self._world.arms[name]
            links = arm.tree.poses(arm.robot.start)
            tools = np.array([pair[side].tool for pair in pairs]).reshape(-1, 4, 4)
            states[:, scene.slots[name]] = to_rows(tools @ inverse(links[-1]) @ links[0])
            if arm.robot.fingers:
                states[:, self._world.columns[name].stop - 1] = [pair[side].loose for pair in pairs]
            depths = np.array([link.depth for link in arm.robot.links])
            table = table[depths[table[:, 2 * side] - scene.first_node[name]] == depths[-1]]
        return scene.piece_gaps(states, table, MARGIN).min(1, initial=MARGIN) >= MARGIN

    def meetings(
        self, giver: str, taker: str, body: str, pairs: Sequence[GraspPair], tries: int
    ) -> dict[GraspPair, tuple[Sweep, Sweep]]:
        """The best sweeps of giver and taker, for each pair of grasps that works in one of `tries` poses."""
        tried = [pair for pair in pairs for _ in range(tries)]
        poses = np.array([self._pose(giver, taker, pair, index % tries) for index, pair in enumerate(tried)])
        gives = self._sweeper.sweeps(Phase.HANDOVER, giver, body, [pair[0] for pair in tried], poses)
        left = [index for index, sweeps in enumerate(gives) if sweeps]
        takes = self._sweeper.sweeps(Phase.HANDOVER, taker, body, [tried[index][1] for index in left], poses[left])
        both = [(give, take) for index, some in zip(left, takes) for give in gives[index] for take in some]
        found: dict[GraspPair, tuple[Sweep, Sweep]] = {}
        for give, take in sorted(
            both, key=lambda two: (len(two[0].blockers | two[1].blockers), two[0].cost + two[1].cost)
        ):
            if (give.grasp, take.grasp) not in found and not self._sweeper.clash(give, take):
                found[give.grasp, take.grasp] = give, take
        return found

    def _pose(self, giver: str, taker: str, pair: GraspPair, attempt: int) -> Array:
        """The body between the arms, turned so that each hand comes from its own side. Later attempts stray more."""
        point, onward = self._point(giver, taker, stray=min(attempt // 4, 2) / 2)
        between = pair[0].approach - pair[1].approach
        if np.linalg.norm(between) < 0.1:  # Side by side on a long body, so both hands come from above.
            own = frame_of(pair[0].approach, pair[1].tool[:3, 3] - pair[0].tool[:3, 3])
            roll = self._rng.normal(0, 0.4)
        else:
            sideways = pair[0].approach + pair[1].approach
            own = frame_of(sideways if np.linalg.norm(sideways) > 0.1 else pair[0].tool[:3, 0], between)
            roll = attempt * math.pi / 2 + self._rng.normal(0, 0.3)
        pose = np.eye(4)
        pose[:3, :3] = frame_of(-UP, onward) @ pose_at(rpy=(0, 0, roll))[:3, :3] @ own.T
        pose[:3, 3] = point - pose[:3, :3] @ (pair[0].tool[:3, 3] + pair[1].tool[:3, 3]) / 2
        return pose

    def _point(self, giver: str, taker: str, stray: float) -> tuple[Array, Array]:
        """Where the hands meet, and the level direction from the giver to the taker."""
        (first, near), (second, far) = self._world.arms[giver].sphere, self._world.arms[taker].sphere
        drivers = self._sweeper.task.drivers
        heading = math.atan2(second[1] - first[1], second[0] - first[0])
        if giver in drivers or taker in drivers:
            heading += stray * self._rng.uniform(-math.pi, math.pi)
        onward = np.array([math.cos(heading), math.sin(heading), 0])
        if giver in drivers:
            point = second - 0.75 * far * onward
        elif taker in drivers:
            point = first + 0.75 * near * onward
        else:
            point = first + (second - first) * near / (near + far)
        aside, up = min(near, far) * stray * self._rng.uniform([-0.5, -0.2], [0.5, 0.5])
        return point + np.array([-aside * onward[1], aside * onward[0], up + 0.1 * min(near, far)]), onward
