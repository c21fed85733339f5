"""One robot's motors, following a joint path."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.bullet import Client
from gnpp.execution.simulation.models import load_robot
from gnpp.execution.simulation.pads import is_moving, steady_and_pressing, with_pads
from gnpp.kinematics.arm import Arm
from gnpp.kinematics.dynamics import path_torques
from gnpp.kinematics.robot import Joint, Link, Robot

STEP = 1 / 240
GAIN = 0.3
"""The share of its error that a motor makes up in one step, within its effort."""

UNSTATED_EFFORT = 2000.0
COUNTERBALANCED = 0.9
"""A joint that would need this share of its effort for the bare arm's weight has springs for that, as a PR2's do."""
PANDA_GRIP = 70.0
"""The real hand's continuous force can be set from 30 to 70 N. The URDF in pybullet_data gives it only 20."""

SQUEEZE = 0.004
"""How much narrower than planned the jaws are told to be while they hold something."""

STEADY_EFFORT = 3.0
"""The finger that keeps its place has this many times the effort of the one that presses."""

GEARED_INERTIA = 0.002
"""Of each link of a gripper, in kg m². It stands for the geared motor; with a finger's own, the solver chatters."""

FIRM, SOFT = (2e5, 600.0), (3e4, 300.0)
"""Stiffness and damping. Pads are firm: the deeper one sinks in, the more PyBullet turns a body in a turning hand."""
STRONGEST_GRIP = 250.0
SPRUNG_GRIP = 70.0
"""A linkage's effort, or a placeholder, says nothing of the grip. Such jaws get a pad that yields at this force."""
PAD_FRICTION = 1.0
PAD_RADIUS = 0.005
"""The lever with which a soft pad resists twisting."""


class Motors:
    """Each mimic joint has a motor of its own that tracks its share of the command, so linkages need no constraints.

    Jaws work as a vice: one finger keeps its planned place, and the other presses with its joint's effort. Were
    both to press, nothing would centre the body, which in a real gripper the coupling of the fingers does.
    """

    def __init__(self, bullet: Client, arm: Arm, folder: Path) -> None:
        self._bullet, self._arm, robot = bullet, arm, arm.robot
        jaws = [link for link in robot.links if link.driver == len(robot.joints) - 1]
        bounded = all(link.joint == Joint.PRISMATIC and _effort(robot, link) <= STRONGEST_GRIP for link in jaws)
        self.links = with_pads(arm, 0.0 if bounded else SQUEEZE / 2)
        apart = [*robot.fingers, *range(robot.tool, len(self.links))]
        self.body, self.numbers = load_robot(bullet, self.links, folder, apart)
        links = [link for link in robot.links if link.driver >= 0]
        self._joints = [number for number, link in zip(self.numbers, robot.links) if link.driver >= 0]
        self._drivers = np.array([link.driver for link in links])
        self._factors, self._offsets = np.array([(link.factor, link.offset) for link in links]).T
        chains = [_chain(robot, finger) for finger in steady_and_pressing(robot)]
        steady = chains[0] - chains[1] if chains else set()
        self._presses = np.array([link not in steady for link in links])
        efforts = np.array([_effort(robot, link) for link in links])
        self._stated_efforts = np.where(self._presses, efforts, STEADY_EFFORT * efforts)
        self._efforts = self._stated_efforts.tolist()
        self._gains = [GAIN] * len(links)
        self._sent: tuple[list[float], list[float]] | None = None
        bullet.changeDynamics(self.body, -1, linearDamping=0, angularDamping=0)
        for number, link in zip(self.numbers, robot.links):
            if robot.fingers and link.driver == len(robot.joints) - 1:
                bullet.changeDynamics(self.body, number, localInertiaDiagonal=[GEARED_INERTIA] * 3)
        for finger in robot.fingers:
            for number in self.parts_of(finger):
                is_pad = number != self.numbers[finger]
                stiffness, damping = FIRM if is_pad or bounded else SOFT
                bullet.changeDynamics(
                    self.body,
                    number,
                    lateralFriction=PAD_FRICTION,
                    spinningFriction=PAD_RADIUS,
                    contactStiffness=stiffness,
                    contactDamping=damping,
                )
        for number, link in zip(self.numbers, self.links):
            if link.driver < 0 and link.joint == Joint.PRISMATIC:
                bullet.setJointMotorControl2(
                    self.body, number, bullet.POSITION_CONTROL, 0, force=SPRUNG_GRIP, positionGain=GAIN
                )
        for joint, value in zip(self._joints, self._of_joints(robot.start)):
            bullet.resetJointState(self.body, joint, value)
        self._commands, self._holding, self._anchored = self._of_joints(robot.start[None]), np.zeros(1, bool), False

    def parts_of(self, link: int) -> list[int]:
        """PyBullet's numbers for a link and, if it is a finger, for its pad."""
        pads = range(len(self._arm.robot.links), len(self.links))
        return [self.numbers[link], *(self.numbers[pad] for pad in pads if self.links[pad].parent == link)]

    def load(self, path: Array, holding: Array) -> None:
        """Take a configuration for every step, and how much of the squeeze (0 to 1) to add to it."""
        squeezed, robot = path.copy(), self._arm.robot
        if robot.fingers:
            width = self._arm.width_at(path[:, -1])
            # Only the pressing finger takes its share of it, which is all if the other is fixed.
            squeeze = SQUEEZE * holding * np.mean([is_moving(robot, finger) for finger in robot.fingers])
            squeezed[:, -1] += self._arm.jaws_at(width - squeeze) - self._arm.jaws_at(width)
        self._holding = holding > 0
        self._commands = np.where(self._presses, self._of_joints(squeezed), self._of_joints(path))
        postures = path[:: 1 + len(path) // 50]
        weights = np.abs(path_torques(self._arm, postures, 0 * postures, 0 * postures, [])[2]).max(0)[self._drivers]
        efforts = self._stated_efforts
        self._efforts = np.where(weights > COUNTERBALANCED * efforts, efforts + weights, efforts).tolist()

    def drive(self, step: int, next_step: int) -> None:
        if self._holding[step] != self._anchored:
            self._anchor(not self._anchored)
        now, following = self._commands[step], self._commands[next_step]
        command = (now.tolist(), ((following - now) / STEP).tolist())
        if command != self._sent:
            self._sent = command
            self._bullet.setJointMotorControlArray(
                self.body, self._joints, self._bullet.POSITION_CONTROL, *command, self._efforts, self._gains
            )

    def _anchor(self, anchored: bool) -> None:
        """Anchored contacts do not creep. But they grow stale, and would glue a body to a pad that has let go."""
        self._anchored = anchored
        for pad in self.numbers[len(self._arm.robot.links) :]:
            self._bullet.changeDynamics(self.body, pad, frictionAnchor=anchored)
            if not anchored:
                self._bullet.setCollisionFilterGroupMask(self.body, pad, 1, -1)  # The defaults; it drops all contacts.

    def configuration(self) -> Array:
        """What the encoders read. Joints that move as one are averaged."""
        values = np.array([state[0] for state in self._bullet.getJointStates(self.body, self._joints)])
        shares = np.bincount(self._drivers, self._factors * (values - self._offsets))
        return shares / np.bincount(self._drivers, self._factors**2)

    def _of_joints(self, configurations: Array) -> Array:
        return self._factors * configurations[..., self._drivers] + self._offsets


def _effort(robot: Robot, link: Link) -> float:
    is_stock_panda = robot.urdf.parts[-3:] == ("pybullet_data", "franka_panda", "panda.urdf")
    if is_stock_panda and robot.joints[link.driver] == "panda_finger_joint1":
        return PANDA_GRIP
    return link.effort if np.isfinite(link.effort) else UNSTATED_EFFORT


def _chain(robot: Robot, index: int) -> set[Link]:
    return {robot.links[index], *_chain(robot, robot.links[index].parent)} if index >= 0 else set()
