"""JAX functions compiled once for fixed shapes, in float64, and kept on disk without touching JAX's own settings."""

import hashlib
import os
import pickle
import platform
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

import jax
import numpy as np
from jax.experimental import serialize_executable
from jax.experimental.xla_metadata import set_xla_metadata

from gnpp.base.files import read_cached, write_cached

_NO_LIBRARY_CALLS = {"xla_cpu_experimental_ynn_fusion_type": "", "xla_cpu_multi_thread_eigen": False}
_owner: int | None = None
"""The process in which XLA's threads were started. A forked child has none of them, and would wait for good."""


def require_own_threads() -> None:
    global _owner
    _owner = _owner or os.getpid()
    if _owner != os.getpid():
        raise RuntimeError(
            "gnpp cannot solve in a process that was forked after a solve; start it with "
            "multiprocessing.get_context('spawn'), or use gnpp.solve_many"
        )


def compile_function(
    function: Callable[..., Any], *shapes: tuple[int, ...], key: str = "", whole: bool = False
) -> Callable[..., Any]:
    """`function` of float64 arrays with these `shapes`, on the CPU. The result takes and returns NumPy arrays.

    The disk cache is keyed by the traced program. A `key` that changes whenever the code does saves the tracing too.
    A function that is compiled `whole` becomes one piece of machine code, not one for each operation. For a loop over
    tiny arrays that is four times as fast, but XLA cannot do it for all operations.
    """
    require_own_threads()
    device = _cpu()

    def in_one_piece(*arguments: Any) -> Any:
        return set_xla_metadata(jax.jit(function)(*arguments), xla_cpu_small_call="true", inlineable="false")

    def lower(whole: bool = False) -> Any:
        with jax.enable_x64(True), jax.default_device(device):
            return jax.jit(in_one_piece if whole else function).lower(
                *(jax.ShapeDtypeStruct(shape, np.float64) for shape in shapes)
            )

    lowered = None if key else lower()
    identity = repr((lowered.as_text() if lowered else key, shapes, jax.__version__, _processor()))
    name = f"kernel-{hashlib.sha256(identity.encode()).hexdigest()[:32]}"
    executable = _load(read_cached(name), device)
    if executable is None:
        with suppress(jax.errors.JaxRuntimeError):
            executable = lower(True).compile(_NO_LIBRARY_CALLS) if whole else None
        executable = executable or (lowered or lower()).compile()
        write_cached(name, pickle.dumps(serialize_executable.serialize(executable)))

    def call(*arguments: Any) -> Any:
        require_own_threads()
        with jax.enable_x64(True):
            result = executable(*arguments)
        return np.asarray(result) if isinstance(result, jax.Array) else jax.tree.map(np.asarray, result)

    return call


@cache
def _cpu() -> Any:
    """If JAX has no CPU client yet, it gets one that runs calls in the calling thread: ours are tiny, and handing each
    to another thread doubles its time."""
    before = jax.config.read("jax_cpu_enable_async_dispatch")
    jax.config.update("jax_cpu_enable_async_dispatch", False)
    try:
        return jax.devices("cpu")[0]
    finally:
        jax.config.update("jax_cpu_enable_async_dispatch", before)


def _load(stored: bytes | None, device: Any) -> Any:
    if stored is None:
        return None
    try:
        code, inputs, outputs = pickle.loads(stored)
        return serialize_executable.deserialize_and_load(code, inputs, outputs, execution_devices=[device])
    except Exception:  # Whatever is wrong with a cache entry, compiling again mends it.
        return None


def _processor() -> str:
    """Machine code is only good for the instruction set it was made for, and home folders are shared in clusters."""
    try:
        with open("/proc/cpuinfo") as lines:
            return next((line for line in lines if line.startswith(("flags", "Features"))), platform.machine())
    except OSError:
        return platform.machine() + platform.node()
