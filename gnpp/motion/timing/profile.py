"""Time-optimal parameterisation of a path, from rest to rest, by reachability analysis (Pham and Pham, 2018).

Along a path q(s), with x = (ds/dt)^2 and u = d^2s/dt^2, speeds are q' sqrt(x), and accelerations and torques have the
form a u + b x + c. A backward pass finds the greatest x from which the rest of the path can be followed, and a
forward pass then speeds up as much as that allows.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.numba_cache import kernel
from gnpp.motion.spline import curve
from gnpp.motion.timing.quintics import excess

RATE = 50
"""Samples a second."""
_GRID = 4
_RAMP = 3
"""The fewest samples over which an acceleration builds up."""
_MARGINS = np.array([[0.985], [0.93]])
"""The shares of speed and acceleration to aim for. A controller's quintics take the rest."""


class Demands(NamedTuple):
    """More limits, for each point of a grid: x <= `cap`, and |a u + b x + c| <= 1 in each column."""

    cap: Array
    a: Array
    b: Array
    c: Array


def timed(waypoints: Array, limits: Array, demands: Callable[[Array], Demands] | None = None) -> Array:
    """The spline of `waypoints` at `RATE`, within `limits` (3, joints) on the curve that a controller makes of it."""
    if np.abs(waypoints - waypoints[0]).max() < 1e-9:
        return waypoints[:1]
    grid = np.linspace(0, len(waypoints) - 1, max(_GRID * (len(waypoints) - 1), 24) + 1)
    slope, bend = (curve(waypoints, grid, order) for order in (1, 2))
    speed, acceleration = _MARGINS * limits[:2]
    own = Demands(1 / (np.square(slope / speed).max(1) + 1e-9), slope / acceleration, bend / acceleration, 0 * slope)
    if demands:
        more = demands(grid)
        own = Demands(np.minimum(own.cap, more.cap), *(np.hstack(pair) for pair in zip(own[1:], more[1:])))
    pace = np.sqrt(_fastest(*own, grid[1]))
    durations = 2 * grid[1] / np.maximum(pace[:-1] + pace[1:], 1e-3)
    times = np.concatenate([[0.0], np.cumsum(durations)])
    # An acceleration may go from one limit to the other within the ramp.
    ramp = max(_RAMP, math.ceil(min(2.5 * (limits[1] / limits[2]).max(), times[-1]) * RATE))
    count = math.ceil(times[-1] * RATE)
    while True:
        now = np.linspace(0, times[-1], count + 1)
        cell = np.minimum(np.searchsorted(times, now, "right") - 1, len(durations) - 1)
        since = now - times[cell]
        at = grid[cell] + since * (pace[cell] + 0.5 * since * np.diff(pace)[cell] / durations[cell])
        at = np.concatenate([[0.0], np.cumsum(np.convolve(np.diff(at), np.full(ramp, 1 / ramp)))])
        samples = waypoints[0] + curve(waypoints - waypoints[0], np.clip(at, 0, grid[-1]))
        samples[[0, -1]] = waypoints[[0, -1]]
        padded = np.concatenate([samples[:1], samples, samples[-1:]])
        factor = excess(np.arange(len(padded)) / RATE, padded, limits).max()
        if factor <= 1:
            return samples
        count = math.ceil(count * factor)
        ramp = max(ramp, int(ramp * factor)) + (factor > 1.08)


@kernel
def _fastest(cap: Array, a: Array, b: Array, c: Array, step: float) -> Array:
    """x on the grid. The limits are kept at both ends of each interval, in which u is constant."""
    count, columns = a.shape
    most, x = np.zeros(count), np.zeros(count)
    # In each interval, u lies between floor + slope x and ceiling + slope x, for each row.
    rows = np.empty((count, 2 * columns + 1, 3))
    for i in range(count - 2, -1, -1):
        highest = cap[i]
        for row in range(2 * columns):
            at, j = i + row // columns, row % columns
            by_u = a[at, j] + 2 * step * b[at, j] * (at - i)
            by_u = by_u if abs(by_u) > 1e-9 else 1e-9
            middle, half = -c[at, j] / by_u, 1 / abs(by_u)
            rows[i, row, 0], rows[i, row, 1], rows[i, row, 2] = middle - half, middle + half, -b[at, j] / by_u
        rows[i, -1, 0], rows[i, -1, 1], rows[i, -1, 2] = 0.0, most[i + 1] / (2 * step), -1 / (2 * step)
        for low in range(2 * columns + 1):
            for high in range(2 * columns + 1):
                if rows[i, low, 2] > rows[i, high, 2]:
                    highest = min(highest, (rows[i, high, 1] - rows[i, low, 0]) / (rows[i, low, 2] - rows[i, high, 2]))
        most[i] = max(highest, 0.0)
    for i in range(count - 1):
        u = np.inf
        for row in range(2 * columns + 1):
            u = min(u, rows[i, row, 1] + rows[i, row, 2] * x[i])
        # Riding the very edge can force a halt one step later.
        x[i + 1] = min(max(x[i] + 2 * step * u, 0.5 * min(x[i], most[i + 1])), most[i + 1])
    return x
