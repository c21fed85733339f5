"""One run's access to what other runs have learnt, and theirs to this one's."""

from __future__ import annotations

from collections.abc import Iterable

from gnpp.arrays import Array
from gnpp.conflicts import records
from gnpp.conflicts.database import Databases, Key, Signature
from gnpp.conflicts.lessons import Lesson
from gnpp.conflicts.records import Fingerprints, Record
from gnpp.conflicts.store import Store
from gnpp.errors import InputError
from gnpp.files import PathLike
from gnpp.graph.factors import Graph
from gnpp.run import Run


class Archive:
    def __init__(
        self, fingerprints: Fingerprints | None, databases: Databases, path: PathLike | None, run: Run
    ) -> None:
        if path is not None and fingerprints is None:
            raise InputError("a database can only be kept for problems with a scene", path)
        self._fingerprints, self._databases, self._run = fingerprints, databases, run
        self._store = None if path is None else Store(path, run)
        self._unsaved: list[Record] = []
        self._recalled: dict[Lesson, Record] = {}
        if self._store:
            databases.on_feasible = self._note_feasible

    @property
    def has_file(self) -> bool:
        return self._store is not None

    def recall(self, given: Iterable[Record]) -> list[Lesson]:
        """The conflicts, stored or `given`, that apply to this problem. Solutions go to the feasible database."""
        if self._fingerprints is None:
            return []
        with self._run.stage("database"):
            stored = self._store.read(self._fingerprints.digest) if self._store else []
            for record in (*stored, *(record for record in given if record.applies(self._fingerprints))):
                if record.kind == "conflict":
                    self._recalled[records.lesson_of(record)] = record
                else:
                    signature, values = records.solution_of(record)
                    self._databases.feasible[signature.terms] = signature, values
        if self._recalled:
            self._run.counts["recalled_conflicts"] = len(self._recalled)
        return list(self._recalled)

    def records(self, lessons: Iterable[Lesson]) -> tuple[Record, ...]:
        if (prints := self._fingerprints) is None:
            return ()
        return tuple(self._recalled.get(lesson) or records.record_of_lesson(lesson, prints) for lesson in lessons)

    def save(self, lessons: Iterable[Lesson]) -> None:
        """Commit these, and the solutions found since the last call."""
        if self._store:
            with self._run.stage("database"):
                self._store.write([*self._unsaved, *self.records(lessons)])
            self._unsaved.clear()

    def _note_feasible(self, graph: Graph, signature: Signature, values: dict[Key, Array]) -> None:
        if self._fingerprints:
            with self._run.stage("database"):
                self._unsaved.append(records.record_of_solution(graph, signature, values, self._fingerprints))
