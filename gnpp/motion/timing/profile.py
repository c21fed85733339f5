"""From a path to samples in time, from rest to rest, under limits on each joint's speed and acceleration.

Along a path q(s), with x = (ds/dt)^2, the joints' speeds are q' sqrt(x) and their accelerations q' x' / 2 + q'' x.
So the limits cap x, and leave some slope x' to speed up or brake with. The fastest x is the largest below both.
"""

import math

import numpy as np

from gnpp.base.arrays import Array
from gnpp.motion.spline import curve

RATE = 50
"""Samples a second."""
_GRID = 4
_BENDING_SHARE = 0.8
_RAMP = 6
"""Samples over which the acceleration builds up, which bounds the jerk."""
_SHORTEST = 0.3
"""Seconds that jaws take at least, so that they do not strike what they close on."""


def timed(waypoints: Array, speed: Array, acceleration: Array) -> Array:
    """The spline of `waypoints` at `RATE`. First and second differences keep the limits, with rest before and after."""
    if np.abs(waypoints - waypoints[0]).max() < 1e-9:
        return waypoints[:1]
    grid = np.linspace(0, len(waypoints) - 1, max(_GRID * (len(waypoints) - 1), 16) + 1)
    pace = np.sqrt(_fastest(waypoints, grid, 0.98 * speed, 0.96 * acceleration))
    durations = 2 * grid[1] / (pace[:-1] + pace[1:])
    times = np.concatenate([[0.0], np.cumsum(durations)])
    count = math.ceil(times[-1] * RATE)
    while True:
        now = np.linspace(0, times[-1], count + 1)
        cell = np.minimum(np.searchsorted(times, now, "right") - 1, len(durations) - 1)
        since = now - times[cell]
        at = grid[cell] + since * (pace[cell] + 0.5 * since * np.diff(pace)[cell] / durations[cell])
        at = np.concatenate([[0.0], np.cumsum(np.convolve(np.diff(at), np.full(_RAMP, 1 / _RAMP)))])
        samples = waypoints[0] + curve(waypoints - waypoints[0], np.clip(at, 0, grid[-1]))
        samples[[0, -1]] = waypoints[[0, -1]]
        excess = _excess(samples, speed, acceleration)
        if excess <= 1:
            return samples
        count = math.ceil(count * excess * 1.005)


def timed_line(start: float, end: float, speed: float, acceleration: float) -> Array:
    """One joint's samples, along a quintic that starts and ends without speed or acceleration."""
    distance = abs(end - start)
    if distance < 1e-9:
        return np.array([start])
    duration = max(15 / 8 * distance / speed, math.sqrt(6 * distance / acceleration), _SHORTEST)
    share = np.linspace(0, 1, math.ceil(duration * RATE) + 1)
    return np.interp(share**3 * (10 - 15 * share + 6 * share**2), [0, 1], [start, end])


def _fastest(waypoints: Array, grid: Array, speed: Array, acceleration: Array) -> Array:
    slope, bend = (np.abs(curve(waypoints, grid, order)) for order in (1, 2))
    steepest = np.maximum(slope[:-1], slope[1:]) / acceleration + 1e-12
    bend = bend / acceleration
    cap = 1 / (np.maximum((slope / speed) ** 2, bend / _BENDING_SHARE).max(1) + 1e-6)
    cap[[0, -1]] = 0
    for _ in range(2):  # Where the first answer is well below the cap, bending leaves more to speed up with.
        bending = bend * cap[:, None]
        gains = 2 * grid[1] * ((1 - np.maximum(bending[:-1], bending[1:])) / steepest).min(1)
        gained = np.concatenate([[0.0], np.cumsum(np.minimum(gains, cap.max()))])
        rising = gained + np.minimum.accumulate(cap - gained)
        falling = np.minimum.accumulate((cap + gained)[::-1])[::-1] - gained
        squared = np.maximum(np.minimum(rising, falling), 0)
        cap = np.minimum(cap, 1.5 * squared)
    return squared


def _excess(samples: Array, speed: Array, acceleration: Array) -> float:
    """The factor by which the motion is too fast."""
    velocity = np.diff(samples, axis=0, prepend=samples[:1], append=samples[-1:]) * RATE
    pushing = np.abs(np.diff(velocity, axis=0)) * RATE / acceleration
    pushing[[0, -1]] *= 2  # The motion before or after may take the other half.
    return max(float((np.abs(velocity) / speed).max()), math.sqrt(pushing.max()))
