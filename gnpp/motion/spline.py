"""Every path is a uniform cubic B-spline through its first and last waypoint, and near the others.

Its parameter runs from 0 to one less than the number of waypoints. It stays within the waypoints' convex hull, and so
within the joint limits.
"""

import numpy as np

from gnpp.base.arrays import Array

_BLEND = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6
_DERIVE = np.diag([1.0, 2.0, 3.0], -1)
_BLENDS = _BLEND, _DERIVE.T @ _BLEND, _DERIVE.T @ _DERIVE.T @ _BLEND


def curve(waypoints: Array, at: Array, derivative: int = 0) -> Array:
    """(k, n) waypoints, k >= 2, and (m) parameters -> (m, n)."""
    padded = np.vstack([2 * waypoints[0] - waypoints[1], waypoints, 2 * waypoints[-1] - waypoints[-2]])
    span = np.minimum(at.astype(int), len(waypoints) - 2)
    weights = np.vander(at - span, 4, increasing=True) @ _BLENDS[derivative]
    return (weights[:, None] @ padded[span[:, None] + np.arange(4)])[:, 0]


def lengths(waypoints: Array, metric: Array) -> Array:
    """How far along the polyline each waypoint lies."""
    steps = np.diff(waypoints, axis=0) * metric
    return np.concatenate([[0.0], np.cumsum(np.sqrt((steps * steps).sum(1)))])


def parameters(waypoints: Array, metric: Array, step: float, first: int = 0, last: int | None = None) -> Array:
    """Parameters from waypoint `first` to waypoint `last` whose points are about `step` apart."""
    along = lengths(waypoints, metric)
    along += 1e-9 * np.arange(len(along))
    begin, end = along[first], along[-1 if last is None else last]
    return np.interp(np.linspace(begin, end, 2 + int((end - begin) / step)), along, np.arange(len(along)))


def on_polyline(waypoints: Array, at: Array) -> Array:
    span = np.minimum(at.astype(int), len(waypoints) - 2)
    return waypoints[span] + (at - span)[:, None] * (waypoints[span + 1] - waypoints[span])


def resampled(waypoints: Array, metric: Array, step: float) -> Array:
    """Evenly spaced points of the polyline, at most `step` apart, its ends among them."""
    return on_polyline(waypoints, parameters(waypoints, metric, step))
