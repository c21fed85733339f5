"""The simulated world: what it is made of, and what can be measured in it."""

from __future__ import annotations

import itertools
import tempfile
from pathlib import Path

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.bullet import Client
from gnpp.base.words import length
from gnpp.execution.simulation.models import load_body
from gnpp.execution.simulation.motors import STEP, Motors
from gnpp.geometry.poses import from_rows, inverse, placed, pose_at, to_rows
from gnpp.kinematics.arm import Arm
from gnpp.scene.layout import Body, BodyJoint, Layout
from gnpp.scene.world import World

GRAVITY = 9.81
CAPTURE = 0.005
"""A cup or a magnet takes hold of a body only if it is this near."""

ANCHOR_GAIN = 0.5
"""The share of its creep that a contact with a pad makes up in one step."""

ITERATIONS, ITERATIONS_WHILE_HOLDING = 50, 200
"""The contact solver builds up the grip's force from zero in every step. If it stops early, the body creeps."""

ROLLING_RESISTANCE = 0.0005
"""A ball's, as a lever in metres. Without it, the least nudge as the jaws open would roll it on and on."""

HOLDING_FORCE = 500.0
_JOINT_FORCE, _JOINT_DAMPING, _PIN_SPACING = 1000, 5.0, 0.4
_PROBE_RADIUS = 0.001
_FAR = 100.0


class Physics:
    def __init__(self, bullet: Client, layout: Layout) -> None:
        self.bullet, self.layout = bullet, layout
        bullet.setGravity(0, 0, -GRAVITY)
        bullet.setPhysicsEngineParameter(
            fixedTimeStep=STEP, deterministicOverlappingPairs=1, enableFileCaching=0, frictionERP=ANCHOR_GAIN
        )
        with tempfile.TemporaryDirectory() as folder:
            self.motors = {name: Motors(bullet, Arm(robot), Path(folder)) for name, robot in layout.robots.items()}
            self.bodies = {name: load_body(bullet, body, Path(folder)) for name, body in layout.bodies.items()}
        for name, body in layout.bodies.items():
            bullet.changeDynamics(self.bodies[name], -1, lateralFriction=body.friction)
            if body.shape.kind == "sphere":
                bullet.changeDynamics(self.bodies[name], -1, rollingFriction=ROLLING_RESISTANCE)
            if body.is_zone:
                bullet.setCollisionFilterGroupMask(self.bodies[name], -1, 0, 0)
            if body.joint:
                self._mount(body, body.joint)
        self._excuse_contacts()
        self._probe = bullet.createCollisionShape(bullet.GEOM_SPHERE, radius=_PROBE_RADIUS)
        self._bonds: dict[tuple[str, str], int] = {}

    def _mount(self, body: Body, joint: BodyJoint) -> None:
        """PyBullet anchors constraints at the centre of mass. None is a hinge, so that is two ball joints."""
        bullet, own, centre = self.bullet, self.bodies[body.name], body.pose @ pose_at(body.shape.centroid)
        ends, zero, row = (own, -1, -1, -1), [0, 0, 0], to_rows(centre)
        if joint.point is None:
            axis = joint.axis @ centre[:3, :3]
            mounts = [bullet.createConstraint(*ends, bullet.JOINT_PRISMATIC, axis, zero, row[:3], [*zero, 1], row[3:])]
        else:
            pins = joint.point + joint.axis * (
                (row[:3] - joint.point) @ joint.axis + _PIN_SPACING * np.array([[-1], [1]])
            )
            mounts = [
                bullet.createConstraint(*ends, bullet.JOINT_POINT2POINT, zero, local, pin)
                for local, pin in zip(placed(inverse(centre), pins), pins)
            ]
        for mount in mounts:
            bullet.changeConstraint(mount, maxForce=_JOINT_FORCE)
        bullet.changeDynamics(own, -1, linearDamping=_JOINT_DAMPING, angularDamping=_JOINT_DAMPING)
        for other in self.bodies:
            if frozenset((body.name, other)) in self.layout.may_touch:
                bullet.setCollisionFilterPair(own, self.bodies[other], -1, -1, False)

    def _excuse_contacts(self) -> None:
        """Wherever planning does not test a robot's link against another robot's, or against a fixed body."""
        world = World.of(self.layout)
        others = {name: self.bodies[name] for name, body in self.layout.bodies.items() if not body.movable}
        for name, motors in self.motors.items():
            for other, body in others.items():
                tested = {(link, theirs) for link, theirs in world.pairs(name, other)[:, ::2].tolist()}
                for link, theirs in itertools.product(*(np.unique(world.solids[each][:, 0]) for each in (name, other))):
                    if (link, theirs) not in tested:
                        parts = self.motors[other].parts_of(theirs) if other in self.motors else [-1]
                        for own, part in itertools.product(motors.parts_of(link), parts):
                            self.bullet.setCollisionFilterPair(motors.body, body, own, part, False)
            others[name] = motors.body

    def set_holding(self, holding: bool) -> None:
        self.bullet.setPhysicsEngineParameter(numSolverIterations=ITERATIONS_WHILE_HOLDING if holding else ITERATIONS)

    def pose(self, thing: str) -> Array:
        """Of a body, or of a robot's tool."""
        if thing in self.motors:
            return self._anchor(thing)[2]
        return self._anchor(thing)[2] @ pose_at(-self.layout.bodies[thing].shape.centroid)

    def _anchor(self, thing: str) -> tuple[int, int, Array]:
        """PyBullet's body and link for a thing, and the pose of that link's centre of mass."""
        if motors := self.motors.get(thing):
            body, link = motors.body, motors.numbers[self.layout.robots[thing].tool]
            position, quaternion = self.bullet.getLinkState(body, link, computeForwardKinematics=True)[:2]
        else:
            body, link = self.bodies[thing], -1
            position, quaternion = self.bullet.getBasePositionAndOrientation(body)
        return body, link, from_rows(np.array([*position, *quaternion]))

    def bond_fault(self, holder: str, body: str) -> str | None:
        """Why a cup, or a tool's tip, does not hold `body`."""
        gap = self.tip_gap(holder, body)
        held = self.is_bonded(holder, body) and gap <= 2 * CAPTURE
        return None if held else f"{holder} has no hold of {body}, which is {length(gap)} from its tip"

    def tip_gap(self, holder: str, body: str) -> float:
        """From a cup, or from a tool's tip, to the surface of `body`."""
        tip = None if holder in self.motors else self.layout.bodies[holder].tip
        point = placed(self.pose(holder), np.zeros((1, 3)) if tip is None else tip[None])[0]
        hits = self.bullet.getClosestPoints(
            -1, self.bodies[body], _FAR, collisionShapeA=self._probe, collisionShapePositionA=point
        )
        return min((hit[8] + _PROBE_RADIUS for hit in hits), default=np.inf)

    def finger_gap(self, robot: str, body: str) -> float:
        """From the farther finger to `body`."""
        motors, gaps = self.motors[robot], []
        for finger in self.layout.robots[robot].fingers:
            near = (
                self.bullet.getClosestPoints(motors.body, self.bodies[body], _FAR, part)
                for part in motors.parts_of(finger)
            )
            gaps.append(min((hit[8] for hits in near for hit in hits), default=np.inf))
        return max(gaps)

    def is_bonded(self, holder: str, body: str) -> bool:
        return (holder, body) in self._bonds

    def bond(self, holder: str, body: str) -> None:
        """Switch on a cup or a magnet. It holds `body` as it lies now, or nothing if that is out of its range."""
        if self.tip_gap(holder, body) > CAPTURE:
            return
        parent, link, parent_pose = self._anchor(holder)
        child, _, child_pose = self._anchor(body)
        row, zero = to_rows(inverse(parent_pose) @ child_pose), (0, 0, 0)
        bond = self.bullet.createConstraint(
            parent, link, child, -1, self.bullet.JOINT_FIXED, zero, row[:3], zero, row[3:]
        )
        self.bullet.changeConstraint(bond, maxForce=HOLDING_FORCE)
        self._bonds[holder, body] = bond
        self._let_collide(holder, body, False)

    def unbond(self, holder: str, body: str) -> None:
        if self.is_bonded(holder, body):
            self.bullet.removeConstraint(self._bonds.pop((holder, body)))
            self._let_collide(holder, body, True)

    def _let_collide(self, holder: str, body: str, collide: bool) -> None:
        """Contact between two bonded things would only fight the bond."""
        motors = self.motors.get(holder)
        for link in motors.numbers if motors else [-1]:
            self.bullet.setCollisionFilterPair(self._anchor(holder)[0], self.bodies[body], link, -1, collide)
