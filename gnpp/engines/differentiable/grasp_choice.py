"""The few listed grasps of a body that the optimisation chooses among."""

from collections.abc import Sequence

import numpy as np

from gnpp.base.arrays import Array
from gnpp.kinematics.arm import REACHED
from gnpp.relations.grasps import grasps_of
from gnpp.scene.layout import Body
from gnpp.scene.world import World

# In metres of lever.
_PER_SLANT, _PER_RADIAN, _UNFIT, _ALIKE = 0.02, 0.005, 0.1, 0.04


def choose_grasps(world: World, robot: str, body: Body, poses: Sequence[Array], count: int) -> list[Array]:
    """Poses of the tool in the body. They are good and varied, and suit the body's `poses` if they can."""
    arm, scene = world.arms[robot], world.scene_graph()
    grasps = grasps_of(arm, body)
    if not grasps:
        return []
    tools, costs = np.array([grasp.tool for grasp in grasps]), np.array([grasp.lever for grasp in grasps])
    walls = scene.pairs((robot, name) for name, other in world.layout.bodies.items() if not other.movable)
    for pose in poses:
        targets = pose @ tools
        found, errors = arm.reach(targets, arm.facing_seeds(targets, np.random.default_rng(0), tries=2), drive=True)
        if (errors < REACHED).any():  # Else another arm picks or places it.
            states = np.tile(world.start, (len(found), 1))
            if arm.robot.fingers:
                found[:, -1] = [grasp.loose for grasp in grasps]
            states[:, world.columns[robot]] = found
            costs += _UNFIT * ((errors > REACHED) | (scene.distances(states, walls, 0.0) < -0.001).any(1))
            costs += _PER_SLANT * np.array([grasp.slant(pose[2, :3]) for grasp in grasps])
            costs += _PER_RADIAN * np.abs(found - arm.robot.start)[:, arm.robot.arm].max(1)
    chosen = []
    for _ in range(min(count, len(grasps))):
        chosen.append(tools[best := costs.argmin()])
        costs += _ALIKE * ((tools[:, :3, :3] * tools[best, :3, :3]).sum((1, 2)) - 1).clip(0) / 2
        costs[best] = np.inf
    return chosen
