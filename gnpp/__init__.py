"""Task and motion planning for robot arms. The public API is what this module names; it imports lazily."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gnpp.engines.registry import solve
    from gnpp.errors import InputError
    from gnpp.problem import load

_HOMES = {"InputError": "errors", "load": "problem", "solve": "engines.registry"}
__all__ = ["InputError", "load", "solve"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'gnpp' has no attribute '{name}'")
    return getattr(importlib.import_module(f"gnpp.{_HOMES[name]}"), name)
