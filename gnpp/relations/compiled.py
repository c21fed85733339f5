"""Relations as compiled functions of their things' poses, differentiated by a small shift and turn of each."""

import hashlib
import weakref
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import jax.numpy as jnp

from gnpp import relations
from gnpp.base.run import Run
from gnpp.base.user_code import Guarded
from gnpp.geometry import tolerances
from gnpp.graph.residual import Residual
from gnpp.nlp import autodiff
from gnpp.relations import attach, grasp
from gnpp.relations.formula import Formula, SceneObject
from gnpp.relations.rest import balance, on_surface

Kinds = tuple[tuple[str, bool], ...]
Function = Callable[..., Residual]
# Each thing is passed as its pose and then its `constants_of`.
_POSE, _CONSTANTS = 16, 28
_BOX, _REGION = ("box", True), ("region", False)
_FOR_BOXES: list[tuple[Function, Kinds]] = [
    *((grasp.on_box, ((hand, True), _BOX)) for hand in ("jaws", "cup")),
    (attach.attach, (_BOX, _BOX)),
    *((on_surface.rest, (_BOX, support)) for support in (_BOX, _REGION)),
    (balance.balanced, (_BOX, _BOX)),
    (balance.level, (_BOX,)),
]
_compiled: weakref.WeakKeyDictionary[Function, dict[Kinds, autodiff.Differentiated]] = weakref.WeakKeyDictionary()


def compiled(formula: Formula) -> autodiff.Differentiated:
    things = [features.options[0] for features in formula.features]
    return compiled_for(formula.residual, tuple([(thing.kind, thing.movable) for thing in things]))


def compiled_for(residual: Function, kinds: Kinds) -> autodiff.Differentiated:
    known = _compiled.setdefault(residual, {})
    if kinds not in known:
        function = weakref.proxy(residual)  # Or the entry would keep its own key alive.

        def displaced(step: Any, data: Any) -> Residual:
            return function(*map(_thing, kinds, step.reshape(-1, 6), data.reshape(len(kinds), -1)))

        if isinstance(residual, Guarded):
            what, key = residual.what, ""
        else:
            what, key = residual.__name__, repr((residual.__name__, kinds, source_digest()))
        sizes = 6 * len(kinds), (_POSE + _CONSTANTS) * len(kinds)
        known[kinds] = autodiff.Differentiated(what, displaced, *sizes, key=key)
    return known[kinds]


def compile_for_boxes(run: Run) -> None:
    """Everything that scenes of boxes can need, so that only the first run ever waits for a compiler."""
    for residual, kinds in _FOR_BOXES:
        run.check_time()
        compiled_for(residual, kinds)


def _thing(kind: tuple[str, bool], step: Any, data: Any) -> SceneObject:
    pose, vectors = data[:_POSE].reshape(4, 4), data[_POSE:-1].reshape(9, 3)
    turn, origin = pose[:3, :3] + jnp.cross(step[3:], pose[:3, :3].T).T, pose[:3, 3] + step[:3]
    centre, _, tip, jaw_axis, centroid = vectors[:5] @ turn.T
    rotation, size, opening, parameters = turn @ vectors[5:8], vectors[1], data[-1], vectors[8]
    return SceneObject(
        *kind, origin + centre, rotation, size, origin + tip, jaw_axis, opening, origin + centroid, parameters
    )


@cache
def source_digest() -> str:
    files = [Path(autodiff.__file__), Path(tolerances.__file__), *sorted(Path(relations.__file__).parent.rglob("*.py"))]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
