"""What the readers want the user to know: assumptions that they made, and slow work that is under way."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_kept: ContextVar[list[str] | None] = ContextVar("kept", default=None)
_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)


def note(message: str) -> None:
    """An assumption. It stays with the scene, and is told whenever that is solved."""
    if (kept := _kept.get()) is not None and message not in kept:
        kept.append(message)


def under_way(message: str) -> None:
    """Slow work. It is told at once, if anyone listens."""
    if listener := _listener.get():
        listener(message)


@contextmanager
def collecting_notes() -> Iterator[list[str]]:
    token = _kept.set(kept := list[str]())
    try:
        yield kept
    finally:
        _kept.reset(token)


@contextmanager
def listening(listener: Callable[[str], None]) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
