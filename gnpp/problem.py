"""A problem with robots: the PDDL files and the scene, read and checked against each other."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from gnpp.errors import InputError
from gnpp.files import PathLike
from gnpp.logic.facts import spell
from gnpp.logic.pddl import Pddl
from gnpp.logic.sources import read_logic
from gnpp.robotics.bindings import Bindings
from gnpp.robotics.layout import Layout
from gnpp.robotics.relation import Relation
from gnpp.robotics.validity.kinds import own_relations
from gnpp.robotics.validity.naming import require_fitting_bindings
from gnpp.robotics.validity.start import require_valid_start
from gnpp.scene import Scene, layout_from

if TYPE_CHECKING:
    from unified_planning.model import Problem as UnifiedProblem


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """What `load` and `observe` give. Only `init` is public. `relations` holds the user's own, by name."""

    pddl: Pddl
    layout: Layout
    bindings: Bindings
    relations: dict[str, Relation] = field(default_factory=dict)

    @property
    def init(self) -> tuple[str, ...]:
        """The atoms that are true at the start, such as "(on a table)", in sorted order."""
        return tuple(map(spell, sorted(self.pddl.init)))

    def __dir__(self) -> list[str]:
        """Completion offers only what is promised."""
        return ["init"]

    def __repr__(self) -> str:
        return f"<gnpp.Problem: {', '.join(self.layout.robots)} and {len(self.layout.movable)} movable bodies>"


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
    require_valid_start(pddl, layout, own)
    return Problem(pddl, layout, Bindings(layout), own)
