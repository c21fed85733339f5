"""Relations as compiled functions of their things' poses, differentiated by a small shift and turn of each."""

import hashlib
import weakref
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import jax.numpy as jnp

from gnpp import relations
from gnpp.base.run import Run
from gnpp.graph.residual import Residual
from gnpp.nlp import autodiff
from gnpp.relations.relation import Relation, SceneObject
from gnpp.relations.rest import BALANCED, LEVEL

Kinds = tuple[tuple[str, bool], ...]
# Each thing is passed as its pose and then its `constants_of`.
_POSE, _CONSTANTS = 16, 25
_BOX, _REGION = ("box", True), ("region", False)
_FOR_BOXES: list[tuple[Relation, Kinds]] = [
    (relations.GRASP, (("jaws", True), _BOX)),
    (relations.GRASP, (("cup", True), _BOX)),
    (relations.ATTACH, (_BOX, _BOX)),
    *((relations.REST, (_BOX, support)) for support in (_BOX, _REGION)),
    (BALANCED, (_BOX, _BOX)),
    (LEVEL, (_BOX,)),
]
_compiled: weakref.WeakKeyDictionary[Relation, dict[Kinds, autodiff.Differentiated]] = weakref.WeakKeyDictionary()


def kinds_of(things: Sequence[SceneObject]) -> Kinds:
    return tuple([(thing.kind, thing.movable) for thing in things])


def compiled(relation: Relation, kinds: Kinds) -> autodiff.Differentiated:
    known = _compiled.setdefault(relation, {})
    if kinds not in known:
        residual = relation.residual

        def displaced(step: Any, data: Any) -> Residual:
            return residual(*map(_thing, kinds, step.reshape(-1, 6), data.reshape(len(kinds), -1)))

        ours = getattr(residual, "__module__", "").startswith(relations.__name__)
        key = repr((relation.name, kinds, source_digest())) if ours else ""
        sizes = 6 * len(kinds), (_POSE + _CONSTANTS) * len(kinds)
        known[kinds] = autodiff.Differentiated(f"the relation '{relation.name}'", displaced, *sizes, key=key)
    return known[kinds]


def compile_for_boxes(run: Run) -> None:
    """Everything that scenes of boxes can need, so that only the first run ever waits for a compiler."""
    for relation, kinds in _FOR_BOXES:
        run.check_time()
        compiled(relation, kinds)


def _thing(kind: tuple[str, bool], step: Any, data: Any) -> SceneObject:
    pose, vectors = data[:_POSE].reshape(4, 4), data[_POSE:-1].reshape(8, 3)
    turn, origin = pose[:3, :3] + jnp.cross(step[3:], pose[:3, :3].T).T, pose[:3, 3] + step[:3]
    centre, _, tip, jaw_axis, centroid = vectors[:5] @ turn.T
    return SceneObject(
        *kind, origin + centre, turn @ vectors[5:], vectors[1], origin + tip, jaw_axis, data[-1], origin + centroid
    )


@cache
def source_digest() -> str:
    files = [Path(autodiff.__file__), *sorted(Path(relations.__file__).parent.glob("*.py"))]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
