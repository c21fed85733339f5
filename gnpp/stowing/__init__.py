"""Fitting more books on a crowded shelf, while the stored ones move as little as they can."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

from gnpp.base.errors import InputError, unknown
from gnpp.base.files import PathLike
from gnpp.base.run import Progress, Run

if TYPE_CHECKING:
    from gnpp.stowing.answer import ShelfSolution

ENGINES = ("admm", "mpcc")


def stow(
    shelf: PathLike | Mapping[str, Any],
    *,
    engine: str = "admm",
    seed: int = 0,
    timeout: float = 100,
    progress: Callable[[Progress], None] | None = None,
) -> ShelfSolution:
    """Insert a shelf's new books one after another. `shelf` is a file, or a dictionary with the same keys.

    The answer is `solved` only if the books stand after every insertion. Bad input raises `InputError`.
    """
    from gnpp.stowing.reading import read_shelf
    from gnpp.stowing.sequence import insert_all

    if engine not in ENGINES:
        raise InputError(unknown("engine", engine, ENGINES))
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"the seed must be a whole number of at least 0, not {seed!r}")
    if not isinstance(timeout, Real) or not timeout > 0:
        raise InputError(f"the timeout must be a positive number of seconds, not {timeout!r}")
    run = Run(int(seed), timeout, progress)
    return insert_all(read_shelf(shelf), engine, run)
