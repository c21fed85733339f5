"""Short, smooth paths that keep their distance, by Gauss-Newton steps on a spline's waypoints.

The cost is the sum of the waypoints' squared first and second differences, plus a penalty on each gap that is smaller
than aimed for. The aim lies beyond the clearance, so a finite penalty is enough. Path constraints are kept by stepping
along them and projecting back.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from gnpp.base.arrays import Array
from gnpp.kinematics.constraints import evaluate
from gnpp.kinematics.proximity import Nearness
from gnpp.motion.paths.space import ConfigurationSpace
from gnpp.motion.spline import curve, lengths, on_polyline, parameters

WAYPOINTS = 20
_SMOOTHNESS = 4.0
_PENALTY = 40.0
_STIFFNESS = 1e3
_LOOKOUT = 0.03
"""A step takes account of gaps that exceed the aim by up to this."""
_GRAZE = 3e-4


class PathProblem:
    """The paths that begin with the waypoints `head` and end with the waypoints `tail`, and how good they are.

    `share` of the wanted clearance is required between them, or less for pairs that are nearer at either end.
    """

    def __init__(self, space: ConfigurationSpace, head: Array, tail: Array, share: float = 1.0) -> None:
        self.space, self.head, self.tail = space, head, tail
        # The curve is free from the last but one of the head's waypoints on.
        self._fixed = max(len(head) - 2, 0), max(len(tail) - 2, 0)
        wanted = space.wanted * share
        self._aim = np.where(space.inner, 1.5 * wanted, wanted + min(max(space.clearance * share, 0.004), 0.01))
        ends = space.gaps(np.vstack([head[-2:], tail[:2]]), self._aim.max(initial=0)).min(0)
        self._aim_at_ends = np.minimum(self._aim, ends)
        self.margins = np.minimum(wanted, np.minimum(0.8 * ends, ends) - _GRAZE)
        self.cramped = bool((self.margins < 0.7 * wanted)[~space.inner].any())
        self.step = float(np.clip(2 * self.margins[~space.inner].min(initial=1), 0.006, 0.016))
        """How far apart the configurations that are tested may lie."""

    def joined(self, middle: Array) -> Array:
        return np.vstack([self.head, middle, self.tail])

    def is_clear(self, waypoints: Array) -> bool:
        last = len(waypoints) - 1 - self._fixed[1]
        points = curve(waypoints, parameters(waypoints, self.space.metric, self.step, self._fixed[0], last))
        return self.space.first_contact(points, self.margins) is None and bool(self.space.obeys(points).all())

    def direct(self) -> Array:
        """The best waypoints if nothing were in the way."""
        waypoints = self.along(np.array([self.head[-1], self.tail[0]]))
        middle, free = self._middle(), self.space.free
        bending = _bending(len(waypoints))
        waypoints[middle, free] -= np.linalg.solve(bending[middle, middle], bending[middle] @ waypoints[:, free])
        waypoints[middle] = self.space.project(waypoints[middle])
        return waypoints

    def along(self, polyline: Array) -> Array:
        """Waypoints spread evenly over a polyline from the head to the tail."""
        along = lengths(polyline, self.space.metric) + 1e-9 * np.arange(len(polyline))
        at = np.interp(np.linspace(0, along[-1], WAYPOINTS + 2)[1:-1], along, np.arange(len(along)))
        return self.joined(self.space.project(on_polyline(polyline, at)))

    def optimised(self, waypoints: Array, iterations: int) -> Array | None:
        """A clear path near `waypoints`, or None if they are trapped."""
        model = _Model(self, waypoints)
        near, penalty, damping, stalls = model.nearness(waypoints), _PENALTY, 0.1, 0
        cost, best = model.cost(waypoints, near, penalty), None
        for _ in range(iterations):
            trial = model.step(waypoints, near, penalty, damping)
            trial_near = model.nearness(trial)
            gain = 1 - model.cost(trial, trial_near, penalty) / cost
            if gain < -1e-3 and damping < 100:
                damping = 4 * damping + 0.5
                continue
            waypoints, near, damping = trial, trial_near, damping / 3
            looks_clear = bool((near.gaps >= self.margins[near.pairs]).all())
            if looks_clear and self.is_clear(waypoints):
                best = waypoints
                if gain < 0.03:
                    break
            elif gain < 0.1:
                stalls += 1
                if best is not None or stalls > 3 or (stalls > 1 and near.gaps.min(initial=0) < -0.005):
                    break
                penalty *= 4
                if looks_clear:  # Something slips between the points that the cost sees.
                    model = _Model(self, waypoints, 2 * model.density)
                    near = model.nearness(waypoints)
            cost = model.cost(waypoints, near, penalty)
        return best

    def _middle(self) -> slice:
        return slice(len(self.head), len(self.head) + WAYPOINTS)


class _Model:
    """The cost of a problem's waypoints, seen at a fixed set of points of the curve."""

    def __init__(self, problem: PathProblem, waypoints: Array, density: float = 1.0) -> None:
        self.space, self.middle, self.density = problem.space, problem._middle(), density
        count, length = len(waypoints), lengths(waypoints, self.space.metric)[-1]
        points = int(density * max(2 * WAYPOINTS, length / 0.08))
        at = np.linspace(problem._fixed[0], count - 1 - problem._fixed[1], points + 2)[1:-1]
        self.basis, self.bending = curve(np.eye(count), at), _bending(count)
        self.weights = self.space.metric[self.space.free] ** 2
        self.curvature = np.kron(self.bending[self.middle, self.middle], np.diag(self.weights))
        self.scale = max(length, 1.0) * 2 * WAYPOINTS / points
        self.aim, self.aim_at_ends = problem._aim, problem._aim_at_ends
        self.cutoffs = self.aim + np.where(self.space.inner, 0.002, _LOOKOUT)
        self.inside = np.minimum(np.minimum(at - at[0], at[-1] - at) / 4, 1)

    def nearness(self, waypoints: Array) -> Nearness:
        return self.space.nearness(self.basis @ waypoints, self.cutoffs)

    def cost(self, waypoints: Array, near: Nearness, penalty: float) -> float:
        free, lacking = waypoints[:, self.space.free], np.maximum(self._lacking(near), 0)
        shape = (free * (self.bending @ free)).sum(0) @ self.weights
        return float(shape + penalty * self.scale * lacking @ lacking) + 1e-9

    def step(self, waypoints: Array, near: Nearness, penalty: float, damping: float) -> Array:
        """The waypoints that minimise the cost with its gaps linearised."""
        space, middle, free = self.space, self.middle, self.space.free
        slope = (self.bending[middle] @ waypoints[:, free] * self.weights).ravel()
        curvature = (1 + damping) * self.curvature
        if space.constraints:
            residuals, jacobians = evaluate(space.constraints, waypoints[middle])
            rows = np.einsum("ab,amn->ambn", np.eye(WAYPOINTS), jacobians[:, :, free]).reshape(-1, len(slope))
            curvature += _STIFFNESS * rows.T @ rows
            slope += _STIFFNESS * residuals.ravel() @ rows
        rows = (self.basis[near.samples, middle, None] * near.gradients[:, None, free]).reshape(-1, len(slope))
        lacking, weight = self._lacking(near), penalty * self.scale
        active = lacking > 0
        for _ in range(3):
            pushing = rows[active]
            step = np.linalg.solve(curvature + weight * pushing.T @ pushing, weight * lacking[active] @ pushing - slope)
            violated = rows @ step < lacking
            if not (violated & ~active).any():
                break
            active |= violated
        moved = waypoints.copy()
        moved[middle, free] += step.reshape(WAYPOINTS, -1) * min(1.0, 0.4 / (np.abs(step).max() + 1e-12))
        moved[middle] = space.project(moved[middle])
        return moved

    def _lacking(self, near: Nearness) -> Array:
        least = self.aim_at_ends[near.pairs]
        return least + self.inside[near.samples] * (self.aim[near.pairs] - least) - near.gaps


@cache
def _bending(count: int) -> Array:
    first, second = (np.diff(np.eye(count), order, axis=0) for order in (1, 2))
    return first.T @ first + _SMOOTHNESS * second.T @ second
