"""A plain JAX constraint function turned into one compiled call that gives residuals and Jacobians for a batch."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.errors import InputError
from gnpp.base.files import read_cached, write_cached
from gnpp.base.jax_cache import compile_function
from gnpp.graph.residual import Residual
from gnpp.nlp.system import row_table

# Every batch is padded to this size, so that no problem needs a compilation of its own.
_BATCH = 32
_Sizes = tuple[int, int, int, float]
"""The sizes of a residual's three parts, and its slack."""


class Differentiated:
    """`function(step, data)`, and its derivative by `step` at zero. A `key` is as for `compile_function`.

    Only our own functions have one. They use few kinds of operation, and so can be compiled whole.
    """

    def __init__(
        self, name: str, function: Callable[[Any, Any], Residual], steps: int, width: int, key: str = ""
    ) -> None:
        def with_jacobian(data: Any) -> Any:
            def stacked(step: Any) -> Any:
                values = jnp.concatenate([_flat(part) for part in function(step, data)[:3]])
                return values, values

            jacobian, values = jax.jacfwd(stacked, has_aux=True)(jnp.zeros(steps))
            return jnp.column_stack([values, jacobian])

        self.rows: Array = row_table(*_remembered(key, lambda: _measured(name, function, steps, width)))
        self._steps = steps
        self._function, self._width = function, width

        def batched(data: Any) -> Any:
            """The last row begins with the number of rows that count."""
            if not key:
                return jax.vmap(with_jacobian)(data[:-1])
            empty = jnp.zeros((_BATCH, len(self.rows), 1 + steps))
            return jax.lax.fori_loop(
                0, data[-1, 0].astype(int), lambda i, to: to.at[i].set(with_jacobian(data[i])), empty
            )

        self._call = compile_function(batched, (_BATCH + 1, width), key=key, whole=bool(key))

    def __call__(self, data: Array) -> Array:
        """(k, width) -> (k, rows, 1 + steps): each row's value, and then its gradient."""
        result = np.empty((len(data), len(self.rows), 1 + self._steps))
        for first in range(0, len(data), _BATCH):
            part = data[first : first + _BATCH]
            padded = np.empty((_BATCH + 1, data.shape[1]))
            padded[: len(part)], padded[len(part) :], padded[-1, 0] = part, part[0], len(part)
            result[first : first + _BATCH] = self._call(padded)[: len(part)]
        return result

    def program(self) -> str:
        """A text that changes whenever the function does, or a constant that it uses."""
        with jax.enable_x64(True):
            traced = jax.jit(lambda step, data: [_flat(part) for part in self._function(step, data)[:3]])
            return str(traced.lower(np.zeros(self._steps), np.zeros(self._width)).as_text())


def _remembered(key: str, measure: Callable[[], _Sizes]) -> _Sizes:
    """Measuring traces the function, which a `key` lets later runs skip."""
    if not key:
        return measure()
    entry = f"rows-{hashlib.sha256(key.encode()).hexdigest()[:32]}"
    try:
        equal, at_most, prefer, slack = json.loads(read_cached(entry) or b"")
    except ValueError:  # Missing or damaged.
        sizes = measure()
        write_cached(entry, json.dumps(sizes).encode())
        return sizes
    return equal, at_most, prefer, slack


def _measured(name: str, function: Callable[[Any, Any], Residual], steps: int, width: int) -> _Sizes:
    found = []

    def measure(step: Any, data: Any) -> None:
        residual = function(step, data)
        if not isinstance(residual, Residual):
            raise InputError(f"{name} must return a gnpp.Residual, not {type(residual).__name__}")
        equal, at_most, prefer = (_flat(part).size for part in residual[:3])
        if equal + at_most + prefer == 0:
            raise InputError(f"{name} returns an empty gnpp.Residual")
        found.append((equal, at_most, prefer, float(residual.slack)))

    with jax.enable_x64(True):
        jax.eval_shape(measure, np.zeros(steps), np.zeros(width))
    return found[0]


def _flat(part: Any) -> Any:
    return jnp.concatenate([jnp.zeros(0), *(jnp.ravel(leaf) for leaf in jax.tree.leaves(part))])
