"""gnpp as a one-shot planner of unified-planning.

get_environment().factory.add_engine("gnpp", "gnpp.unified", "Engine")
with OneshotPlanner(name="gnpp", params={"scene": "scene.yaml"}) as planner:
    result = planner.solve(problem)
"""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import IO, Any

from unified_planning import engines
from unified_planning.engines import LogLevel, LogMessage, PlanGenerationResult
from unified_planning.engines import PlanGenerationResultStatus as Status
from unified_planning.engines.mixins import OneshotPlannerMixin
from unified_planning.model import ProblemKind
from unified_planning.plans import ActionInstance, SequentialPlan

from gnpp.base.errors import InputError
from gnpp.base.files import PathLike
from gnpp.base.run import Progress
from gnpp.base.solution import Solution
from gnpp.checking.loading import problem_of
from gnpp.logic.pddl.sources import from_unified
from gnpp.relations.custom import Relation
from gnpp.runtime.solving import solve
from gnpp.scene.editing import Scene, layout_from

__all__ = ["Engine", "Result"]

_FEATURES = (
    "ACTION_BASED",
    "FLAT_TYPING",
    "HIERARCHICAL_TYPING",
    "NEGATIVE_CONDITIONS",
    "DISJUNCTIVE_CONDITIONS",
    "EQUALITIES",
    "EXISTENTIAL_CONDITIONS",
    "UNIVERSAL_CONDITIONS",
    "CONDITIONAL_EFFECTS",
    "FORALL_EFFECTS",
    "STATIC_FLUENTS_IN_BOOLEAN_ASSIGNMENTS",
    "FLUENTS_IN_BOOLEAN_ASSIGNMENTS",
    "PLAN_LENGTH",
    "ACTIONS_COST",
    "STATIC_FLUENTS_IN_ACTIONS_COST",
    "INT_NUMBERS_IN_ACTIONS_COST",
    "REAL_NUMBERS_IN_ACTIONS_COST",
)


@dataclass
class Result(PlanGenerationResult):
    """`solution` has the motion, or the conflicts."""

    solution: Solution | None = None


class Engine(engines.Engine, OneshotPlannerMixin):
    """`scene` and `relations` are as for `gnpp.load`, and `options` are arguments of `gnpp.solve`."""

    def __init__(
        self, scene: Scene | PathLike | None = None, relations: Iterable[Relation] = (), **options: Any
    ) -> None:
        engines.Engine.__init__(self)
        OneshotPlannerMixin.__init__(self)
        if scene is None:
            raise InputError('the engine gnpp needs a scene: OneshotPlanner(name="gnpp", params={"scene": ...})')
        self._scene, self._relations, self._options = scene, tuple(relations), options

    @property
    def name(self) -> str:
        return "gnpp"

    @staticmethod
    def supported_kind() -> ProblemKind:
        return ProblemKind(_FEATURES, version=2)

    @staticmethod
    def supports(problem_kind: ProblemKind) -> bool:
        return bool(problem_kind <= Engine.supported_kind())

    @staticmethod
    def satisfies(optimality_guarantee: engines.OptimalityGuarantee) -> bool:
        return bool(optimality_guarantee == engines.OptimalityGuarantee.SATISFICING)

    def _solve(
        self, problem: Any, heuristic: Any = None, timeout: float | None = None, output_stream: IO[str] | None = None
    ) -> Result:
        def write(progress: Progress) -> None:
            print(progress.message, file=output_stream)

        if heuristic is not None:
            warnings.warn("gnpp does not use a heuristic that it is given", stacklevel=3)
        options: dict[str, Any] = ({} if output_stream is None else {"progress": write}) | self._options
        options |= {} if timeout is None else {"timeout": timeout}
        pddl, writer = from_unified(problem)
        solution = solve(problem_of(pddl, layout_from(self._scene), self._relations), **options)

        plan, status = None, Status.TIMEOUT
        if solution.status == "solved":
            steps = (list(map(writer.get_item_named, pddl.parse_action(step.action))) for step in solution.plan)
            plan = SequentialPlan([ActionInstance(step[0], tuple(step[1:])) for step in steps], problem.environment)
            status = Status.SOLVED_SATISFICING
        elif solution.status == "no_plan":  # A local solver's failure is strong evidence, but no proof.
            status = Status.UNSOLVABLE_INCOMPLETELY
        metrics = {"engine_internal_time": str(solution.stats["seconds"])}
        messages = [LogMessage(LogLevel.INFO, solution.explanation)] if solution.explanation else []
        return Result(status, plan, self.name, metrics, messages, solution)
