"""Reading text as people save it, writing files whole or not at all, and where shipped data and caches live."""

import codecs
import contextlib
import os
import secrets
from pathlib import Path

from gnpp.base.errors import InputError

PathLike = str | os.PathLike[str]

MAX_TEXT_BYTES = 8 * 2**20
# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: PathLike, limit: int = MAX_TEXT_BYTES) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or Latin-1, with Unix line ends."""
    try:
        with open(path, "rb") as stream:
            data = stream.read(limit + 1)
    except (OSError, ValueError) as fault:
        raise InputError(f"cannot be read: {getattr(fault, 'strerror', None) or fault}", path) from None
    if len(data) > limit:
        raise InputError(f"is larger than the limit of {limit // 2**20} MiB", path)
    encoding = _encoding_of(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(f"looks like {encoding.upper()} text but is damaged", path) from None
        text = data.removeprefix(codecs.BOM_UTF8).decode("latin-1")
    if "\0" in text:
        raise InputError("is not a text file", path)
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _encoding_of(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:64]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if 2 * zeros.count(0) > len(zeros):
            return encoding
    return "utf-8"


def write_whole(path: PathLike, content: str | bytes) -> None:
    """Replace `path` in one step, so that no reader and no kill ever leaves half a file."""
    data = content.encode() if isinstance(content, str) else content
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            Path(path).write_bytes(data)  # A device or a pipe must not be replaced.
            return
        target = Path(os.path.realpath(path))
        draft = target.with_name(f".{secrets.token_hex(8)}.part")
        try:
            draft.write_bytes(data)
            os.replace(draft, target)
        finally:
            with contextlib.suppress(OSError):
                draft.unlink()
    except OSError as fault:
        raise InputError(f"cannot be written: {fault.strerror}", path) from None


def shipped(folder: str) -> Path:
    """One of the data folders `domains`, `relaxations` and `database`, in a checkout or in an installed wheel."""
    package = Path(__file__).parent.parent
    in_checkout = not (package / "_data").is_dir()
    return (package.parent if in_checkout else package / "_data") / folder


def read_cached(name: str) -> bytes | None:
    """What `write_cached` stored under `name`, if it is still there."""
    try:
        return (cache_folder() / name).read_bytes()
    except OSError:
        return None


def write_cached(name: str, data: bytes) -> None:
    """Keep something that can be computed again. A cache that cannot be written only costs time."""
    with contextlib.suppress(OSError, InputError):
        cache_folder().mkdir(parents=True, exist_ok=True, mode=0o700)
        write_whole(cache_folder() / name, data)


def cache_folder() -> Path:
    if chosen := os.environ.get("GNPP_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "gnpp"
