"""Joint torques along a path, by the Newton-Euler equations of each link."""

from collections.abc import Sequence

import numpy as np

from gnpp.base.arrays import Array
from gnpp.kinematics.arm import Arm
from gnpp.kinematics.robot import Inertial

GRAVITY = np.array([0, 0, -9.81])
_STEP = 1e-4


def path_torques(
    arm: Arm, q: Array, slope: Array, bend: Array, loads: Sequence[Inertial]
) -> tuple[Array, Array, Array]:
    """(a, b, c) such that the torques at q(s), with these first two derivatives, are a s'' + b s'^2 + c.

    `loads` are rigid with the tool, and given in its frame.
    """
    steps = _STEP * np.array([-1, 0, 1])[:, None, None]
    poses = arm.tree.poses(q + steps * slope + steps**2 / 2 * bend)
    links = [(index, link.inertial) for index, link in enumerate(arm.robot.links) if link.inertial.mass]
    torques = np.zeros((3, *q.shape))
    for index, inertial in [*links, *((arm.robot.tool, load) for load in loads)]:
        mass, centre, inertia = inertial.mass, inertial.center, inertial.inertia
        turns = poses[:, :, index, :3, :3]
        points, spins = turns @ centre + poses[:, :, index, :3, 3], turns[1:] @ turns[:-1].mT
        spins = (spins - spins.mT)[..., [2, 0, 1], [1, 2, 0]] / (2 * _STEP)
        spin, about = spins.mean(0), turns[1] @ inertia @ turns[1].mT
        momentum = np.matvec(about, spin)
        forces = [(points[2] - points[0]) / (2 * _STEP), np.diff(points, 2, 0)[0] / _STEP**2, 0 * spin - GRAVITY]
        moments = [momentum, np.matvec(about, np.diff(spins, axis=0)[0] / _STEP) + np.cross(spin, momentum), 0 * spin]
        torques += np.vecmat(np.concatenate([mass * np.array(forces), moments], -1), arm.twists(q, points[1], index))
    return torques[0], torques[1], torques[2]
