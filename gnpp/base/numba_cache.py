"""Decorators for the inner loops that Numba compiles to machine code."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from gnpp.base.files import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
# Numba notices a change to a kernel's own file only, so these files, which others' kernels call into, name the cache.
_SHARED = ("geometry/vectors.py", "geometry/convex.py", "kinematics/tree.py")


def kernel(function: Function) -> Function:
    """Called from Python, and kept in gnpp's cache folder."""
    settings: Any = numba.config
    theirs, settings.CACHE_DIR = settings.CACHE_DIR, str(cache_folder() / native_cache_name())
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # No folder can be written, which only costs time.
        return cast(Function, numba.njit(**_OPTIONS)(function))
    finally:
        settings.CACHE_DIR = theirs


def inner(function: Function) -> Function:
    """Called from kernels only, which saves compiling a way in from Python. A call from there would crash."""
    options: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True}
    return cast(Function, numba.njit(**options)(function))


@cache
def native_cache_name() -> str:
    package = Path(__file__).parent.parent
    sources = b"".join((package / name).read_bytes() for name in _SHARED)
    return f"native-{hashlib.sha256(sources).hexdigest()[:16]}"
