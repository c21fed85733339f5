"""The errors that users meet."""

from __future__ import annotations

import difflib
import os
from collections.abc import Iterable

_MOST_CHOICES = 60
"""More than any list of keys has. Only the names in a large problem are cut short."""


class InputError(ValueError):
    """Bad or unsupported input. The message names the file, the line and the cause, as far as they are known."""

    def __init__(self, cause: str, file: str | os.PathLike[str] | None = None, line: int | None = None) -> None:
        self.cause, self.file, self.line = cause, file, line
        place = ":".join(str(part) for part in (file, line) if part is not None)
        super().__init__(f"{place}: {cause}" if place else cause)

    def __reduce__(self) -> tuple[type[InputError], tuple[object, ...]]:
        return type(self), (self.cause, self.file, self.line)


def stems_from(fault: BaseException | None, kind: type[BaseException]) -> bool:
    """A compiler or an import that is interrupted may report that as a fault of its own."""
    return fault is not None and (isinstance(fault, kind) or stems_from(fault.__cause__ or fault.__context__, kind))


def unknown(kind: str, name: object, valid: Iterable[str]) -> str:
    """The cause to give for a name that does not exist: it offers the nearest one, or else lists the choices."""
    choices = sorted(set(valid))
    if nearest := difflib.get_close_matches(str(name), choices, n=1, cutoff=0.5):
        return f"unknown {kind} '{name}'; did you mean '{nearest[0]}'?"
    if not choices:
        return f"unknown {kind} '{name}'; there is none"
    shown = choices if len(choices) <= _MOST_CHOICES else [*choices[:12], f"and {len(choices) - 12} more"]
    return f"unknown {kind} '{name}'; choose from {', '.join(shown)}"
