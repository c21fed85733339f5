"""PyBullet without its chatter, on connections of our own.

with private_client() as bullet:
    with silenced():  # The URDF loader prints warnings.
        arm = bullet.loadURDF(path)
    bullet.stepSimulation()
"""

from __future__ import annotations

import ctypes
import functools
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import ModuleType
from typing import Any

from gnpp.base.errors import InputError

_STREAMS = (1, 2)
_redirecting = threading.RLock()


@contextmanager
def silenced() -> Iterator[None]:
    """Discard what C code prints. This holds for the whole process, so keep the block short."""
    with _redirecting, open(os.devnull, "wb") as sink:
        _flush()
        saved = {}
        try:
            for stream in _STREAMS:
                with suppress(OSError):  # A daemon may have closed it.
                    saved[stream] = os.dup(stream)
                    os.dup2(sink.fileno(), stream)
            yield
        finally:
            _flush()
            for stream, copy in saved.items():
                os.dup2(copy, stream)
                os.close(copy)


def _flush() -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError, OSError, ValueError):
            stream.flush()
    with suppress(OSError, TypeError):  # Windows has no handle for the process's own C library.
        ctypes.CDLL(None).fflush(None)


@functools.cache
def import_pybullet() -> ModuleType:
    """The `pybullet` module, without the banner that it prints when first imported."""
    with silenced():
        import pybullet

    return pybullet


class Client:
    """A simulation of its own, with `pybullet`'s functions and constants as attributes.

    It never holds connection 0, where the calls of a host program go when they name none.
    """

    def __init__(self, window: bool = False) -> None:
        self._pybullet = pybullet = import_pybullet()
        if window and sys.platform == "linux" and not os.environ.get("DISPLAY"):
            raise InputError("cannot open a window: there is no display")  # PyBullet would end the process.
        with silenced():
            placeholder = pybullet.connect(pybullet.DIRECT)
            self.id: int = pybullet.connect(pybullet.GUI if window else pybullet.DIRECT)
            pybullet.disconnect(placeholder)
        if self.id < 0:
            raise RuntimeError("PyBullet refused another connection")

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        value = getattr(self._pybullet, name)
        if callable(value) and not isinstance(value, type):
            value = functools.partial(value, physicsClientId=self.id)
        setattr(self, name, value)
        return value

    def close(self) -> None:
        """Free the simulation. Closing twice, or after the user has shut the window, does no harm."""
        closing, self.id = self.id, -1
        if closing >= 0:
            for name in vars(self).keys() - {"id", "_pybullet"}:
                delattr(self, name)  # The number will be given to another client.
            with silenced(), suppress(self._pybullet.error):
                self._pybullet.disconnect(closing)


@contextmanager
def private_client(window: bool = False) -> Iterator[Client]:
    """A `Client` that is closed at the end of the block."""
    client = Client(window)
    try:
        yield client
    finally:
        client.close()
