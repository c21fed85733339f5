"""The graph-NLP of a plan, for NetworkX."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from gnpp.base.run import Run
from gnpp.base.solution import Step, actions_of
from gnpp.conflicts.learned import LearnedConflict
from gnpp.engines.models import model_of
from gnpp.logic.facts import Pattern
from gnpp.robot_free.problem import RobotFreeProblem
from gnpp.scene.problem import Problem

if TYPE_CHECKING:
    import networkx


def graph_nlp(problem: Problem | RobotFreeProblem, plan: Iterable[Step | str]) -> networkx.Graph:
    """The variables and factors that `plan` gives rise to, in the form of `Conflict.to_networkx`.

    The plan must be applicable, but need neither reach the goal nor be feasible.
    """
    graph = model_of(problem, Run()).graph(problem.pddl.replay(actions_of(plan), to_goal=False))
    return LearnedConflict(Pattern((), ()), "", (), graph).as_conflict().to_networkx()
