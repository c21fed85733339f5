"""What a constraint function returns."""

from __future__ import annotations

from typing import Any, NamedTuple


class Residual(NamedTuple):
    """Numbers that must `equal` zero, numbers that must be `at_most` zero, and numbers that we `prefer` small.

    Each is a scalar, an array or a list of those. Scale them so that 1e-4 is a negligible error, as metres are.
    `slack` is how far below zero the `at_most` numbers should stay where there is room.
    """

    equal: Any = ()
    at_most: Any = ()
    prefer: Any = ()
    slack: float = 0.0
