"""Records in an SQLite file that several processes may share."""

from __future__ import annotations

import hashlib
import json
import os
import sqlite3
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING

from gnpp.base.errors import InputError
from gnpp.base.files import PathLike, shipped
from gnpp.base.run import Run

if TYPE_CHECKING:
    from gnpp.conflicts.records import Record, Subject

_MAGIC = b"SQLite format 3\0"
_APPLICATION = b"gnpp"
_VERSION_AT, _APPLICATION_AT = slice(60, 64), slice(68, 72)
_WAIT_SECONDS = 0.1
# Closing a file drops every lock that the process holds on it, so no thread may peek while another is in a transaction.
_one_thread = threading.Lock()


class Store:
    """Opening creates or migrates the file. One that is damaged, foreign or newer is refused, and left as it is."""

    def __init__(self, path: PathLike, run: Run) -> None:
        self._path, self._run = path, run
        migrations = sorted(shipped("database").glob("*.sql"))
        self._newest = len(migrations)
        self._require_ours()
        with self._transaction("BEGIN") as connection:
            version = self._version(connection)
            if (verdict := connection.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
                raise InputError(f"is damaged: {verdict.splitlines()[-1]}", path)
        if version < self._newest:
            with self._transaction("BEGIN EXCLUSIVE") as connection:
                # Another process may have got here first.
                for migration in migrations[self._version(connection) :]:
                    for statement in _statements(migration.read_text(encoding="utf-8")):
                        connection.execute(statement)
                connection.execute(f"PRAGMA application_id = {int.from_bytes(_APPLICATION)}")
                connection.execute(f"PRAGMA user_version = {self._newest}")

    def read(self, digest: Callable[[Subject], str]) -> list[Record]:
        """The records all of whose subjects still have their `digest`, oldest first."""
        from gnpp.conflicts.records import Record

        with self._transaction("BEGIN") as connection:
            stored = connection.execute("SELECT DISTINCT subject, digest FROM dependencies").fetchall()
        current = [[subject, old] for subject, old in stored if digest(self._subject(subject)) == old]
        with self._transaction("BEGIN") as connection:
            rows = connection.execute(
                "SELECT id, kind, content FROM entries WHERE id NOT IN (SELECT entry FROM dependencies"
                " WHERE (subject, digest) NOT IN"
                " (SELECT json_extract(value, '$[0]'), json_extract(value, '$[1]') FROM json_each(?))) ORDER BY rowid",
                (json.dumps(current),),
            ).fetchall()
        records = []
        for identity, kind, text in rows:
            if identity != _identity(kind, text):
                raise InputError("is damaged: an entry does not match its checksum", self._path)
            content, depends = json.loads(text)
            records.append(Record(kind, content, tuple((tuple(subject), old) for subject, old in depends)))
        return [record for record in records if all(digest(subject) == old for subject, old in record.depends)]

    def write(self, records: Iterable[Record]) -> None:
        """All of them, or none."""
        texts = [(record, json.dumps([record.content, record.depends], separators=(",", ":"))) for record in records]
        if not texts:
            return
        with self._transaction("BEGIN EXCLUSIVE") as connection:
            for record, text in texts:
                identity = _identity(record.kind, text)
                connection.execute("INSERT OR IGNORE INTO entries VALUES (?, ?, ?)", (identity, record.kind, text))
                rows = [(json.dumps(subject), digest, identity) for subject, digest in record.depends]
                connection.executemany("INSERT OR IGNORE INTO dependencies VALUES (?, ?, ?)", rows)

    def _require_ours(self) -> None:
        """By its first bytes, because SQLite may write to a file just by opening it."""
        if os.path.exists(self._path) and not os.path.isfile(self._path):
            raise InputError("is not a file, so it cannot be a conflict database", self._path)
        try:
            with _one_thread, open(self._path, "rb") as stream:
                head = stream.read(_APPLICATION_AT.stop)
        except FileNotFoundError:
            return
        except OSError as fault:
            raise InputError(f"cannot be read: {fault.strerror}", self._path) from None
        if head:
            if not head.startswith(_MAGIC) or head[_APPLICATION_AT] != _APPLICATION:
                raise InputError("is not a conflict database of gnpp", self._path)
            if self._known(int.from_bytes(head[_VERSION_AT], signed=True)) < 1:
                raise InputError("is damaged: its format number is lost", self._path)
        # Said now, or it would cost the user a finished solution. SQLite keeps its journal beside the file.
        if not all(os.access(place, os.W_OK) for place in (self._path, os.path.dirname(os.path.realpath(self._path)))):
            raise InputError("cannot be written: it or its folder is read-only", self._path)

    def _version(self, connection: sqlite3.Connection) -> int:
        return self._known(connection.execute("PRAGMA user_version").fetchone()[0])

    def _known(self, version: int) -> int:
        if version > self._newest:
            cause = f"has format {version}, from a newer gnpp; this one reads up to {self._newest}"
            raise InputError(cause, self._path)
        return version

    def _subject(self, text: str) -> Subject:
        try:
            return tuple(map(str, json.loads(text)))
        except (ValueError, TypeError):
            raise InputError("is damaged: a dependency cannot be read", self._path) from None

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[sqlite3.Connection]:
        """Waits for other processes until the run's deadline. No lock is held between transactions."""
        path = os.path.abspath(self._path)  # SQLite gives names such as ":memory:" a meaning of their own.
        try:
            while True:
                with _one_thread, closing(sqlite3.connect(path, _WAIT_SECONDS, isolation_level=None)) as connection:
                    if _began(connection, begin):
                        yield connection
                        connection.execute("COMMIT")
                        return
                self._run.check_time()
        except UnicodeDecodeError:  # SQLite's message quotes the damaged bytes.
            raise InputError("is damaged: its schema cannot be read", self._path) from None
        except sqlite3.Error as fault:
            is_damaged = type(fault) is sqlite3.DatabaseError or "no such" in str(fault) or "decode" in str(fault)
            raise InputError(f"{'is damaged' if is_damaged else 'cannot be used'}: {fault}", self._path) from None


def _began(connection: sqlite3.Connection, begin: str) -> bool:
    try:
        connection.execute(begin)
        connection.execute("PRAGMA user_version").fetchone()  # Takes the reader's lock.
    except sqlite3.OperationalError as fault:
        if fault.sqlite_errorcode != sqlite3.SQLITE_BUSY:
            raise
        return False
    return True


def _statements(script: str) -> Iterator[str]:
    """One by one, since `executescript` would end the transaction."""
    statement = ""
    for line in script.splitlines(keepends=True):
        statement += line
        if sqlite3.complete_statement(statement):
            yield statement
            statement = ""


def _identity(kind: str, text: str) -> str:
    return hashlib.sha256(f"{kind} {text}".encode()).hexdigest()
