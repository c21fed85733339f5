"""Slowing a whole solution down where the hardware could not follow it. All robots keep in step."""

import numpy as np

from gnpp.base.arrays import Array
from gnpp.motion.timing.quintics import excess

_ROUNDS = 12
_ROUNDING = 1.0002


def retimed(time: Array, positions: Array, limits: Array) -> Array:
    """Times from 0 for the same samples, at which a controller's curve keeps `limits` (3, joints)."""
    spans = np.diff(time)
    for attempt in range(_ROUNDS + 1 if len(spans) else 0):
        time = np.append(0, np.cumsum(spans)) if attempt else time
        factors = np.maximum(excess(time, positions, limits), 1)
        if factors.max() <= _ROUNDING:
            break
        if attempt == _ROUNDS:
            return time * factors.max()
        # A sudden change of pace would itself be an acceleration, so it is spread over the neighbours.
        reach = 4 + 2 * attempt
        spread = np.lib.stride_tricks.sliding_window_view(np.pad(factors, 2 * reach, "edge"), 2 * reach + 1).max(1)
        window = np.hanning(2 * reach + 3)[1:-1]
        spans = spans * np.convolve(spread**1.05, window / window.sum(), "valid")
    return time - time[0]
