"""Reading a problem's files, and checking them against each other."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

from gnpp.base.bundled import bundled
from gnpp.base.errors import InputError, unknown
from gnpp.base.files import PathLike
from gnpp.checking.bindings import require_fitting_bindings
from gnpp.checking.seen import relations_at_start
from gnpp.checking.start import check_start
from gnpp.logic.facts import spell
from gnpp.logic.pddl.definition import Pddl, read_pddl
from gnpp.logic.pddl.sources import read_logic
from gnpp.relations import BUILT_IN
from gnpp.relations.arms import ARM_RELATIONS
from gnpp.relations.relation import Relation
from gnpp.relations.signatures import misnamed, names_by_kind, own_relations
from gnpp.relations.surfaces import real_surfaces
from gnpp.scene import built_in
from gnpp.scene.bindings import Bindings
from gnpp.scene.editing import Scene, layout_from
from gnpp.scene.layout import Layout
from gnpp.scene.moves import with_inner_steps
from gnpp.scene.problem import Problem

if TYPE_CHECKING:
    from unified_planning.model import Problem as UnifiedProblem


def load(
    domain: PathLike | UnifiedProblem | Scene,
    problem: PathLike | None = None,
    scene: Scene | PathLike | None = None,
    *,
    relations: Iterable[Relation] = (),
) -> Problem:
    """Read a problem. `domain` and `problem` are paths or PDDL text; `relations` are those that the user defines.

    A unified-planning problem stands for both: `load(that, scene=...)`. One argument alone is a scene with a `goal`,
    or the name of a bundled problem. Raises InputError if a file is wrong, or if the files contradict each other.
    """
    if problem is None and scene is None and _is_whole_problem(domain):
        if isinstance(domain, str) and domain.isidentifier() and not os.path.exists(domain):
            return load(*bundled(domain).files, relations=relations)
        return problem_of(*built_in_problem(layout_from(domain)), relations)
    pddl = read_logic(domain, problem)
    if scene is None:
        raise InputError("a problem with robots needs a scene; for one without, there is gnpp.RobotFreeProblem")
    return problem_of(pddl, layout_from(scene), relations)


def problem_of(pddl: Pddl, layout: Layout, relations: Iterable[Relation] = ()) -> Problem:
    used = {binding.relation[0] for binding in layout.bindings}
    own = {name: relation for name, relation in ARM_RELATIONS.items() if name in used} | own_relations(relations)
    moves = require_fitting_bindings(pddl, layout, own)
    for action in layout.durations.keys() - pddl.actions.keys():
        raise InputError(f"durations: {unknown('action', action, pddl.actions)}", layout.file)
    flaws = tuple(check_start(pddl, layout, own))
    if moves:
        pddl, layout = with_inner_steps(pddl, layout, moves)
    return Problem(pddl, layout, Bindings(layout), own, flaws)


def built_in_problem(layout: Layout) -> tuple[Pddl, Layout]:
    """The scene's `goal` in the built-in domain, and the scene with the bindings for that."""
    if not layout.goal:
        raise InputError("the scene has no `goal`; add one, or name a PDDL domain and problem before it", layout.file)
    layout = built_in.with_bindings(layout)
    names, relations = names_by_kind(layout), {name: (BUILT_IN | ARM_RELATIONS)[name] for name in built_in.PREDICATES}
    for head, *arguments in layout.goal:
        cause = unknown("relation", head, relations) if head not in relations else None
        if not cause and len(arguments) != len(kinds := relations[head].signature):
            cause = f"it takes {len(kinds)} arguments ({'; '.join(kinds)})"
        if cause := cause or next(filter(None, (misnamed(*pair, names) for pair in zip(arguments, kinds))), None):
            raise InputError(f"goal: {spell((head, *arguments))}: {cause}", layout.file, layout.lines.get(""))
    for name in sorted(name for name in names["name"] if re.search(r"[\s();?]|^[:-]", name)):
        raise InputError(f"without PDDL, '{name}' must be a plain word", layout.file, layout.lines.get(name))
    fixed = (name for name, body in layout.bodies.items() if not body.movable and not body.is_zone)
    text = built_in.problem_text(
        layout, list(relations_at_start(layout)), [n for n in fixed if real_surfaces(layout, n)]
    )
    return replace(read_pddl(built_in.domain_text(), text), problem_file=str(layout.file or "<scene>")), layout


def _is_whole_problem(source: object) -> bool:
    is_path = isinstance(source, str | os.PathLike) and not re.search(r"\(\s*define|\.pddl$", str(source), re.I)
    return is_path or isinstance(source, Scene)
