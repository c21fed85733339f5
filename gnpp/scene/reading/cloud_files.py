"""The points of a PLY, PCD or NumPy file."""

from __future__ import annotations

import io
import re
import struct
from pathlib import Path

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.errors import InputError

MAX_BYTES = 2**28
_PLY_TYPES = {
    "char": "i1",
    "uchar": "u1",
    "short": "i2",
    "ushort": "u2",
    "int": "i4",
    "uint": "u4",
    "float": "f4",
    "double": "f8",
}


def read_points(file: Path) -> Array:
    """(k, 3), without the rows that a camera marks as not measured."""
    readers = {".ply": _ply, ".pcd": _pcd, ".npy": _npy}
    if file.suffix.lower() not in readers:
        raise InputError(f"a point cloud must be one of {', '.join(readers)}", file)
    try:
        if file.stat().st_size > MAX_BYTES:
            raise InputError(f"is larger than the limit of {MAX_BYTES // 2**20} MiB", file)
        with np.errstate(invalid="ignore"):
            points = np.asarray(readers[file.suffix.lower()](file.read_bytes()), float)
    except InputError:
        raise
    except (OSError, ValueError, TypeError, LookupError, EOFError, OverflowError, struct.error) as fault:
        raise InputError(f"cannot be read as a point cloud: {fault}", file) from None
    if not len(points := points[np.isfinite(points).all(1)]):
        raise InputError("has no points", file)
    return points


def _npy(data: bytes) -> Array:
    array = np.lib.format.read_array(io.BytesIO(data), allow_pickle=False)
    if array.dtype.names:
        return _xyz(array.ravel())
    if array.ndim < 2 or array.shape[-1] < 3:
        raise ValueError(f"its rows must begin with x, y and z, but its shape is {array.shape}")
    return array.reshape(-1, array.shape[-1])[:, :3]


def _ply(data: bytes) -> Array:
    header, body = _split(data, rb"end_header", "end_header")
    encoding = next((words[1] for words in header if words[0] == "format"), "ascii")
    order, columns, count = ">" if "big" in encoding else "<", [], None
    for keyword, *words in header:
        if keyword == "element" and count is not None:
            break
        if keyword == "element" and words[0] == "vertex":
            count = int(words[1])
        elif keyword == "element" and int(words[1]):
            raise ValueError("its first element must be 'vertex'")
        elif keyword == "property" and count is not None:
            columns.append((words[-1], order + np.dtype(_PLY_TYPES.get(words[0], words[0])).str[1:]))
    return _table(body, np.dtype(columns), count or 0, encoding == "ascii")


def _pcd(data: bytes) -> Array:
    header, body = _split(data, rb"(?m)^DATA +\w+", "DATA")
    said = {keyword.upper(): words for keyword, *words in header}
    if missing := [key for key in ("FIELDS", "SIZE", "TYPE", "WIDTH") if key not in said]:
        raise ValueError(f"its header has no {missing[0]}")
    count, columns = int(said["WIDTH"][0]) * int(said.get("HEIGHT", ["1"])[0]), list[tuple[str, str, tuple[int]]]()
    repeats = said.get("COUNT", ["1"] * len(said["FIELDS"]))
    for name, size, kind, times in zip(said["FIELDS"], said["SIZE"], said["TYPE"], repeats, strict=True):
        label = name if name in ("x", "y", "z") else f"other{len(columns)}"
        columns.append((label, f"<{kind.lower()}{size}", (int(times),)))
    row = np.dtype(columns)
    if said["DATA"][0] != "binary_compressed":
        return _table(body, row, count, said["DATA"][0] == "ascii")
    fields = _inflated(body[8 : 8 + struct.unpack_from("<I", body)[0]])  # One whole field after another.
    return np.stack([np.frombuffer(fields, row[n].base, count, count * row.fields[n][1]) for n in "xyz"], 1)  # type: ignore[index]


def _split(data: bytes, last_line: bytes, name: str) -> tuple[list[list[str]], bytes]:
    if not (found := re.search(last_line + rb"[ \t]*(\r\n|\n|\r|$)", data[:65536])):
        raise ValueError(f"its header has no {name}")
    lines = data[: found.end()].decode("utf-8-sig", "replace").splitlines()
    return [line.split() for line in lines if line.strip()], data[found.end() :]


def _table(body: bytes, row: np.dtype, count: int, is_text: bool) -> Array:
    if not count:
        return np.zeros((0, 3))
    if not is_text:
        return _xyz(np.frombuffer(body, row, count))
    floats = np.dtype([(name, float, row[name].shape) for name in row.names or ()])
    numbers = np.array(body.split()[: count * floats.itemsize // 8], float)
    if numbers.nbytes < count * floats.itemsize:
        raise ValueError(f"it ends before its {count} points do")
    return _xyz(numbers.view(floats))


def _xyz(rows: Array) -> Array:
    return np.column_stack([rows[name] for name in "xyz"])  # type: ignore[call-overload]


def _inflated(packed: bytes) -> bytes:
    """LZF: runs of literal bytes, and references to what is already unpacked."""
    plain, at = bytearray(), 0
    while at < len(packed) and len(plain) < MAX_BYTES:
        control, at = packed[at], at + 1
        if control < 32:
            plain += packed[at : (at := at + control + 1)]
            continue
        length = (control >> 5) + 2
        if length == 9:
            length, at = length + packed[at], at + 1
        back, at = ((control & 31) << 8) + packed[at] + 1, at + 1
        plain += (plain[len(plain) - back :][:length] * (length // back + 1))[:length]
    return bytes(plain)
