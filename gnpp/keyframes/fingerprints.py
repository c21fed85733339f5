"""What keyframe factors depend on: the constants that they hold, and the meanings of their causes."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from dataclasses import fields
from typing import Any

import numpy as np

from gnpp.base.user_code import Guarded
from gnpp.conflicts.records import Subject
from gnpp.graph.factors import Graph
from gnpp.keyframes.constants import Constant, SceneConstants
from gnpp.keyframes.frames import Frame
from gnpp.keyframes.margins import PairTable
from gnpp.relations.compiled import compiled
from gnpp.relations.formula import Formula

# Raise this when factors come to mean something else with the same constants, so that stored records stop applying.
_VERSION = ("factors", "3")


class SceneFingerprints:
    def __init__(self, constants: SceneConstants) -> None:
        self._constants = constants
        self._digests: dict[Constant[Any], str] = {}

    def subjects(self, graph: Graph) -> Iterator[Subject]:
        yield _VERSION[:1]
        seen: set[Frame] = set()
        for factor in graph:
            yield from (("atom", *fact.atom) for _, fact in factor.causes)
            yield from _subjects_in(factor.data, seen)

    def digest(self, subject: Subject) -> str:
        if subject == _VERSION[:1]:
            return _VERSION[1]
        try:
            constant = self._constants[subject]
        except (LookupError, TypeError, ValueError):
            return "absent"
        if constant not in self._digests:
            _feed(hashed := hashlib.sha256(), constant.value)
            self._digests[constant] = hashed.hexdigest()[:32]
        return self._digests[constant]


def _subjects_in(value: object, seen: set[Frame]) -> Iterator[Subject]:
    if isinstance(value, Constant) and value.subject:
        yield value.subject
    elif isinstance(value, Frame) and value not in seen:
        seen.add(value)
        yield from _subjects_in(tuple(getattr(value, field.name) for field in fields(value)), seen)
    elif isinstance(value, tuple):
        for item in value:
            yield from _subjects_in(item, seen) if isinstance(item, Constant | Frame | tuple) else ()


def _feed(hashed: Any, value: Any) -> None:
    if isinstance(value, Formula):
        code = compiled(value).program() if isinstance(value.residual, Guarded) else value.residual.__name__
        things = [(each.options[0].kind, each.options[0].movable, each.constants) for each in value.features]
        value = code, things, value.tolerance
    elif isinstance(value, PairTable):  # Pieces are numbered through the whole scene, so only their order counts.
        ranks = [np.unique(value.pairs[:, side], return_inverse=True)[1] for side in (1, 3)]
        value = value.pairs[:, ::2], ranks, *value[1:]
    if isinstance(value, list | tuple):
        hashed.update(b"[%d" % len(value))
        for item in value:
            _feed(hashed, item)
    elif value is None or isinstance(value, str):
        hashed.update(repr(value).encode())
    else:  # To a nanometre, so that the last bits of another machine's arithmetic do not count.
        hashed.update(b"(%d" % np.size(value) + (np.round(np.asarray(value, "<f8"), 9) + 0.0).tobytes())
