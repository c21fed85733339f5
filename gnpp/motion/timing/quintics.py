"""The curve that a joint trajectory controller runs: quintics through positions, velocities and accelerations."""

import numpy as np

from gnpp.base.arrays import Array

_POWERS = np.arange(6)
# From the position, velocity and acceleration at 0 and at 1 to the coefficients, and from those to three derivatives.
_FALLING = np.cumprod([np.ones(6), _POWERS, _POWERS - 1, _POWERS - 2], axis=0)


def _derivative(order: int, at: Array) -> Array:
    return _FALLING[order] * at[:, None] ** np.maximum(_POWERS - order, 0)


_COEFFICIENTS = np.linalg.inv(np.vstack([_derivative(order, np.array([0.0, 1.0])) for order in range(3)]))
_RATES = np.array([_derivative(order, np.linspace(0, 1, 11)) @ _COEFFICIENTS for order in (1, 2, 3)])


def derivatives(time: Array, positions: Array) -> tuple[Array, Array]:
    """Velocities and accelerations that are exact for cubics. Both are zero at the ends and where a joint stands."""
    spans = np.diff(time)[:, None]
    slopes, both = np.diff(positions, axis=0) / spans, spans[:-1] + spans[1:]
    moving = (slopes[:-1] != 0) & (slopes[1:] != 0)
    velocities, accelerations = np.zeros((2, *positions.shape))
    accelerations[1:-1] = 2 * np.diff(slopes, axis=0) / both * moving
    velocities[1:-1] = (slopes[:-1] * spans[1:] + slopes[1:] * spans[:-1]) / both
    velocities[1:-1] -= spans[:-1] * spans[1:] / 6 * (accelerations[2:] - accelerations[:-2]) / both
    velocities[1:-1] *= moving
    return velocities, accelerations


def peaks(time: Array, positions: Array) -> Array:
    """(3, intervals, joints): the greatest speed, acceleration and jerk on the curve between each two samples."""
    spans, (velocities, accelerations) = np.diff(time)[:, None], derivatives(time, positions)
    ends = [np.zeros_like(positions[1:]), np.diff(positions, axis=0)]
    ends += [
        velocities[:-1] * spans,
        velocities[1:] * spans,
        accelerations[:-1] * spans**2,
        accelerations[1:] * spans**2,
    ]
    return np.abs(np.tensordot(_RATES, ends, 1)).max(1) / spans ** np.array([1, 2, 3])[:, None, None]


def excess(time: Array, positions: Array, limits: Array) -> Array:
    """For each interval, the factor by which it is too fast for `limits` (3, joints) on these three."""
    shares = (peaks(time, positions) / limits[:, None]).max(2)
    return np.max([shares[0], np.sqrt(shares[1]), np.cbrt(shares[2])], axis=0)
