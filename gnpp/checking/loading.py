"""Reading a problem's files, and checking them against each other."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from gnpp.base.bundled import bundled
from gnpp.base.errors import InputError, unknown
from gnpp.base.files import PathLike
from gnpp.checking.bindings import require_fitting_bindings
from gnpp.checking.effects import gives_several_supports, moves_in
from gnpp.checking.seen import relations_at_start
from gnpp.checking.start import check_start
from gnpp.logic.facts import spell
from gnpp.logic.pddl.definition import Pddl
from gnpp.logic.pddl.sources import read_logic
from gnpp.relations.bindings import BUILT_IN, RESERVED, Bindings
from gnpp.relations.custom import Relation, own_relations
from gnpp.relations.signatures import misnamed, names_by_kind
from gnpp.scene import built_in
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
    bindings = Bindings(layout, own_relations(relations, RESERVED))
    require_fitting_bindings(pddl, bindings)
    moves = moves_in(pddl, bindings)
    for action in layout.durations.keys() - pddl.actions.keys():
        raise InputError(f"durations: {unknown('action', action, pddl.actions)}", layout.file)
    flaws = (*check_start(pddl, bindings), *_unsupported_goals(pddl, bindings))
    if moves:
        pddl, layout = with_inner_steps(pddl, layout, moves)
        bindings = Bindings(layout, bindings.own)
    return Problem(pddl, layout, bindings, flaws)


def _unsupported_goals(pddl: Pddl, bindings: Bindings) -> Iterator[InputError]:
    """So that every engine refuses them alike."""
    wanted = list(bindings.holds_of(pddl.goal_atoms))
    for hold in (hold for hold in wanted if hold.relation.by_gravity and hold.atom not in pddl.init):
        words, limit, if_alone = hold.relation.objection or ("", None, False)
        if if_alone and (
            sum(each.child == hold.child for each in wanted) > 1 or gives_several_supports(pddl, bindings)
        ):
            continue
        if limit and limit.is_unsupported:
            yield InputError(f"{words}; {limit.words}", bindings.layout.file, bindings.layout.lines.get(hold.parent))


def built_in_problem(layout: Layout) -> tuple[Pddl, Layout]:
    """The scene's `goal` in the built-in domain, and the scene with the bindings for that."""
    if not (goal := layout.goal):
        raise InputError("the scene has no `goal`; add one, or name a PDDL domain and problem before it", layout.file)
    layout = built_in.with_stops(layout)
    names, relations = names_by_kind(layout), {name: BUILT_IN[name] for name in built_in.PREDICATES}
    for (head, *arguments), _ in goal.literals():
        cause = unknown("relation", head, relations) if head not in relations else None
        if not cause and len(arguments) != len(kinds := relations[head].signature):
            cause = f"it takes {len(kinds)} arguments ({'; '.join(kinds)})"
        if cause := cause or next(filter(None, (misnamed(*pair, names) for pair in zip(arguments, kinds))), None):
            raise InputError(f"goal: {spell((head, *arguments))}: {cause}", layout.file, layout.lines.get(""))
    for name in sorted(name for name in names["name"] if re.search(r"[\s();?]|^[:-]", name)):
        raise InputError(f"without PDDL, '{name}' must be a plain word", layout.file, layout.lines.get(name))
    return built_in.translated(layout, goal, list(relations_at_start(layout, built_in.wanted_supports(layout, goal))))


def _is_whole_problem(source: object) -> bool:
    is_path = isinstance(source, str | os.PathLike) and not re.search(r"\(\s*define|\.pddl$", str(source), re.I)
    return is_path or isinstance(source, Scene)
