"""Decorators for the inner loops that Numba compiles to machine code, and the cache of that code."""

import hashlib
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

from gnpp.base.files import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
_ROOT = Path(__file__).parents[2]


class _MendingCache(FunctionCache):
    """Whatever is wrong with an entry, compiling again mends it; and one that cannot be written only costs time."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, data)


def kernel(function: Function) -> Function:
    """Called from Python, and kept in gnpp's cache folder."""
    settings: Any = numba.config
    compiled: Any = numba.njit(**_OPTIONS)(function)
    theirs, settings.CACHE_DIR = settings.CACHE_DIR, str(cache_folder() / f"native-{source_key(function.__module__)}")
    with suppress(RuntimeError):  # No folder can be written.
        compiled._cache = _MendingCache(function)
    settings.CACHE_DIR = theirs
    return cast(Function, compiled)


def inner(function: Function) -> Function:
    """Called from kernels only, which saves compiling a way in from Python. A call from there would crash."""
    options: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True}
    return cast(Function, numba.njit(**options)(function))


def source_key(module: str) -> str:
    """Numba notices a change to a kernel's own file only, but bakes in the functions and constants of others."""
    return hashlib.sha256(b"".join(map(_source, sorted(compiled_modules(module))))).hexdigest()[:16]


def compiled_modules(module: str) -> set[str]:
    """This one, and the modules with compiled code that it imports from, directly or through each other."""
    imported = (name.decode() for name in re.findall(rb"(?m)^from (gnpp[\w.]+) import", _source(module)))
    natives = (name for name in imported if name != module and f"from {__name__} import".encode() in _source(name))
    return {module, __name__}.union(*map(compiled_modules, natives))


@cache
def _source(module: str) -> bytes:
    file = _ROOT.joinpath(*module.split(".")).with_suffix(".py")
    return file.read_bytes() if file.is_file() else b""
