"""Grasps from straight above. A hand's *heading* is the direction of its jaw axis; headings are not wrapped."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gnpp.base.arrays import Array, Mask
from gnpp.engines.milp.cell import Box
from gnpp.geometry.poses import UP, inverse, placed, pose_at
from gnpp.geometry.shapes import CORNER_SIGNS, Convex
from gnpp.geometry.tolerances import TILT
from gnpp.kinematics.arm import REACHED
from gnpp.kinematics.robot import JAW_SLACK
from gnpp.relations.grasps import is_free
from gnpp.relations.grasps.exact import valid_grasps
from gnpp.scene.layout import Body
from gnpp.scene.world import Placement, World

_VERTICAL = math.cos(TILT / 2)
_CLEARANCE = 0.0005
_LEVER_SLACK = 0.01
_FREE_TWIST = math.radians(50)
"""The wrist is assumed to turn this far from its start without meeting a joint limit."""


def spin(angle: float) -> Array:
    return pose_at(rpy=(0, 0, angle))


def wrapped(angle: float) -> float:
    return (angle + math.pi) % math.tau - math.pi


def outline(pieces: Sequence[Convex], pose: Array) -> Array:
    """Points whose bounding box holds the pieces."""
    corners = [placed(pose, p.vertices)[:, None] + (CORNER_SIGNS * p.radius if p.radius else 0.0) for p in pieces]
    return np.concatenate([np.zeros((0, 3)), *(points.reshape(-1, 3) for points in corners)])


class Footprint(NamedTuple):
    """The upright box around a body whose x axis has this `heading`."""

    heading: float
    center: Array
    half: Array

    @classmethod
    def of(cls, body: Body, pose: Array) -> Footprint:
        level = pose[:2, np.abs(pose[2, :3]).round(3).argmin()]
        heading = math.atan2(level[1], level[0])
        box = Box.around(outline(body.shape.pieces, spin(-heading) @ pose))
        return cls(heading, spin(heading)[:3, :3] @ box.center, box.half)

    def swept(self, turn: float = 0.0) -> Array:
        """Half the size of the box along the world's axes that holds it throughout a turn."""
        return swept_half(CORNER_SIGNS * self.half, self.heading, self.heading + turn)


def swept_half(points: Array, first: float, last: float) -> Array:
    angles = np.linspace(first, last, 2 + int(abs(last - first) / 0.1))
    return np.max([np.abs(placed(spin(angle), points)).max(0) for angle in angles], axis=0)


class Job(NamedTuple):
    """A body to deliver to `support`, at the pose `goal` or one turned from there by a multiple of `symmetry`."""

    body: Body
    support: str
    goal: Array
    symmetry: float


class Grip(NamedTuple):
    """The tool's `points` and `headings` at the pick and at the place.

    `obstructions` has (0 for the pick or 1 for the place, another job's event) if that job's body, where it is at that
    event, touches the arm.
    """

    points: Array
    headings: tuple[float, float]
    jaws: float
    obstructions: tuple[tuple[int, int], ...] = ()


class Wrist:
    """A robot whose tool points down. `points` outline its hand, at the heading 0 and seen from the tool point."""

    def __init__(self, world: World, name: str, rng: np.random.Generator) -> None:
        self.world, self.name, self.rng = world, name, rng
        self.arm, self.robot = world.arms[name], world.layout.robots[name]
        across = self.arm.jaw_axis * [1, 1, 0] if self.robot.fingers else np.array([1.0, 0, 0])
        across = across / np.linalg.norm(across)
        self._down = np.eye(4)
        self._down[:3, :3] = [across, np.cross(-UP, across), -UP]
        tool = self.arm.tool_poses(self.robot.start)
        self.start, pointing = tool[:3, 3], tool[:3, :3] @ across
        self.start_heading = math.atan2(pointing[1], pointing[0])
        links = self.robot.links
        first = next(index for index, link in enumerate(links) if link.driver == self.robot.arm.start)
        self.base = self.arm.tree.poses(self.robot.start)[first, :3, 3]
        self._front = self.arm.tool_poses(self._facing_front())[:3, 3] - self.base
        ends = np.tile(self.robot.start, (2, 1))
        if self.robot.fingers:
            ends[:, -1] = self.robot.lower[-1], self.robot.upper[-1]
        parts = [
            outline(link.pieces, self._down @ inverse(poses[-1]) @ pose)
            for poses in self.arm.tree.poses(ends)
            for link, pose in zip(links, poses)
            if link.depth == links[-1].depth
        ]
        self.points = np.vstack([np.zeros(3), *parts])
        self.tips = -float(self.points[:, 2].min())
        """How far the hand reaches below the tool point."""

    def pose(self, point: Array, heading: float) -> Array:
        return pose_at(point, (0, 0, heading)) @ self._down

    def bearing(self, points: Array) -> Array:
        """The angle about the base from the robot's front. The first joint may be unable to pass from pi to -pi."""
        offsets = points - self.base
        return np.angle((offsets[..., 0] + 1j * offsets[..., 1]) * complex(self._front[0], -self._front[1]))

    def neutral_heading(self, point: Array) -> float:
        """The heading that the hand has if only the first joint turns, until the arm faces `point`."""
        return self.start_heading + float(self.bearing(point) - self.bearing(self.start))

    def reach(self, points: Array, headings: Sequence[float]) -> tuple[Array, Mask]:
        """Configurations, and whether each one is right."""
        targets = np.array([self.pose(point, heading) for point, heading in zip(points, headings)])
        found, errors = self.arm.reach(targets, self.arm.facing_seeds(targets, self.rng))
        return found, errors < REACHED

    def touches(self, configurations: Array, things: Sequence[str], poses: dict[str, Array]) -> bool:
        scene = self.world.scene_graph({name: Placement(None, pose) for name, pose in poses.items()})
        pairs = scene.pairs((self.name, thing) for thing in things)
        return scene.first_contact(self.embedded(configurations), pairs, _CLEARANCE) is not None

    def embedded(self, configurations: Array) -> Array:
        rows = np.tile(self.world.start, (len(configurations), 1))
        rows[:, self.world.columns[self.name]] = configurations
        return rows

    def holds(self, body: Body) -> list[tuple[Array, float, float]]:
        """Each (tool point, heading, value of the gripper's joint) that grips the body where it starts."""
        tools = [(body.pose @ grasp.tool, grasp) for grasp in valid_grasps(self.arm, body)]
        tools = sorted((pair for pair in tools if pair[0][2, 2] < -_VERTICAL), key=lambda pair: pair[1].lever)
        return [
            (tool[:3, 3], math.atan2(*tool[1::-1, :3] @ self._down[0, :3]), grasp.shut)
            for tool, grasp in tools
            if grasp.lever <= tools[0][1].lever + (_CLEARANCE if is_free(self.arm, body) else _LEVER_SLACK)
        ]

    def grip(self, jobs: Sequence[Job], number: int) -> Grip | None:
        """The grip for one of the jobs that the others hinder least, and then turns the hand least."""
        job, best = jobs[number], None
        moving = {other.body.name for other in jobs} - {job.body.name}
        spared = moving if self.robot.fingers else {*moving, job.body.name}  # A cup has to touch its load.
        still = [self.name, *(name for name in self.world.layout.bodies if name not in spared)]
        for grip, goal in self._candidates(job):
            obstructions = []
            for end, pose in enumerate((job.body.pose, goal)):
                contact = self._open_at(grip, end)
                if contact is None or self.touches(contact, still, {job.body.name: pose}):
                    break
                for k, other in enumerate(jobs):
                    for side, site in enumerate((other.body.pose, other.goal) if k != number else ()):
                        if self.touches(contact, [other.body.name], {other.body.name: site}):
                            obstructions.append((end, 2 * k + side))
            else:
                if best is None or len(obstructions) < len(best.obstructions):
                    best = grip._replace(obstructions=tuple(obstructions))
                if not obstructions:
                    break
        return best

    def _facing_front(self) -> Array:
        """The start, with the first joint moved just enough to have half a turn, or else equal room, on both sides."""
        joint, turned = self.robot.arm.start, self.robot.start.copy()
        lower, upper = self.robot.lower[joint], self.robot.upper[joint]
        room = min(math.pi, (upper - lower) / 2)
        turned[joint] = np.clip(turned[joint], lower + room, upper - room)
        return turned

    def _candidates(self, job: Job) -> Iterator[tuple[Grip, Array]]:
        """Grips, each with the pose in which it leaves the body."""
        move = job.goal @ inverse(job.body.pose)
        turn, center = math.atan2(move[1, 0], move[0, 0]), Footprint.of(job.body, job.goal).center
        holds, ranked = self.holds(job.body), []
        for (point, heading, jaws), k in itertools.product(holds, range(round(math.tau / job.symmetry))):
            goal = pose_at(center) @ spin(k * job.symmetry) @ pose_at(-center) @ job.goal
            points = np.array([point, placed(goal @ inverse(job.body.pose), point[None])[0]])
            neutral = [self.neutral_heading(end) for end in points]
            twists = [wrapped(heading - neutral[0]), wrapped(heading + turn + k * job.symmetry - neutral[1])]
            first, last = neutral[0] + twists[0], neutral[1] + twists[1]
            cost = 4 * sum(max(abs(twist) - _FREE_TWIST, 0) for twist in twists) + abs(last - first)
            cost += abs(first - self.start_heading) / 2
            ranked.append((cost, Grip(points, (first, last), jaws), goal))
        return ((grip, goal) for _, grip, goal in sorted(ranked, key=lambda row: row[0]))

    def _open_at(self, grip: Grip, end: int) -> Array | None:
        found, reached = self.reach(grip.points[end] + np.outer([0, 0.04], UP), [grip.headings[end]] * 2)
        if self.robot.fingers:
            found[:, -1] = self.arm.jaws_at(self.arm.width_at(grip.jaws) + 2 * JAW_SLACK)
        return found if reached.all() else None
