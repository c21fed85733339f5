"""Poses in which a body could be set down."""

from __future__ import annotations

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from gnpp.base.arrays import Array
from gnpp.engines.mr_gtamp.task import Task
from gnpp.engines.transfers import centre_of, place_in_world
from gnpp.geometry.poses import frame_of
from gnpp.geometry.tolerances import TILT
from gnpp.relations.grasps import Grasp
from gnpp.scene.layout import Body

_INSET, _SHARED_INSET = 0.015, 0.003
_HAND_ROOM = 0.15
"""An obstacle is best put down this far from any goal."""
_TURNING_OVER = 1.1
"""The cost of putting a body on another face: a little more than that of holding it from the side."""


class Face(NamedTuple):
    """A way for a body to rest: its `rotation` into the world, and the corners of its bounding box once so turned."""

    rotation: Array
    low: Array
    high: Array
    cost: float

    def fits(self, half_sides: Array) -> bool:
        return bool((np.sort((self.high - self.low)[:2]) / 2 <= np.sort(half_sides) + 1e-6).all())


class Sites:
    def __init__(self, task: Task, rng: np.random.Generator) -> None:
        self._task, self._layout, self._rng = task, task.layout, rng
        self._faces = {body: faces_of(task.layout.bodies[body]) for body in task.movable}
        self._top = cache(lambda body, support: place_in_world(task.layout, task.layout.bodies[body], support))

    def fits(self, body: str, support: str) -> bool:
        half = self._top(body, support)[2]
        return support in self._layout.targets or any(face.fits(half) for face in self._faces[body])

    def is_near(self, body: str, support: str, robot: str) -> bool:
        """False if the robot provably cannot touch the body anywhere on the support."""
        if robot in self._task.drivers or support in self._layout.ranges:
            return True
        (centre, axes, half), (shoulder, reach) = self._top(body, support), self._task.world.arms[robot].sphere
        nearest = centre + axes @ np.clip((shoulder - centre) @ axes, -half, half)
        return bool(np.linalg.norm(nearest - shoulder) <= reach + self._layout.bodies[body].shape.diameter)

    def sample(self, body: str, support: str, robot: str, grasp: Grasp, count: int) -> tuple[Array, Array]:
        """Up to `count` poses on `support` that `robot` may reach with this grasp, and the cost of each."""
        solid = self._layout.bodies[body]
        if solid.joint and (span := self._layout.ranges.get(support)):
            values = np.append((span.lower + span.upper) / 2, self._rng.uniform(span.lower, span.upper, count - 1))
            poses = solid.joint.pose_at(values)
            return poses, np.linalg.norm(centre_of(solid, poses) - centre_of(solid), axis=1)
        if support in self._layout.targets:
            pose = self._layout.targets[support]
            tries = 2 * can_grasp(solid, grasp, pose[2, :3])
            return np.tile(pose, (tries, 1, 1)), np.full(tries, grasp.slant(pose[2, :3]))
        faces = [
            (face.cost + grasp.slant(face.rotation[2]), face)
            for face in self._faces[body]
            if grasp.suits(face.rotation[2]) and face.fits(self._top(body, support)[2])
        ]
        found: list[tuple[Array, Array]] = [(np.zeros((0, 4, 4)), np.zeros(0))]
        for (cost, face), share in zip(sorted(faces, key=lambda pair: pair[0]), (count, count // 2)):
            poses, costs = self._on_face(body, support, robot, face, share)
            found.append((poses, costs + cost))
        return np.concatenate([poses for poses, _ in found]), np.concatenate([costs for _, costs in found])

    def nearness_to_goals(self, points: Array, bodies: list[str]) -> Array:
        """From 0 for points far from where these bodies are to go, to 1 for points right there."""
        distances = np.full(len(points), _HAND_ROOM)
        for centre, axes, half in (self._top(body, self._task.goals[body]) for body in bodies):
            beyond = np.maximum(np.abs((points - centre) @ axes) - half, 0)
            distances = np.minimum(distances, np.linalg.norm(beyond, axis=1))
        return 1 - distances / _HAND_ROOM

    def _on_face(self, body: str, support: str, robot: str, face: Face, count: int) -> tuple[Array, Array]:
        (centre, axes, half), solid = self._top(body, support), self._layout.bodies[body]
        shared = body in self._task.goals and list(self._task.wanted.values()).count(support) > 1
        turns = (np.arange(count) + self._rng.integers(4)) * math.pi / 2
        if not shared:  # Bodies that share a support are packed square to it.
            turns[4:] += self._rng.uniform(0, math.pi / 2, len(turns[4:])) * self._rng.integers(2, size=len(turns[4:]))
        cosines, sines, span = np.cos(turns), np.sin(turns), (face.high - face.low)[:2] / 2
        slack = half - np.abs(cosines)[:, None] * span - np.abs(sines)[:, None] * span[::-1]
        fitting = (slack > -1e-6).all(1)
        slack = np.maximum(slack - (_SHARED_INSET if shared else _INSET), 0)
        offsets = np.clip(self._offsets(body, support, robot, count), -slack, slack)
        if shared:
            offsets[::2] = np.sign(offsets[::2]) * slack[::2]
        else:
            offsets[:4] *= half.max() > _HAND_ROOM
        headings = turns + math.atan2(axes[1, 0], axes[0, 0])
        poses = np.tile(np.eye(4), (count, 1, 1))
        poses[:, 0, 0] = poses[:, 1, 1] = np.cos(headings)
        poses[:, 1, 0], poses[:, 0, 1] = np.sin(headings), -np.sin(headings)
        foot = np.array([*(face.low + face.high)[:2] / 2, face.low[2]])
        poses[:, :3, 3] = centre + offsets @ axes.T - poses[:, :3, :3] @ foot
        poses[:, :3, :3] = poses[:, :3, :3] @ face.rotation
        outwards = (np.abs(offsets) / half).mean(1)
        costs = np.linalg.norm(centre_of(solid, poses) - centre_of(solid), axis=1)
        costs += 3 * (1 - outwards) if shared else outwards / 2
        return poses[fitting], costs[fitting]

    def _offsets(self, body: str, support: str, robot: str, count: int) -> Array:
        """Points of the support around the arm, or around the body if the robot drives."""
        centre, axes, half = self._top(body, support)
        middle, reach = self._task.world.arms[robot].sphere
        if robot in self._task.drivers:
            middle = centre_of(self._layout.bodies[body])
            reach = reach * self._rng.choice([0.7, 1.5, 4.0], (count, 1))
        nearest = np.clip((middle - centre) @ axes, -half, half)
        low, high = np.maximum(nearest - 0.8 * reach, -half), np.minimum(nearest + 0.8 * reach, half)
        return self._rng.uniform(low, high, (count, 2))


def can_grasp(body: Body, grasp: Grasp, up: Array) -> bool:
    """Whether the hand keeps out of the body's support. A body on a joint has none under it."""
    return body.joint is not None or grasp.suits(up)


def faces_of(body: Body) -> list[Face]:
    """The face that the body starts on; a cylinder's opposite one; and all others of a box or a ball."""
    axes, up = np.eye(3), body.pose[2, :3]
    if body.shape.kind == "box" or np.abs(up).max() >= math.cos(TILT):
        up = np.round(up)
    ups = {"mesh": [up], "cylinder": [up, -up]}.get(body.shape.kind)
    ups = ups or [up, *(axis for axis in (*axes, *-axes) if axis @ up < math.cos(TILT))]
    vertices = body.shape.vertices
    radius, faces = body.shape.radius, list[Face]()
    for direction in ups:
        rotation = frame_of(axes[np.abs(direction).argmin()], direction).T
        turned = vertices @ rotation.T
        low, high = turned.min(0) - radius, turned.max(0) + radius
        taller = max((high - low)[2] / (faces[0].high - faces[0].low)[2] - 1, 0) if faces else 0
        faces.append(Face(rotation, low, high, _TURNING_OVER * bool(faces) + taller))
    return faces
