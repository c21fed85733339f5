"""Starts for the keyframe solver.

Poses are sampled one variable at a time, in the order of time. Each start takes one of several proposals, by a softmax
of their costs at a temperature of its own: cold starts grasp from above, and hot ones try anything. Bases then go near
their work, and inverse kinematics gives the joints.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gnpp.base.arrays import Array, Mask
from gnpp.geometry.poses import from_rows, inverse, to_rows
from gnpp.graph.factors import Variable
from gnpp.keyframes.constants import SceneConstants
from gnpp.keyframes.frames import ArmFrame, Closure, Frame
from gnpp.nlp.system import System
from gnpp.relations.formula import Draw

_PROPOSALS = 24
_COLDEST, _HOTTEST = 0.04, 1.5
_WRIST = 0.15
_IDENTITY = np.eye(4)[None, None]


class Seeder:
    """Arrays have the starts on their first axis and the proposals on their second; either may have length 1."""

    def __init__(
        self,
        constants: SceneConstants,
        system: System,
        frames: Sequence[Frame],
        xs: Array,
        redraw: dict[Variable, Mask],
        rng: np.random.Generator,
    ) -> None:
        self._constants, self._system, self._xs, self._rng = constants, system, xs, rng
        self._redraw = {variable: rows for variable, rows in redraw.items() if rows.any()}
        self._pending = dict(self._redraw)
        self._count, self._merged = len(xs), system.classes
        self._temperature = np.geomspace(_COLDEST, _HOTTEST, self._count)[:, None]
        self._closures = [factor.data for factor in system.factors if isinstance(factor.data, Closure)]
        self._arms = [frame for frame in frames if isinstance(frame, ArmFrame)]
        self._bodies: dict[Variable, Frame] = {}
        for frame in (*frames, *(arm.grip for arm in self._arms if arm.grip)):
            if frame.variable and (frame.parent or self._merged[frame.variable] not in self._bodies):
                self._bodies[self._merged[frame.variable]] = frame
        self._poses: dict[Variable, Array] = {}

    def draw(self) -> None:
        for variable in self._bodies.keys() & self._redraw.keys():
            self._xs[self._redraw[variable], self._system.span(variable)] = to_rows(np.eye(4))
        # A pose between two grasps, as in a regrasp, is chosen best when both are known.
        poses = [variable for variable in self._system.free if variable in self._pending and variable in self._bodies]
        for variable in sorted(poses, key=self._is_regrasp):
            self._draw_pose(variable, self._bodies[variable])
        for arm in self._arms:
            if arm.base and self._merged[arm.base] in self._pending:
                self._draw_base(arm, self._merged[arm.base])
        solved: set[Variable] = set()
        for closure in self._closures:
            self._solve_joints(closure, solved)
        for arm in self._arms:
            if arm.joints in self._redraw and arm.joints not in solved and arm.joints.preferred is not None:
                spread = self._temperature * self._rng.standard_normal((self._count, len(arm.joints.lower)))
                self._write(arm.joints, arm.joints.preferred + spread)

    def _is_regrasp(self, variable: Variable) -> bool:
        body = self._bodies[variable]
        return not body.arm and [closure.after.name for closure in self._uses(variable)] == [body.name] * 2

    def _write(self, variable: Variable, values: Array) -> None:
        rows = self._pending.pop(variable)
        self._xs[rows, self._system.span(variable)] = values[rows]
        self._poses.pop(variable, None)

    def _choose(self, proposals: Array, cost: Array | float) -> Array:
        noise = self._temperature * self._rng.gumbel(size=(self._count, _PROPOSALS))
        return proposals[np.arange(self._count), (cost - noise).argmin(1)]

    def _known(self, variable: Variable | None) -> Array:
        """1 in the starts where `variable` has its value, else 0."""
        pending = self._pending.get(self._merged[variable]) if variable else None
        return np.ones((1, 1)) if pending is None else 1.0 - pending[:, None]

    def _chain(self, frame: Frame | None) -> tuple[Array, Array]:
        """The pose of `frame` in the world, or in its arm's tool, and where that is known."""
        if frame is None or isinstance(frame, ArmFrame):
            return _IDENTITY, np.ones((1, 1))
        above, known = self._chain(frame.parent)
        if not frame.variable:
            assert frame.pose
            return above @ frame.pose.value, known
        variable = self._merged[frame.variable]
        if variable not in self._poses:
            self._poses[variable] = from_rows(self._xs[:, None, self._system.span(variable)])
        return above @ self._poses[variable], known * self._known(variable)

    def _shoulder(self, arm: ArmFrame, bases: Array | None = None) -> tuple[Array, float]:
        model = self._constants.world.arms[arm.name]
        (centre, radius), start = model.sphere, model.robot.start
        if not arm.base:
            return centre[None, None], radius
        bases = self._xs[:, None, self._system.span(arm.base)] if bases is None else bases
        offset = complex(*(centre[:2] - start[:2])) * np.exp(1j * (bases[..., 2] - start[2]))
        x, y = bases[..., 0] + offset.real, bases[..., 1] + offset.imag
        return np.stack([x, y, np.full(x.shape, centre[2])], -1), radius

    def _uses(self, variable: Variable) -> list[Closure]:
        return [
            closure
            for closure in self._closures
            if any(self._merged[other] is variable for side in closure for other in side.variables)
        ]

    def _draw_pose(self, variable: Variable, frame: Frame) -> None:
        assert frame.hold
        closures, shape = self._uses(variable), (self._count, _PROPOSALS)
        above = self._chain(frame.parent)[0] if frame.parent and not frame.arm else None
        up = (self._constants.start_of(frame.hold.parent) if above is None else above)[..., 2, :3]
        near = None if above is None else self._workplaces(closures)
        if above is not None and near is not None:
            near = ((near - above[..., :3, 3])[..., None, :] @ above[..., :3, :3]).reshape(-1, 3)
        draw = Draw(shape[0] * shape[1], np.broadcast_to(up, (*shape, 3)).reshape(-1, 3), near, self._rng)
        proposals = frame.hold.relation.draw(draw).reshape(*shape, 4, 4)
        if variable.preferred is not None:  # The colder half of the starts take their spot in a packing.
            half = (self._count + 1) // 2
            proposals[:half] = from_rows(variable.preferred)
        rows, self._poses[variable] = self._pending.pop(variable), proposals
        cost = sum(self._cost(closure) for closure in closures) + frame.hold.relation.start_costs(proposals, up)
        self._pending[variable] = rows
        self._write(variable, to_rows(self._choose(proposals, cost)))

    def _workplaces(self, closures: list[Closure]) -> Array | None:
        """Random points that suit all the arms of `closures` whose place is known."""
        arms = {
            arm.name: arm
            for closure in closures
            for side in closure
            if (arm := side.arm) and self._known(arm.base).all()
        }
        if not arms:
            return None
        shoulders, radii = zip(*map(self._shoulder, arms.values()))
        angle = self._rng.uniform(0, 2 * np.pi, (self._count, _PROPOSALS))
        distance = min(radii) * (
            self._rng.uniform(0.4, 0.75, angle.shape) if len(arms) == 1 else 0.4 * self._rng.random(angle.shape)
        )
        return sum(shoulders) / len(arms) + distance[..., None] * np.stack(
            [np.cos(angle), np.sin(angle), 0 * angle], -1
        )

    def _cost(self, closure: Closure) -> Array | float:
        placed, held = sorted(closure, key=lambda side: side.arm is not None)
        (body, body_known), (grip, grip_known) = self._chain(placed), self._chain(held)
        if not held.arm:
            return 0.0
        tool = body @ inverse(grip)
        approach = tool[..., :3, 2]
        if placed.arm:  # Two hands share a body best from opposite sides, with their jaws crossed.
            first, second = (self._constants.world.arms[arm.name].jaw_axis for arm in (placed.arm, held.arm))
            return body_known * grip_known * (1 + approach[..., 2] + 2 * np.abs(tool[..., :3, :3] @ second @ first))
        tilt = 1 + approach[..., 2] + 2 * np.maximum(approach[..., 2], 0)
        tilt += np.abs(
            tool[..., 2, :3] @ self._constants.world.arms[held.arm.name].jaw_axis
        )  # A finger under the body.
        below = 10 * np.maximum(body[..., 2, 3] - tool[..., 2, 3] - 0.05, 0)
        shoulder, radius = self._shoulder(held.arm)
        wrist = np.where(grip_known[..., None] > 0, tool[..., :3, 3] - _WRIST * approach, body[..., :3, 3]) - shoulder
        inward = np.maximum(-(approach[..., :2] * wrist[..., :2]).sum(-1) / (radius / 2), 0)
        reach = self._known(held.arm.base) * (_stretch(wrist, radius) + grip_known * inward)
        return body_known * (grip_known * (tilt + below) + reach)

    def _draw_base(self, arm: ArmFrame, variable: Variable) -> None:
        robot, shape = self._constants.layout.robots[arm.name], (self._count, _PROPOSALS)
        radius, work = self._shoulder(arm)[1], []
        for closure in self._uses(variable):
            other = next((side for side in closure if not side.arm or side.arm.name != arm.name), None)
            if other and not other.arm:
                work.append((self._chain(other)[0][..., :3, 3], radius))
            elif other and other.arm and self._known(other.arm.base).all():
                shoulder, more = self._shoulder(other.arm)
                work.append((shoulder, radius + more))
        points = [point for point, _ in work] or [self._constants.world.arms[arm.name].sphere[0][None, None]]
        middle = np.mean(np.broadcast_arrays(*points), axis=0)
        angle = self._rng.uniform(-np.pi, np.pi, shape)
        distance = self._rng.uniform(0.2, 0.85, shape) * max((reach for _, reach in work), default=self._temperature)
        x, y = middle[..., 0] - distance * np.cos(angle), middle[..., 1] - distance * np.sin(angle)
        ahead = self._constants.start_of(arm.name)[:2, 3] - robot.start[:2]
        yaw = angle + robot.start[2] - np.arctan2(ahead[1], ahead[0])
        bases = np.clip(np.stack([x, y, yaw], -1), variable.lower, variable.upper)
        shoulder = self._shoulder(arm, bases)[0]
        cost = sum(_stretch(point - shoulder, reach) for point, reach in work) + 30 * self._crowding(arm, bases)
        self._write(
            variable, self._choose(bases, cost + 0.1 * np.linalg.norm(bases[..., :2] - robot.start[:2], axis=-1))
        )

    def _crowding(self, arm: ArmFrame, bases: Array) -> Array:
        """How deep a disc the size of the platform would be in the fixed bodies."""
        robot = self._constants.layout.robots[arm.name]
        corners = robot.links[2].pieces[0].vertices
        height = self._constants.world.arms[arm.name].tree.pose(robot.start, 2)[2, 3] + corners[:, 2].mean()
        centres, depth = np.dstack([bases[..., :2], np.full(bases.shape[:2], height)]), np.zeros(bases.shape[:2])
        for body in self._constants.layout.bodies.values():
            half = body.shape.size / 2
            if (
                not body.movable
                and abs(body.pose[2, 3] - height) < np.abs(body.pose[2, :3]) @ half + np.ptp(corners[:, 2]) / 2 - 0.005
            ):
                beyond = np.abs((centres - body.pose[:3, 3]) @ body.pose[:3, :3] - body.shape.center) - half
                level = np.abs(body.pose[2, :3]) < 0.9
                depth += np.maximum(corners[:, :2].max() + 0.02 - beyond[..., level].max(-1), 0)
        return depth

    def _solve_joints(self, closure: Closure, solved: set[Variable]) -> None:
        """Inverse kinematics, in the starts where anything that this switch depends on was resampled."""
        drawn = [
            self._redraw[v]
            for side in closure
            for other in side.variables
            if (v := self._merged[other]) in self._redraw
        ]
        free = [
            side
            for side in closure
            if side.arm and side.arm.joints in self._system.free and side.arm.joints not in solved
        ]
        if not drawn or not free:
            return
        stale, given = np.any(drawn, axis=0), [side for side in closure if side not in free]
        body = self._world_pose(given[0]) if given else self._meeting(closure)
        for side in free:
            assert side.arm and side.arm.joints
            model = self._constants.world.arms[side.arm.name]
            targets = np.broadcast_to(body @ inverse(self._chain(side)[0]), (self._count, 1, 4, 4))[stale, 0]
            bases = self._xs[stale, self._system.span(side.arm.base)] if side.arm.base else None
            seeds = model.facing_seeds(targets, self._rng, bases)
            if side.arm.joints.neighbours:  # Every other start first tries the posture that the arm comes from.
                seeds[::2, 1] = seeds[::2, 0]
                seeds[::2, 0, model.robot.arm] = self._system.preferred[self._system.span(side.arm.joints)]
            found, _ = model.reach(targets, seeds, iterations=25)
            self._xs[stale, self._system.span(side.arm.joints)] = found[:, model.robot.arm]
            solved.add(side.arm.joints)

    def _world_pose(self, frame: Frame) -> Array:
        pose, arm = self._chain(frame)[0], frame.arm
        if not arm:
            return pose
        model = self._constants.world.arms[arm.name]
        configurations = np.tile(model.robot.start, (self._count, 1))
        for variable, columns in ((arm.base, slice(0, 3)), (arm.joints, model.robot.arm)):
            if variable:
                configurations[:, columns] = self._xs[:, self._system.span(variable)]
        return model.tool_poses(configurations)[:, None] @ pose

    def _meeting(self, closure: Closure) -> Array:
        """A pose in the air for a body that passes from one arm to another."""
        (first, near), (second, far) = (self._shoulder(side.arm) for side in closure if side.arm)
        shape = (self._count, _PROPOSALS)
        room = np.clip(0.8 * (near + far) - np.linalg.norm(second - first, axis=-1, keepdims=True), 0.05, 1.0)
        rows = self._rng.standard_normal((*shape, 7))
        rows[..., :3] = (
            first + (second - first) * near / (near + far) + room * (rows[..., :3] * [0.2, 0.2, 0.1] + [0, 0, 0.1])
        )
        body, cost = from_rows(rows), np.zeros(shape)
        for side, shoulder, radius in zip(closure, (first, second), (near, far)):
            tool = body @ inverse(self._chain(side)[0])
            wrist = tool[..., :3, 3] - _WRIST * tool[..., :3, 2] - shoulder
            outward = (tool[..., :3, 2] * wrist).sum(-1) / np.linalg.norm(wrist, axis=-1)
            cost += _stretch(wrist, radius) - outward + np.maximum(tool[..., 2, 2], 0)
        return self._choose(body, cost)[:, None]


def _stretch(offset: Array, radius: float) -> Array:
    """Grows where a point at `offset` from the shoulder is near the edge of the workspace."""
    far, near = np.linalg.norm(offset, axis=-1) / radius, np.linalg.norm(offset[..., :2], axis=-1) / radius
    return 8 * np.maximum(far - 0.75, 0) + 8 * np.maximum(0.35 - near, 0)
