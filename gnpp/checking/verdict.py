"""The check of any solution, as the Python API gives it."""

from __future__ import annotations

from dataclasses import dataclass

from gnpp.base.solution import Solution
from gnpp.robot_free.problem import RobotFreeProblem
from gnpp.scene.problem import Problem


@dataclass(frozen=True, kw_only=True)
class CheckResult:
    """True if the solution is `valid`. If not, `message` gives its first fault, at `sample` if one is to blame."""

    valid: bool
    message: str = ""
    sample: int | None = None
    things: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return self.valid


def check(problem: Problem | RobotFreeProblem, solution: Solution) -> CheckResult:
    """Test a solution by the rules of docs/formats.md, on the real meshes; or without robots, by its constraints."""
    if isinstance(problem, RobotFreeProblem):
        from gnpp.checking.robot_free import violations
        from gnpp.robot_free.family import RuleFamily

        fault = next(violations(problem, solution, RuleFamily()), None)
    else:
        from gnpp.checking.motion import first_fault

        fault = first_fault(problem, solution)
    return CheckResult(valid=not fault, **(vars(fault) if fault else {}))
