"""The decorator for inner loops that Numba compiles to machine code and keeps on disk.

Numba notices a change to a kernel's own file only. After editing a kernel that other files call, delete the `*.nbi`
files under `gnpp/`.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    return cast(Function, njit(cache=True, error_model="numpy", no_cfunc_wrapper=True)(function))
