"""Admittance control: the tool leaves its path as a mass on a spring would, under the force that it measures."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from gnpp.base.arrays import Array


@dataclass
class Admittance:
    """mass·ë + damping·ė + stiffness·e = measured - expected, for the offset e from the path. SI units."""

    mass: Array | float
    damping: Array | float
    stiffness: Array | float
    offset: Array = field(default_factory=lambda: np.zeros(3))
    velocity: Array = field(default_factory=lambda: np.zeros(3))

    def step(self, measured: Array, expected: Array, seconds: float) -> Array:
        """The offset `seconds` later. The step is implicit, so it is stable at any rate."""
        impulse = seconds * (measured - expected - self.stiffness * self.offset)
        inertia = self.mass + seconds * self.damping + seconds**2 * self.stiffness
        self.velocity = (self.mass * self.velocity + impulse) / inertia
        self.offset = self.offset + seconds * self.velocity
        return self.offset
