"""The simulated cell: a shelf, books that are free rigid bodies, and a KUKA iiwa with a suction cup."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pybullet_data
from scipy.spatial.transform import Rotation

from gnpp.base.arrays import Array
from gnpp.base.bullet import Client, silenced
from gnpp.stowing.execution.path import DEPTH, tilted_by
from gnpp.stowing.shelf import Book, Shelf, Size

BOOK_MASS = 0.5
GRAVITY = 9.81
PERIOD = 0.01
_SUBSTEPS = 4
_SENSOR_LAG = 0.02
_BOARD = 0.02
_FLANGE = 6
_JOINTS = range(7)
_CUP = 0.065  # From the last link's origin to the spine of the held book.
_BASE = (-0.8, -0.3)  # Its y and z.
_POSTURE: tuple[float, ...] = (0.0, 0.4, 0.0, -1.7, 0.0, -0.5, 0.0)
_TOOL = np.array([[0, -1, 0], [0, 0, 1], [-1, 0, 0]])  # The flange's axes in the held book's.
_WOOD, _STORED, _NEW = (0.72, 0.58, 0.42, 1), (0.56, 0.72, 0.87, 1), (0.95, 0.65, 0.25, 1)


def _quaternion(rotation: Array) -> Array:
    return Rotation.from_matrix(rotation).as_quat()


class InsertionStation:
    """`force` is what a filtered wrist sensor reads once the held book's own weight is taken off."""

    def __init__(self, bullet: Client, shelf: Shelf, books: dict[str, Book]) -> None:
        self._bullet, self._shelf = bullet, shelf
        self.force: Array = np.zeros(3)
        self._held: int | None = None
        self._sizes: dict[str, Size] = {}
        self._bodies: dict[str, int] = {}
        bullet.setGravity(0, 0, -GRAVITY)
        bullet.setPhysicsEngineParameter(fixedTimeStep=PERIOD / _SUBSTEPS, deterministicOverlappingPairs=1)
        inside = np.array([shelf.width, DEPTH, shelf.height])
        for axis, side in ((0, -1), (0, 1), (1, 1), (2, -1), (2, 1)):
            size, centre = inside.copy(), inside / 2
            size[axis] = _BOARD
            centre[axis] += side * (inside[axis] + _BOARD) / 2
            self._add_box(0, size, centre, np.eye(3), _WOOD)
        for name, book in books.items():
            centre = np.array([book.position[0], DEPTH / 2, book.position[1]])
            self._add_book(name, book.size, centre, tilted_by(book.angle), _STORED)

    def hold(self, name: str, size: Size, position: Array, rotation: Array) -> None:
        """Add the arm, with this book on its cup at this pose."""
        bullet = self._bullet
        with silenced():
            urdf = Path(pybullet_data.getDataPath()) / "kuka_iiwa" / "model.urdf"
            facing = bullet.getQuaternionFromEuler((0, 0, np.pi / 2))
            self._arm = bullet.loadURDF(str(urdf), (self._shelf.width / 2, *_BASE), facing, useFixedBase=True)
        self._efforts = [bullet.getJointInfo(self._arm, joint)[10] for joint in _JOINTS]
        angles = _POSTURE
        for _ in range(10):
            for joint, angle in enumerate(angles):
                bullet.resetJointState(self._arm, joint, angle)
            angles = self._joints_for(position, rotation)
        self._held = self._add_book(name, size, position, rotation, _NEW)
        bullet.setCollisionFilterPair(self._arm, self._held, _FLANGE, -1, False)
        to_link = np.array(bullet.getDynamicsInfo(self._arm, _FLANGE)[3])  # Constraints count from the centre of mass.
        self._cup = bullet.createConstraint(
            *(self._arm, _FLANGE, self._held, -1, bullet.JOINT_FIXED, (0, 0, 0)),
            parentFramePosition=np.array([0, 0, _CUP + DEPTH / 2]) - to_link,
            childFramePosition=(0, 0, 0),
            childFrameOrientation=_quaternion(_TOOL),
        )
        self.command(position, rotation)

    def command(self, position: Array, rotation: Array) -> None:
        """Drive the motors towards where the held book, or a book that were held, has this pose."""
        self._bullet.setJointMotorControlArray(
            *(self._arm, _JOINTS, self._bullet.POSITION_CONTROL, self._joints_for(position, rotation)),
            forces=self._efforts,
            positionGains=[0.3] * len(_JOINTS),
        )

    def release(self) -> None:
        self._bullet.removeConstraint(self._cup)
        self._held = None

    def step(self) -> None:
        """Let one `PERIOD` pass."""
        for _ in range(_SUBSTEPS):
            self._bullet.stepSimulation()
            if self._held is not None:
                self.force = self.force + (self._contact_force() - self.force) * PERIOD / _SUBSTEPS / _SENSOR_LAG

    def _contact_force(self) -> Array:
        total = np.zeros(3)
        for contact in self._bullet.getContactPoints(bodyA=self._held):
            normal, _, push, first, first_way, second, second_way = contact[7:14]
            total += np.dot([push, first, second], [normal, first_way, second_way])
        return total

    def books(self) -> dict[str, Book]:
        """As they are seen from the front."""
        seen = {}
        for name, body in self._bodies.items():
            (x, _, z), quaternion = self._bullet.getBasePositionAndOrientation(body)
            up = Rotation.from_quat(quaternion).apply([0, 0, 1])
            seen[name] = Book(self._sizes[name], (x, z), float(np.arctan2(-up[0], up[2])))
        return seen

    def protrusion(self, name: str) -> float:
        """How far a book's centre is in front of where it would be at the back of the shelf."""
        return DEPTH / 2 - self._bullet.getBasePositionAndOrientation(self._bodies[name])[0][1]

    def _joints_for(self, position: Array, rotation: Array) -> tuple[float, ...]:
        flange = position - (_CUP + DEPTH / 2) * rotation[:, 1]
        return self._bullet.calculateInverseKinematics(
            self._arm,
            _FLANGE,
            flange,
            _quaternion(rotation @ _TOOL),
            maxNumIterations=20,
            residualThreshold=2e-5,
            jointDamping=[0.005] * len(_JOINTS),
        )

    def _add_book(self, name: str, size: Size, centre: Array, rotation: Array, colour: tuple[float, ...]) -> int:
        self._sizes[name] = size
        self._bodies[name] = self._add_box(BOOK_MASS, np.array([size[0], DEPTH, size[1]]), centre, rotation, colour)
        return self._bodies[name]

    def _add_box(self, mass: float, size: Array, centre: Array, rotation: Array, colour: tuple[float, ...]) -> int:
        bullet = self._bullet
        shape = bullet.createCollisionShape(bullet.GEOM_BOX, halfExtents=size / 2)
        look = bullet.createVisualShape(bullet.GEOM_BOX, halfExtents=size / 2, rgbaColor=colour)
        body = bullet.createMultiBody(mass, shape, look, centre, _quaternion(rotation))
        # Bullet multiplies the coefficients of two bodies. Without an anchor, a leaning book would creep.
        bullet.changeDynamics(body, -1, lateralFriction=np.sqrt(self._shelf.friction), frictionAnchor=True)
        return body
