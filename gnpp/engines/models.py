"""The `Model` for each kind of problem."""

from gnpp.base.run import Run
from gnpp.conflicts.model import Model
from gnpp.robot_free.problem import RobotFreeProblem
from gnpp.scene.problem import Problem


def model_of(problem: Problem | RobotFreeProblem, run: Run, parallel: bool = True, lazy: bool = False) -> Model:
    """Neither kind waits for the other's imports. A `lazy` one adds objects and routes as they come to matter."""
    if isinstance(problem, RobotFreeProblem):
        from gnpp.engines.robot_free_model import RobotFreeModel

        return RobotFreeModel(problem, run)
    from gnpp.engines.robot_model import RobotModel

    return RobotModel(problem, run, parallel, lazy)
