"""A problem with robots: the PDDL files and the scene, read and checked against each other."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

from gnpp.files import PathLike
from gnpp.logic.pddl import Pddl, read_pddl
from gnpp.robotics.bindings import Bindings
from gnpp.robotics.layout import Layout
from gnpp.robotics.relation import Relation
from gnpp.robotics.validity.kinds import own_relations
from gnpp.robotics.validity.naming import require_fitting_bindings
from gnpp.robotics.validity.start import require_valid_start
from gnpp.scene import Scene, layout_from


@dataclass(frozen=True, eq=False)
class Problem:
    """`relations` holds the user's own relations by name."""

    pddl: Pddl
    layout: Layout
    bindings: Bindings
    relations: dict[str, Relation] = field(default_factory=dict)


def load(
    domain: PathLike, problem: PathLike, scene: Scene | PathLike, *, relations: Iterable[Relation] = ()
) -> Problem:
    """Read a problem. `domain` and `problem` are paths or PDDL text; `relations` are those that the user defines.

    Raises InputError if a file is wrong, or if the files contradict each other.
    """
    return problem_of(read_pddl(domain, problem), layout_from(scene), relations)


def problem_of(pddl: Pddl, layout: Layout, relations: Iterable[Relation] = ()) -> Problem:
    own = own_relations(relations)
    require_fitting_bindings(pddl, layout, own)
    require_valid_start(pddl, layout, own)
    return Problem(pddl, layout, Bindings(layout), own)
