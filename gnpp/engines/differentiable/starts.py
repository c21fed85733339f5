"""Where an optimisation begins: the arms at rest, even weights, and each body flying to its goal in a time of its own.

A start says nothing about which arm takes what. Starts differ in the bodies' order, the arcs of their flights, whether
a flight touches down on the way, how far a drawer is drawn, and how the wrists are turned.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from scipy.spatial.transform import Rotation

from gnpp.base.arrays import Array
from gnpp.engines.differentiable.actors import Actors, Tie
from gnpp.engines.differentiable.fits import ROTATION_WEIGHT
from gnpp.geometry.poses import UP, from_rows, inverse, pose_at, to_rows

_METRES_PER_SEGMENT = 0.4
_DIRECT_STARTS = 3
"""In the first so many starts no flight touches down, so that plans without a detour are found first."""
_RIGHT_ANGLES = Rotation.create_group("O").as_matrix()


def draw_start(actors: Actors, segments: int, rate: float, attempt: int, rng: np.random.Generator) -> Array:
    """A trajectory, of a length that suits the flights unless `segments` gives one. `attempt` 0 is the most direct."""
    positions = np.array(_Flights(actors, math.ceil(1 / rate - 1e-9), attempt, rng).knots)
    if segments:
        count = len(positions)
        times = np.concatenate([[0], np.linspace(1, count - 2, segments - 1), [count - 1]])
        positions = np.column_stack([np.interp(times, np.arange(count), values) for values in positions.T])
    velocities, steps = np.zeros(positions.shape), np.diff(positions, axis=0)
    velocities[1:-1] = (steps[:-1] + steps[1:]) / 2 * (steps[:-1] * steps[1:] > 0)
    # Equal arms with equal weights are a saddle point, so the weights are only nearly even.
    weights = rng.uniform(0.8, 1.2, (len(positions), len(actors.ties)))
    for body in actors.movers:
        weights[:, actors.ties_of(body)] /= weights[:, actors.ties_of(body)].sum(1, keepdims=True)
    return np.hstack([positions, velocities, weights])


class _Flights:
    """`knots` are values of x. A weight needs `pause` segments to go from 0 to 1."""

    def __init__(self, actors: Actors, pause: int, attempt: int, rng: np.random.Generator) -> None:
        self._actors, self._pause, self._attempt, self._rng = actors, pause, attempt, rng
        self._below = {body: actors.layout.body_of(actors.transfers.start.get(body, "")) for body in actors.movers}
        self.knots = [actors.start] * (2 * pause)
        sliding = [body for body in actors.movers if actors.layout.bodies[body].joint]
        for body in sliding:
            self._slide(body, self._draw_travel(body))
        for body, share in self._legs([body for body in actors.movers if body not in sliding]):
            self._fly(body, share)
        for body in sliding:
            if body in actors.goals:
                self._slide(body, self._travel_to(actors.ties[actors.tie_to(body, actors.goals[body])]))
        self.knots += [self.knots[-1]] * (4 - len(self.knots))

    def _legs(self, bodies: list[str]) -> Iterator[tuple[str, float]]:
        """Who flies next, and what share of its remaining way.

        The order is random, but a body goes after what lies on it and lands after what it is to lie on.
        """
        actors, rng = self._actors, self._rng
        chance = rng.uniform(0, 0.7) if self._attempt >= _DIRECT_STARTS else 0
        left = {bodies[index]: 1 for index in rng.permutation(len(bodies))}
        for body in left:
            left[body] += rng.binomial(2, chance) if self._surfaces(body) else 0
        goals_last = rng.random() < 0.5

        def priority(body: str) -> tuple[bool, ...]:
            covered = any(self._below[other] == body for other in left)
            early = actors.layout.body_of(actors.goals[body]) in left
            return covered, left[body] == 1 and early, left[body] == 1 and goals_last

        while left:
            body = min(left, key=priority)
            yield body, 1 / left[body]
            left[body] -= 1
            if not left[body]:
                del left[body]

    def _fly(self, body: str, share: float) -> None:
        actors, rng, x = self._actors, self._rng, self.knots[-1]
        here, landing = (actors.pose(body, x), actors.ties[actors.tie_to(body, actors.goals[body])])
        there = self._placed(landing, here, loosely=self._attempt > 0)
        if share < 1:
            passing = pose_at((1 - share) * here[:3, 3] + share * there[:3, 3] + rng.normal(0, 0.07, 3))
            passing[:3, :3] = Rotation.from_rotvec(share * self._turn(here, there)).as_matrix() @ here[:3, :3]
            options = [(tie, self._placed(tie, passing, loosely=False)) for tie in self._surfaces(body)]
            landing, there = min(options, key=lambda option: float(np.linalg.norm((option[1] - passing)[:3, 3])))
        self._below[body] = actors.layout.body_of(landing.parent or "")
        shift, turn = (there - here)[:3, 3], self._turn(here, there)
        distance = float(np.linalg.norm(shift))
        length = max(distance, 4 * ROTATION_WEIGHT * float(np.linalg.norm(turn)))
        shares = np.linspace(0, 1, 2 + self._pause * math.ceil(length / _METRES_PER_SEGMENT + 1e-9))[1:, None]
        aside = np.cross(UP, shift) / max(distance, 1e-9) * (rng.normal(0, 0.2) if self._attempt else 0)
        bow = np.clip(distance, 0.3, 1) * (aside + UP * rng.uniform(0.15, 0.55))
        positions = here[:3, 3] + shares * shift + np.sqrt(4 * shares * (1 - shares)) * bow
        turned = Rotation.from_rotvec(shares * turn) * Rotation.from_quat(x[actors.spans[body]][3:])
        leg = np.tile(x, (len(shares), 1))
        leg[:, actors.spans[body]] = np.hstack([positions, turned.as_quat()])
        self._add(leg)

    def _slide(self, body: str, travel: float) -> None:
        actors, x, slide = self._actors, self.knots[-1], self._actors.layout.bodies[body].joint
        assert slide
        shifts = np.linspace(0, travel - x[actors.spans[body]][0], 2 + self._pause)[1:, None]
        if np.abs(shifts).max() > 1e-6:
            leg = np.tile(x, (len(shifts), 1))
            leg[:, actors.spans[body]] += shifts
            for load in (load for load, below in self._below.items() if below == body):
                row = x[actors.spans[load]]
                poses = slide.pose_at(leg[:, actors.spans[body]][:, 0]) @ inverse(actors.pose(body, x))
                rows = to_rows(poses @ from_rows(row))
                rows[rows[:, 3:] @ row[3:] < 0, 3:] *= -1  # The quaternion keeps its sign along the spline.
                leg[:, actors.spans[load]] = rows
            self._add(leg)

    def _add(self, leg: Array) -> None:
        """Which side a gripper takes depends on how its wrist is turned at first, so later starts vary that."""
        actors = self._actors
        if self._attempt and (len(self.knots) == 2 * self._pause or self._rng.random() < 0.25):
            wrists = [actors.spans[robot].stop - 1 for robot in actors.robots]
            leg[:, wrists] = actors.start[wrists] + self._rng.uniform(-np.pi / 2, np.pi / 2, len(wrists))
        self.knots += [*leg, *[leg[-1]] * (2 * self._pause - 1)]

    def _draw_travel(self, body: str) -> float:
        """One of the places where a sliding body may stand. The first start leaves it alone."""
        actors, slide = self._actors, self._actors.layout.bodies[body].joint
        assert slide
        ties = [actors.ties[index] for index in actors.ties_of(body)]
        travels = [self._travel_to(tie) for tie in ties if tie.kind == "target"]
        if any(tie.kind == "rail" for tie in ties):
            travels += [end * self._rng.uniform(0.8, 1) for end in (slide.lower, slide.upper)]
        for span in (actors.layout.ranges[tie.parent] for tie in ties if tie.parent in actors.layout.ranges):
            travels.append(span.lower + (span.upper - span.lower) * self._rng.uniform(0.8, 1))
        start = float(actors.start[actors.spans[body]][0])
        return float(self._rng.choice([start, *(t for t in travels if t != start)])) if self._attempt else start

    def _travel_to(self, tie: Tie) -> float:
        joint = self._actors.layout.bodies[tie.body].joint
        assert joint and tie.parent
        return float(joint.value_at(self._actors.layout.targets[tie.parent]))

    def _surfaces(self, body: str) -> list[Tie]:
        """The supports on which a flight may touch down."""
        actors = self._actors
        ties = [tie for tie in actors.ties if tie.body == body and tie.kind == "surface"]
        return [tie for tie in ties if actors.layout.body_of(tie.parent or "") not in actors.movers]

    def _turn(self, first: Array, second: Array) -> Array:
        """The rotation vector from one pose to the other. A half turn may go either way round."""
        turn: Array = Rotation.from_matrix(second[:3, :3] @ first[:3, :3].T).as_rotvec()
        if np.linalg.norm(turn) > 0.9 * np.pi and self._rng.random() < 0.5:
            turn *= 1 - 2 * np.pi / np.linalg.norm(turn)
        return turn

    def _placed(self, tie: Tie, near: Array, loosely: bool) -> Array:
        """A pose for the body that is square with the tie's support: the nearest to `near`, or `loosely` a near one."""
        actors, local = self._actors, np.eye(4)
        frame, centre = (
            actors.frame(tie.nodes[0], self.knots[-1]),
            pose_at(actors.layout.bodies[tie.body].shape.center),
        )
        if tie.kind == "surface":
            local, (half, extent) = inverse(frame) @ near @ centre, tie.constants.reshape(2, 3)
            sizes = np.abs(_RIGHT_ANGLES) @ half
            spare = extent[:2] - extent[2] * sizes[:, :2]
            merit = np.einsum("kij,ij->k", _RIGHT_ANGLES, local[:3, :3]) - 10 * (spare < -1e-3).any(1)
            best = (merit + (self._rng.gumbel(0, 0.4, len(merit)) if loosely else 0)).argmax()
            room = 0.8 * np.maximum(spare[best], 0)
            local[:3, :3], local[:3, 3] = _RIGHT_ANGLES[best], [*np.clip(local[:2, 3], -room, room), sizes[best, 2]]
        return frame @ local @ inverse(centre)
