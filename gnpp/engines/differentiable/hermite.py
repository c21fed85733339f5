"""Cubic Hermite splines on segments of unit length. A segment's four coefficients are x0, v0, x1 and v1."""

import numpy as np

from gnpp.base.arrays import Array

_POLYNOMIALS = np.array([[1.0, 0, 0, 0], [0, 1, 0, 0], [-3, -2, 3, -1], [2, 1, -2, 1]])


def basis(times: Array, derivative: int = 0) -> Array:
    """(k) -> (k, 4): what each coefficient adds at these times."""
    return np.polynomial.polynomial.polyval(times, np.polynomial.polynomial.polyder(_POLYNOMIALS, derivative)).T


def energy(derivative: int) -> Array:
    """(4, 4): the quadratic form that integrates the square of this derivative over a segment."""
    points, weights = np.polynomial.legendre.leggauss(4)
    rows = basis((points + 1) / 2, derivative)
    return rows.T * weights / 2 @ rows


def coefficients(positions: Array, velocities: Array) -> Array:
    """Two of (knots, n) -> (segments, 4, n)."""
    return np.stack([positions[:-1], velocities[:-1], positions[1:], velocities[1:]], axis=1)


def sampled(positions: Array, velocities: Array, per_segment: int) -> Array:
    """The spline at even steps, both ends included: (segments * per_segment + 1, n)."""
    inner = basis(np.arange(per_segment) / per_segment) @ coefficients(positions, velocities)
    return np.vstack([inner.reshape(-1, positions.shape[1]), positions[-1]])
