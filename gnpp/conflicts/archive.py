"""One run's access to what other runs have learnt, and theirs to this one's."""

from __future__ import annotations

from collections.abc import Iterable

from gnpp.base.arrays import Array
from gnpp.base.errors import InputError
from gnpp.base.files import PathLike
from gnpp.base.run import Run
from gnpp.conflicts import records
from gnpp.conflicts.database import Databases, Key, Signature
from gnpp.conflicts.learned import LearnedConflict
from gnpp.conflicts.records import Fingerprints, Record
from gnpp.conflicts.store import Store
from gnpp.graph.factors import Graph


class Archive:
    def __init__(
        self, fingerprints: Fingerprints | None, databases: Databases, path: PathLike | None, run: Run
    ) -> None:
        if path is not None and fingerprints is None:
            raise InputError("a database can only be kept for problems with a scene", path)
        self._fingerprints, self._databases, self._run = fingerprints, databases, run
        self._store = None if path is None else Store(path, run)
        self._unsaved: list[Record] = []
        self._recalled: dict[LearnedConflict, Record] = {}
        if self._store:
            databases.on_feasible = self._note_feasible

    @property
    def has_file(self) -> bool:
        return self._store is not None

    def recall(self, given: Iterable[Record]) -> list[LearnedConflict]:
        """The conflicts, stored or `given`, that apply to this problem. Solutions go to the feasible database."""
        if self._fingerprints is None:
            return []
        with self._run.stage("database"):
            stored = self._store.read(self._fingerprints.digest) if self._store else []
            for record in (*stored, *(record for record in given if record.applies(self._fingerprints))):
                if record.kind == "conflict":
                    self._recalled[records.conflict_of(record)] = record
                else:
                    signature, values = records.solution_of(record)
                    self._databases.feasible[signature.terms] = signature, values
        if self._recalled:
            self._run.counts["recalled_conflicts"] = len(self._recalled)
        return list(self._recalled)

    def records(self, known: Iterable[LearnedConflict]) -> tuple[Record, ...]:
        if (prints := self._fingerprints) is None:
            return ()
        return tuple(self._recalled.get(learned) or records.record_of_conflict(learned, prints) for learned in known)

    def save(self, known: Iterable[LearnedConflict]) -> None:
        """Commit these, and the solutions found since the last call."""
        if self._store:
            with self._run.stage("database"):
                self._store.write([*self._unsaved, *self.records(known)])
            self._unsaved.clear()

    def _note_feasible(self, graph: Graph, signature: Signature, values: dict[Key, Array]) -> None:
        if self._fingerprints:
            with self._run.stage("database"):
                self._unsaved.append(records.record_of_solution(graph, signature, values, self._fingerprints))
