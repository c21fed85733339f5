"""Choosing a box's axis without an integer: the one nearest to a direction is meant, so the start decides."""

from typing import Any

import numpy as np

from gnpp.base.arrays import Array
from gnpp.geometry.poses import poses_from


def namespace_of(array: Any) -> Any:
    """`jax.numpy` for a traced array, and NumPy for its own."""
    return array.__array_namespace__()


def axes_from(direction: Any) -> Any:
    """A permutation matrix whose first row picks the axis nearest to `direction`, and the others the remaining two."""
    jnp = namespace_of(direction)
    nearest = jnp.argmax(jnp.abs(direction))
    return 1.0 * ((jnp.arange(3)[:, None] + nearest) % 3 == jnp.arange(3))


def draw_axes(count: int, rng: np.random.Generator) -> Array:
    """Right-handed frames (count, 3, 3) whose columns are box axes."""
    last = rng.integers(3, size=count)
    third = np.eye(3)[last] * rng.choice([-1.0, 1.0], size=(count, 1))
    first = np.eye(3)[(last + 1) % 3]
    return np.stack([first, np.cross(third, first), third], axis=-1)


def draw_spins(count: int, rng: np.random.Generator, square: float) -> Array:
    """Turns about z (count, 3, 3), of which the share `square` are multiples of a right angle."""
    angle = np.where(rng.random(count) < square, rng.integers(4, size=count), 4 * rng.random(count)) * np.pi / 2
    spins = np.zeros((count, 3, 3))
    spins[:, 0, 0] = spins[:, 1, 1] = np.cos(angle)
    spins[:, 1, 0], spins[:, 0, 1], spins[:, 2, 2] = np.sin(angle), -np.sin(angle), 1
    return spins


def draw_face_contacts(centre: Array, size: Array, count: int, rng: np.random.Generator) -> Array:
    """Frames on a box's faces, mostly at their centres, with z pointing inward."""
    rotations = draw_axes(count, rng) @ draw_spins(count, rng, square=0.5)
    inward = rotations[:, :, 2]
    aside = rng.uniform(-0.35, 0.35, (count, 3)) * (rng.random((count, 1)) < 0.3) * (1 - np.abs(inward))
    return poses_from(rotations, centre + size * (aside - inward / 2))
