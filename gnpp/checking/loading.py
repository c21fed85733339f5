"""Reading a problem's files, and checking them against each other."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from gnpp.base.errors import InputError
from gnpp.base.files import PathLike
from gnpp.checking.bindings import require_fitting_bindings
from gnpp.checking.start import check_start
from gnpp.logic.pddl.definition import Pddl
from gnpp.logic.pddl.sources import read_logic
from gnpp.relations.relation import Relation
from gnpp.relations.signatures import own_relations
from gnpp.scene.bindings import Bindings
from gnpp.scene.editing import Scene, layout_from
from gnpp.scene.layout import Layout
from gnpp.scene.problem import Problem

if TYPE_CHECKING:
    from unified_planning.model import Problem as UnifiedProblem


def load(
    domain: PathLike | UnifiedProblem,
    problem: PathLike | None = None,
    scene: Scene | PathLike | None = None,
    *,
    relations: Iterable[Relation] = (),
) -> Problem:
    """Read a problem. `domain` and `problem` are paths or PDDL text; `relations` are those that the user defines.

    A unified-planning problem stands for both: `load(that, scene=...)`. Raises InputError if a file is wrong, or if
    the files contradict each other.
    """
    pddl = read_logic(domain, problem)
    if scene is None:
        raise InputError("a problem with robots needs a scene; for one without, there is gnpp.RobotFreeProblem")
    return problem_of(pddl, layout_from(scene), relations)


def problem_of(pddl: Pddl, layout: Layout, relations: Iterable[Relation] = ()) -> Problem:
    own = own_relations(relations)
    require_fitting_bindings(pddl, layout, own)
    return Problem(pddl, layout, Bindings(layout), own, tuple(check_start(pddl, layout, own)))
