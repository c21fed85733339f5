"""Running what a user wrote, so that a mistake in it is reported as theirs, with its file and line."""

from __future__ import annotations

import inspect
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from gnpp.base.errors import InputError


@contextmanager
def blaming(what: str, file: str | None) -> Iterator[None]:
    """Turn any exception into an InputError at the last line of `file` that led to it."""
    try:
        yield
    except Exception as fault:
        lines = [frame.lineno for frame in traceback.extract_tb(fault.__traceback__) if frame.filename == file]
        if isinstance(fault, SyntaxError) and fault.filename == file:
            lines.append(fault.lineno)
        words = fault.msg if isinstance(fault, SyntaxError) else str(fault).strip().partition("\n")[0]
        cause = words if isinstance(fault, InputError) else f"{what} raised {type(fault).__name__}: {words}"
        if type(fault).__name__.startswith(("Tracer", "Concretization")):
            cause += " (JAX traces this function: use jax.numpy for numpy and math, and jnp.where for `if`)"
        raise InputError(cause, file, lines[-1] if lines else None) from fault


@dataclass(frozen=True, eq=False)
class Guarded:
    """`function`, called inside `blaming`."""

    function: Callable[..., Any]
    what: str

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        code = getattr(inspect.unwrap(self.function), "__code__", None)
        with blaming(self.what, code and code.co_filename):
            return self.function(*arguments, **keywords)


def require_call(function: Callable[..., Any], what: str, count: int, keywords: tuple[str, ...] = ()) -> None:
    """That `function` can be called with `count` values and these keywords."""
    try:
        inspect.signature(function).bind(*range(count), **dict.fromkeys(keywords))
    except (TypeError, ValueError) as fault:
        raise InputError(f"{what} cannot be called with {count} argument{'s' * (count != 1)}: {fault}") from None
