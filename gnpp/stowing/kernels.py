"""The nonlinear constraints on one book and on one pair of books, with their derivatives from JAX.

Lengths are in shelf heights and forces in book weights. A point of a book is given by its coordinates along the
book's axes, from -1 to 1. Both functions take the variables and the constants of one element, and return its rows.
"""

from __future__ import annotations

import functools
import hashlib
import inspect
import sys
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.jax_cache import compile_function

# The variables of a book, then of a pair. A pair's function gets the two books' poses ahead of its own variables.
X, Z, ANGLE, FOOT_X, FOOT_Z, FLOOR_PUSH, FLOOR_DRAG, BOOK_VARIABLES = range(8)
NORMAL, OFFSET, LEFT_X, LEFT_Z, RIGHT_X, RIGHT_Z, GAP, PUSH, DRAG, CONTACT, PAIR_VARIABLES = range(11)

# The rows of a book, then of a pair.
BALANCE, ON_FLOOR, FLOOR_CONE, ABOVE_FLOOR, BOOK_ROWS = slice(0, 3), 3, slice(4, 6), slice(6, 10), 10
ON_LEFT, ON_RIGHT, PLANE, ORDER, FACING = slice(0, 3), slice(3, 6), slice(6, 14), 14, slice(15, 17)
CONE, LINKS, BINARY, PAIR_ROWS = slice(17, 19), slice(19, 22), 22, 23

LEAST_PUSH = 0.02  # A prop must be loaded, or the book would balance on its corner and could fall either way.
_HALF_GAP, _HALF_PUSH = 0.06, 0.2  # The gap and the force that a contact variable of 1/2 allows.
_BATCH = 16


def _turned(angle: Any, x: Any, z: Any) -> tuple[Any, Any]:
    return jnp.cos(angle) * x - jnp.sin(angle) * z, jnp.sin(angle) * x + jnp.cos(angle) * z


def _corners(angle: Any, half: Any) -> tuple[Any, Any]:
    return _turned(angle, half[0] * jnp.array([-1, 1, 1, -1]), half[1] * jnp.array([-1, -1, 1, 1]))


def book_rows(variables: Any, constants: Any) -> Any:
    """Gravity and the floor, which acts at the point `foot`. The constants are the half size and the friction."""
    _, z, angle, foot_x, foot_z, push, drag = variables
    half, friction = constants[:2], constants[2]
    arm_x, arm_z = _turned(angle, foot_x * half[0], foot_z * half[1])
    balance = [drag, push - 1, arm_x * push - arm_z * drag]
    return jnp.hstack(
        [*balance, z + arm_z, friction * push - drag, friction * push + drag, z + _corners(angle, half)[1]]
    )


def pair_rows(variables: Any, constants: Any) -> Any:
    """A plane between two books, a point on each that face each other across it, and the force between those.

    The constants are both half sizes and the friction. The plane lies `offset` beyond the middle of the centres.
    At contact = 0 the links allow no force and at 1 no gap, and they need no bound on either.
    """
    left, right = variables[:3], variables[3:6]
    normal, offset, left_x, left_z, right_x, right_z, gap, push, drag, contact = variables[6:]
    left_half, right_half, friction = constants[:2], constants[2:4], constants[4]
    cos, sin = jnp.cos(normal), jnp.sin(normal)
    force_x, force_z = _turned(normal, push, drag)
    left_arm = _turned(left[ANGLE], left_x * left_half[0], left_z * left_half[1])
    right_arm = _turned(right[ANGLE], right_x * right_half[0], right_z * right_half[1])
    apart_x, apart_z = right[X] - left[X], right[Z] - left[Z]
    to_middle = (apart_x * cos + apart_z * sin) / 2
    return jnp.hstack(
        [
            *(-force_x, -force_z, left_arm[1] * force_x - left_arm[0] * force_z),
            *(force_x, force_z, right_arm[0] * force_z - right_arm[1] * force_x),
            to_middle + offset - _corners(left[ANGLE] - normal, left_half)[0],
            to_middle - offset + _corners(right[ANGLE] - normal, right_half)[0],
            apart_x,
            apart_x + right_arm[0] - left_arm[0] - gap * cos,
            apart_z + right_arm[1] - left_arm[1] - gap * sin,
            friction * push - drag,
            friction * push + drag,
            (1 - contact) - contact * gap / _HALF_GAP,
            contact - (1 - contact) * push / _HALF_PUSH,
            push - LEAST_PUSH * contact,
            contact * (1 - contact),
        ]
    )


class Kernel:
    """One of the functions above for any number of elements, from a single compiled batch size."""

    def __init__(self, rows: Callable[[Any, Any], Any], variables: int, constants: int, outputs: int) -> None:
        def first(point: Any, fixed: Any) -> Any:
            return jnp.column_stack([rows(point, fixed), jax.jacfwd(rows)(point, fixed)])

        def second(point: Any, fixed: Any, multipliers: Any) -> Any:
            return jax.hessian(lambda at: rows(at, fixed) @ multipliers)(point)

        shapes = [(_BATCH, variables), (_BATCH, constants), (_BATCH, outputs)]
        source = hashlib.sha256(inspect.getsource(sys.modules[__name__]).encode()).hexdigest()
        self._first = compile_function(jax.vmap(first), *shapes[:2], key=f"{source} {rows.__name__} first")
        self._second = compile_function(jax.vmap(second), *shapes, key=f"{source} {rows.__name__} second")
        samples = [np.random.default_rng(0).uniform(0.1, 1, shape) for shape in shapes]
        self.jacobian_pattern = np.abs(self.linearise(*samples[:2])[1]).max(axis=0) > 1e-12
        self.hessian_pattern = np.tril(np.abs(self.hessians(*samples)).max(axis=0) > 1e-12)

    def linearise(self, variables: Array, constants: Array) -> tuple[Array, Array]:
        """Each element's rows and their Jacobian."""
        both = _in_batches(self._first, variables, constants)
        return both[:, :, 0], both[:, :, 1:]

    def hessians(self, variables: Array, constants: Array, multipliers: Array) -> Array:
        return _in_batches(self._second, variables, constants, multipliers)


def _in_batches(function: Callable[..., Array], *arguments: Array) -> Array:
    count = len(arguments[0])
    batches = np.arange(-(-count // _BATCH) * _BATCH).reshape(-1, _BATCH) % count
    return np.concatenate([function(*(argument[batch] for argument in arguments)) for batch in batches])[:count]


@functools.cache
def load_kernels() -> tuple[Kernel, Kernel]:
    """For books and for pairs."""
    return Kernel(book_rows, BOOK_VARIABLES, 3, BOOK_ROWS), Kernel(pair_rows, 6 + PAIR_VARIABLES, 5, PAIR_ROWS)
