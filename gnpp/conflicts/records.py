"""What was learnt, in a form that outlives the problem: plain data, with digests of all that it depends on."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple, Protocol

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.solution import Conflict
from gnpp.conflicts.database import Key, Signature
from gnpp.conflicts.learned import Evidence, LearnedConflict
from gnpp.graph.factors import Graph
from gnpp.logic.facts import Fact, Pattern

Subject = tuple[str, ...]
"""Something that factors depend on, such as ("shape", "table")."""


class Fingerprints(Protocol):
    def subjects(self, graph: Graph) -> Iterable[Subject]:
        """All that decides what these factors are, and what their causes mean."""

    def digest(self, subject: Subject) -> str:
        """Changes whenever the subject does. It may be one of another problem, which this one does not have."""


class Record(NamedTuple):
    """`kind` is "conflict" or "feasible"."""

    kind: str
    content: dict[str, Any]
    depends: tuple[tuple[Subject, str], ...]

    def applies(self, fingerprints: Fingerprints) -> bool:
        return all(fingerprints.digest(subject) == digest for subject, digest in self.depends)


def record_of_conflict(learned: LearnedConflict, fingerprints: Fingerprints) -> Record:
    content = {
        "steps": [sorted(step) for step in learned.pattern.steps],
        "waits": learned.pattern.waits,
        "confirmed": learned.is_fact,
        "shown": vars(learned.as_conflict()),
    }
    return Record("conflict", content, _depends(learned.graph, fingerprints))


def conflict_of(record: Record) -> LearnedConflict:
    steps = (frozenset(Fact(*_tuples(fact)) for fact in step) for step in record.content["steps"])
    shown = Conflict(
        **{name: value if name == "details" else _tuples(value) for name, value in record.content["shown"].items()}
    )
    pattern = Pattern(tuple(steps), tuple(record.content["waits"]))
    grade = Evidence.PROVED if shown.evidence == "proof" else Evidence.CONFIRMED
    return LearnedConflict(
        pattern,
        shown.explanation,
        shown.things,
        evidence=grade if record.content["confirmed"] else Evidence.SUSPECTED,
        recalled=shown,
    )


def record_of_solution(graph: Graph, signature: Signature, values: dict[Key, Array], prints: Fingerprints) -> Record:
    content = {"terms": sorted(signature.terms), "values": [(key, values[key].tolist()) for key in sorted(values)]}
    return Record("feasible", content, _depends(graph, prints))


def solution_of(record: Record) -> tuple[Signature, dict[Key, Array]]:
    terms = ((tuple(label), tuple(map(tuple, keys))) for label, keys in record.content["terms"])
    return Signature(terms), {tuple(key): np.array(value) for key, value in record.content["values"]}


def _depends(graph: Graph, fingerprints: Fingerprints) -> tuple[tuple[Subject, str], ...]:
    return tuple((subject, fingerprints.digest(subject)) for subject in sorted(set(fingerprints.subjects(graph))))


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list | tuple) else value
