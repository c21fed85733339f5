"""One robot's motors, following a joint path."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from gnpp.arrays import Array
from gnpp.bullet import Client
from gnpp.motion.simulate.models import load_robot
from gnpp.robotics.arm import Arm

STEP = 1 / 240
GAIN = 0.3
"""The share of its error that a motor makes up in one step, within its effort."""

UNSTATED_EFFORT = 2000.0
SQUEEZE = 0.002
"""How far each finger is sent past its planned place while it holds something."""

PAD_STIFFNESS, PAD_DAMPING = 30_000.0, 300.0
PAD_FRICTION = 1.0
PAD_RADIUS = 0.01
"""The lever with which a soft pad resists twisting."""


class Motors:
    """Each mimic joint has a motor of its own that tracks its share of the command, so linkages need no constraints."""

    def __init__(self, bullet: Client, arm: Arm, folder: Path) -> None:
        self._bullet, self._arm, robot = bullet, arm, arm.robot
        self.body, self.numbers = load_robot(bullet, robot, folder)
        links = [link for link in robot.links if link.driver >= 0]
        self._joints = [number for number, link in zip(self.numbers, robot.links) if link.driver >= 0]
        self._drivers = np.array([link.driver for link in links])
        self._factors, self._offsets = np.array([(link.factor, link.offset) for link in links]).T
        self._efforts = [link.effort if np.isfinite(link.effort) else UNSTATED_EFFORT for link in links]
        self._gains = [GAIN] * len(links)
        self._sent: tuple[list[float], list[float]] | None = None
        bullet.changeDynamics(self.body, -1, linearDamping=0, angularDamping=0)
        for finger in robot.fingers:
            bullet.changeDynamics(
                self.body,
                self.numbers[finger],
                lateralFriction=PAD_FRICTION,
                spinningFriction=PAD_RADIUS,
                contactStiffness=PAD_STIFFNESS,
                contactDamping=PAD_DAMPING,
                frictionAnchor=True,
            )
        for joint, value in zip(self._joints, self._of_joints(robot.start)):
            bullet.resetJointState(self.body, joint, value)
        self._commands = self._of_joints(robot.start[None])

    def load(self, path: Array, holding: Array) -> None:
        """Take a configuration for every step, and how much of the squeeze (0 to 1) to add to it."""
        path = path.copy()
        if self._arm.robot.fingers:
            widths, values = self._arm.jaw_table
            width = np.interp(path[:, -1], np.sort(values), widths[np.argsort(values)])
            path[:, -1] += self._arm.jaws_at(width - 2 * SQUEEZE * holding) - self._arm.jaws_at(width)
        self._commands = self._of_joints(path)

    def drive(self, step: int, next_step: int) -> None:
        now, following = self._commands[step], self._commands[next_step]
        command = (now.tolist(), ((following - now) / STEP).tolist())
        if command != self._sent:
            self._sent = command
            self._bullet.setJointMotorControlArray(
                self.body, self._joints, self._bullet.POSITION_CONTROL, *command, self._efforts, self._gains
            )

    def configuration(self) -> Array:
        """What the encoders read. Joints that move as one are averaged."""
        values = np.array([state[0] for state in self._bullet.getJointStates(self.body, self._joints)])
        shares = np.bincount(self._drivers, self._factors * (values - self._offsets))
        return shares / np.bincount(self._drivers, self._factors**2)

    def _of_joints(self, configurations: Array) -> Array:
        return self._factors * configurations[..., self._drivers] + self._offsets
