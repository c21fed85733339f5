"""The smooth function that is minimised, and its Gauss-Newton model.

A *trajectory* has one row per knot: x, its velocity, and a weight w for each tie on the segment that begins there.
With the side weights s of a tie, which sum to 1, the function is half the sum of the squares of

    w s fit          at both ends and the middle of each segment
    w slip           the change of the body's pose in its parent's frame over each half segment
    sum of w - 1     for each body: something holds it up
    sum of w - 1     for each hand, where positive: it holds one thing at a time
    |dw| - rate      from segment to segment, where positive
    margin - gap     for each pair of pieces, where positive

plus the integrals of the squared velocities and accelerations. The best s are known in closed form, so they are no
unknowns: each is in inverse proportion to its side's squared misfit.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from gnpp.base.arrays import Array, Indices
from gnpp.base.numba_cache import kernel
from gnpp.engines.differentiable import fits, hermite
from gnpp.engines.differentiable.actors import Actors
from gnpp.engines.differentiable.fits import POSE_ROWS, SIDE_ROWS, SIDES
from gnpp.geometry.poses import inverse
from gnpp.geometry.vectors import column, position, scale
from gnpp.kinematics.proximity import near_pairs
from gnpp.kinematics.tree import add_gradient

COLLISION_SAMPLES = 4
"""On each segment. It is even, so that the middle is one of them."""
_FLOOR = 1e-6
"""Added to each side's squared misfit, so that the weights are unique where several ties hold."""
_STIFF, _UNIT = 3.0, 0.1
"""What it costs, in metres of misfit, if weights break their bounds by 1 or a quaternion's square is off by 1."""
_ACCELERATION_SHARE = 0.15
_AT_FITS = hermite.basis(np.array([0, 0.5, 1]))
_AT_COLLISIONS = hermite.basis(np.arange(1, COLLISION_SAMPLES + 1) / COLLISION_SAMPLES)
_SMOOTHNESS = hermite.energy(1) + _ACCELERATION_SHARE * hermite.energy(2)


class Penalties(NamedTuple):
    """What a radian per segment and a metre of overlap cost, each in metres of misfit."""

    motion: float
    collision: float


class Objective:
    def __init__(self, actors: Actors, rate: float) -> None:
        self.actors, self.rate = actors, rate
        self.size = size = len(actors.start)
        self.width = 2 * size + len(actors.ties)
        self.weights = slice(2 * size, self.width)
        self.spline_columns = np.array([0, size, self.width, self.width + size])[:, None] + np.arange(size)
        """(4, n): where a segment's coefficients stand in its two rows, laid end to end."""
        self.nodes = np.array([tie.nodes for tie in actors.ties], np.int64)
        self.constants = np.array(
            [np.pad(tie.constants, (0, fits.CONSTANTS - len(tie.constants))) for tie in actors.ties]
        )
        self.sides = np.array([tie.sides for tie in actors.ties])
        kinds = np.array([tie.kind for tie in actors.ties])
        self.fits = [(fits.compiled(kind), np.flatnonzero(kinds == kind)) for kind in dict.fromkeys(kinds.tolist())]
        self.of_body = np.array([[tie.body == body for tie in actors.ties] for body in actors.movers], float)
        self.of_hand = np.array([[tie.parent == robot for tie in actors.ties] for robot in actors.robots], float)
        spans = [actors.spans[body] for body in actors.movers if not actors.layout.bodies[body].joint]
        self.quaternions = np.array([range(span.start + 3, span.stop) for span in spans], int).reshape(-1, 4)

    def at(self, trajectory: Array, penalties: Penalties) -> Evaluation:
        return Evaluation(self, trajectory, penalties)


class Evaluation:
    """`misfits` (segments, ties, rows) are the fits and slips before w multiplies them; `sides` the weights s."""

    def __init__(self, objective: Objective, trajectory: Array, penalties: Penalties) -> None:
        self.objective, self.trajectory, self.penalties = objective, trajectory, penalties
        actors, size = objective.actors, objective.size
        self.knots, velocities = trajectory[:, :size], trajectory[:, size : 2 * size]
        self.weights = trajectory[:-1, objective.weights]
        samples = actors.whole(hermite.sampled(self.knots, velocities, COLLISION_SAMPLES))
        self._samples = np.ascontiguousarray(samples[:: COLLISION_SAMPLES // 2])
        self._poses = actors.tree.poses(self._samples)
        self._measure_ties()
        tested = samples[1:] if penalties.collision else samples[:0]
        self.near = near_pairs(actors.tree, actors.world.hulls, tested, actors.pairs, actors.margins)
        self.overlaps = actors.margins[self.near.pairs] - self.near.gaps
        self._coefficients = hermite.coefficients(self.knots, velocities)
        self._unheld = self.weights @ objective.of_body.T - 1
        self._overloads = np.maximum(self.weights @ objective.of_hand.T - 1, 0)
        changes = np.diff(self.weights, axis=0)
        self._haste = changes - np.clip(changes, -objective.rate, objective.rate)
        self._stretch = np.square(self.knots[:-1, objective.quaternions]).sum(-1) - 1
        self.cost = 0.5 * float(
            (np.square(self.weights) * self._squares).sum()
            + penalties.collision**2 * np.square(self.overlaps).sum()
            + penalties.motion**2 * (self._coefficients * (_SMOOTHNESS @ self._coefficients)).sum()
            + _STIFF**2 * sum(np.square(rows).sum() for rows in (self._unheld, self._overloads, self._haste))
            + _UNIT**2 * np.square(self._stretch).sum()
        )

    def _measure_ties(self) -> None:
        objective, count = self.objective, len(self._samples)
        parents, bodies = self._poses[:, objective.nodes[:, 0]], self._poses[:, objective.nodes[:, 1]]
        data = np.empty((count, len(objective.nodes), POSE_ROWS + fits.CONSTANTS))
        data[..., :POSE_ROWS] = (inverse(parents) @ bodies)[..., :3, :].reshape(count, -1, POSE_ROWS)
        data[..., POSE_ROWS:] = objective.constants
        slopes = np.empty((*data.shape[:2], SIDES * SIDE_ROWS + POSE_ROWS, 7))
        for function, ties in objective.fits:
            slopes[:, ties] = function(data[:, ties].reshape(-1, data.shape[2])).reshape(count, -1, *slopes.shape[2:])
        self._slopes = _by_segment(slopes)
        shape = self._slopes.shape[:2]
        fit = self._slopes[..., :-POSE_ROWS, 0].reshape(*shape, 3, SIDES, SIDE_ROWS)
        ease = objective.sides / (np.square(fit).sum((2, 4)) + _FLOOR)
        self.sides = ease / ease.sum(-1, keepdims=True)
        self._fit = (fit * self.sides[:, :, None, :, None]).reshape(*shape, 3, -1)
        self._slip = np.diff(self._slopes[..., -POSE_ROWS:, 0], axis=2)
        self._squares = 1 / ease.sum(-1) + np.square(self._slip).sum((2, 3))
        self._side_fits = fit

    @cached_property
    def misfits(self) -> Array:
        """(segments, ties): the largest distance from the best side of a tie."""
        distances = np.linalg.norm(self._side_fits, axis=-1).max(2)
        return np.where(self.objective.sides, distances, np.inf).min(-1)

    @cached_property
    def slips(self) -> Array:
        """(segments, ties): how far the body moves in its parent's frame."""
        return np.linalg.norm(self._slip, axis=-1).sum(-1)

    def model(self) -> tuple[Array, Array]:
        """Each segment's Gauss-Newton Hessian and gradient, by its two rows laid end to end."""
        objective, count = self.objective, len(self.weights)
        hessians, gradients = np.zeros((count, *[2 * objective.width] * 2)), np.zeros((count, 2 * objective.width))
        self._add_ties(hessians, gradients)
        self._add_collisions(hessians, gradients)
        self._add_weight_bounds(hessians, gradients)
        columns, form = objective.spline_columns, self.penalties.motion**2 * _SMOOTHNESS
        hessians[:, columns[:, None], columns[None]] += form[..., None]
        gradients[:, columns] += form @ self._coefficients
        for own, stretch in zip(objective.quaternions, self._stretch.T):
            _add_rows(hessians, gradients, own, 2 * _UNIT * self.knots[:-1, None, own], _UNIT * stretch[:, None])
        return hessians, gradients

    def _add_ties(self, hessians: Array, gradients: Array) -> None:
        objective, actors, shape = self.objective, self.objective.actors, self.weights.shape
        motions = np.zeros((len(self._samples), shape[1], 6, self._samples.shape[1]))
        _relative_motions(*actors.tree, self._samples, self._poses, objective.nodes, motions)
        # First by the three relative poses and w, which are few, and only then by the unknowns behind them.
        fit_rows, slopes = SIDES * SIDE_ROWS, self._slopes[..., 1:]
        rows = np.zeros((*shape, 3 * fit_rows + 2 * POSE_ROWS, 19))
        scales = np.repeat(self.sides, SIDE_ROWS, axis=-1)[..., None]
        for at in range(3):
            own = slice(6 * at, 6 * at + 6)
            rows[..., at * fit_rows : (at + 1) * fit_rows, own] = scales * slopes[:, :, at, :fit_rows]
            for half, sign in ((at - 1, 1), (at, -1)):
                if 0 <= half < 2:
                    first = 3 * fit_rows + half * POSE_ROWS
                    rows[..., first : first + POSE_ROWS, own] = sign * slopes[:, :, at, fit_rows:]
        rows *= self.weights[..., None, None]
        rows[..., -1] = np.concatenate([self._fit.reshape(*shape, -1), self._slip.reshape(*shape, -1)], -1)
        inner = rows.mT @ rows
        inner[..., -1, -1] = self._squares
        for index, tie in enumerate(actors.ties):
            moved = _by_segment(motions[:, index : index + 1][..., tie.columns])[:, 0]
            chain = np.zeros((shape[0], 19, 4 * len(tie.columns) + 1))
            chain[:, :-1, :-1] = (moved[:, :, :, None] * _AT_FITS[:, None, :, None]).reshape(shape[0], 18, -1)
            chain[:, -1, -1] = 1
            columns = np.append(objective.spline_columns[:, tie.columns], objective.weights.start + index)
            pulled = chain.mT @ inner[:, index]
            hessians[:, columns[:, None], columns] += pulled @ chain
            gradients[:, columns] += pulled[..., -1] * self.weights[:, index, None]

    def _add_collisions(self, hessians: Array, gradients: Array) -> None:
        objective, near, weight = self.objective, self.near, self.penalties.collision
        segments, steps = np.divmod(near.samples, COLLISION_SAMPLES)
        for segment in np.unique(segments):
            own = segments == segment
            slopes = near.gradients[own, : objective.size]
            felt = np.flatnonzero(slopes.any(0))
            rows = -weight * (_AT_COLLISIONS[steps[own], :, None] * slopes[:, None, felt]).reshape(1, own.sum(), -1)
            columns, one = objective.spline_columns[:, felt].ravel(), slice(segment, segment + 1)
            _add_rows(hessians[one], gradients[one], columns, rows, weight * self.overlaps[None, own])

    def _add_weight_bounds(self, hessians: Array, gradients: Array) -> None:
        objective = self.objective
        own = np.arange(objective.weights.start, objective.weights.stop)
        _add_rows(hessians, gradients, own, _STIFF * objective.of_body[None], _STIFF * self._unheld)
        loaded = _STIFF * objective.of_hand * (self._overloads > 0)[..., None]
        _add_rows(hessians, gradients, own, loaded, _STIFF * self._overloads)
        if self._haste.any():
            hasty = _STIFF * np.hstack([-np.eye(len(own)), np.eye(len(own))]) * (self._haste != 0)[..., None]
            both = np.concatenate([own, own + objective.width])
            _add_rows(hessians[:-1], gradients[:-1], both, hasty, _STIFF * self._haste)


def _by_segment(values: Array) -> Array:
    """(2 segments + 1, ties, ...) -> (segments, ties, 3, ...)."""
    return np.stack([values[:-1:2], values[1::2], values[2::2]], axis=2)


def _add_rows(hessians: Array, gradients: Array, columns: Indices, slopes: Array, values: Array) -> None:
    hessians[:, columns[:, None], columns] += slopes.mT @ slopes
    gradients[:, columns] += (values[:, None] @ slopes)[:, 0]


@kernel
def _relative_motions(nodes: Indices, geometry: Array, xs: Array, poses: Array, ends: Indices, motions: Array) -> None:
    """Fill `motions` (samples, ties, 6, n) with how each body shifts and turns in its parent's frame as x changes."""
    zero = (0.0, 0.0, 0.0)
    for sample in range(len(xs)):
        x, at = xs[sample], poses[sample]
        for tie in range(len(ends)):
            point = position(at, ends[tie, 1])
            for row in range(6):
                for side in range(2):
                    axis = scale(column(at, ends[tie, 0], row % 3), 2.0 * side - 1)
                    force, torque = (axis, zero) if row < 3 else (zero, axis)
                    add_gradient(
                        nodes, geometry, x, at, ends[tie, side], point, force, torque, motions[sample, tie, row]
                    )
