"""One row for each run, and the file that keeps them."""

from __future__ import annotations

import json
import os
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from gnpp.base.errors import InputError
from gnpp.base.solution import Solution

FORMAT = 1
ANSWERS = ("solved", "no_plan")
_BEGINNING = b'{"format": '


@dataclass(frozen=True)
class Row:
    """`status` is a solution's, or "refused" for bad input, or "error". `digest` stands for all that the run read."""

    problem: str
    method: str
    seed: int
    timeout: float
    digest: str
    status: str = ""
    seconds: float | None = None
    cpu_seconds: float | None = None
    actions: int | None = None
    motion_seconds: float | None = None
    logical_plans: int | None = None
    nlps: int | None = None
    conflicts: int | None = None
    peak_megabytes: int | None = None
    processor: str = ""
    message: str = ""
    stage_seconds: dict[str, float] = field(default_factory=dict)

    def with_result(self, result: Solution | Exception) -> Row:
        if isinstance(result, Exception):
            message = "\n".join([str(result), *getattr(result, "__notes__", ())])
            return replace(self, status="refused" if isinstance(result, InputError) else "error", message=message)
        figures = {each.name: result.stats[each.name] for each in fields(self) if each.name in result.stats}
        if result.status == "solved":
            figures |= {"actions": len(result.plan), "motion_seconds": round(float(result.time.max(initial=0)), 3)}
        return replace(
            self, status=result.status, message="" if result.status == "solved" else result.explanation, **figures
        )

    def under(self, timeout: float) -> Row | None:
        """What this run would have given with that limit, if that can be told."""
        if self.status == "timeout" and self.timeout < timeout:
            return None
        if self.status in ANSWERS and timeout < min(self.timeout, self.seconds or 0):
            return replace(self, status="timeout", actions=None, motion_seconds=None)
        return self


class Journal:
    """A line of JSON for each row. A kill can only tear the last line, which is then dropped."""

    def __init__(self, file: Path) -> None:
        self._file = file
        try:
            data = file.read_bytes()
        except FileNotFoundError:
            data = b""
        except OSError as fault:
            raise InputError(f"cannot be read: {fault.strerror}", file) from None
        *lines, last = data.split(b"\n")
        self._torn = len(last) if _is_torn(last) else 0
        if not self._torn:
            lines.append(last)
        self._needs_line_end = bool(last) and not self._torn
        self.rows = [self._row(line, number) for number, line in enumerate(lines, 1) if line.strip()]

    def append(self, row: Row) -> None:
        line = "\n" * self._needs_line_end + json.dumps({"format": FORMAT, **asdict(row)}) + "\n"
        try:
            with self._file.open("ab") as stream:
                if self._torn:
                    stream.truncate(stream.tell() - self._torn)
                stream.write(line.encode())
                stream.flush()
                os.fsync(stream.fileno())
        except OSError as fault:
            raise InputError(f"cannot be written: {fault.strerror}", self._file) from None
        self._torn, self._needs_line_end = 0, False
        self.rows.append(row)

    def _row(self, line: bytes, number: int) -> Row:
        try:
            content: dict[str, Any] = json.loads(line)
            version = content["format"]
            if version == FORMAT:
                return Row(**{each.name: content[each.name] for each in fields(Row) if each.name in content})
        except (ValueError, TypeError, KeyError):
            raise InputError("is not a row of gnpp bench", self._file, number) from None
        raise InputError(f"has format {version}, and this gnpp reads format {FORMAT}", self._file, number)


def _is_torn(line: bytes) -> bool:
    """Only the beginning of a row of ours may be cut off the file."""
    try:
        json.loads(line)
    except ValueError:
        return _BEGINNING.startswith(line[: len(_BEGINNING)])
    return False
