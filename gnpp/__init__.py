"""Task and motion planning for robot arms.

    problem = gnpp.load("domain.pddl", "problem.pddl", "scene.yaml")
    solution = gnpp.solve(problem)

The public API is what `__all__` names here and in `gnpp.unified`; docs/python.md says what is promised of each name.
Nothing is imported until it is used.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gnpp.batch import BatchResult, solve_many
    from gnpp.engines.registry import solve
    from gnpp.errors import InputError
    from gnpp.graph.residual import Residual
    from gnpp.motion.export import export
    from gnpp.motion.simulate import Simulation, SimulationResult, simulate
    from gnpp.networks import graph_nlp
    from gnpp.problem import Problem, load
    from gnpp.report.showing import view
    from gnpp.robot_free.problem import RobotFreeProblem
    from gnpp.robotics.relation import Relation, SceneObject, relation
    from gnpp.run import Progress
    from gnpp.scene import Scene
    from gnpp.sensing import observe
    from gnpp.solution import Conflict, Solution
    from gnpp.stowing import stow
    from gnpp.stowing.answer import ShelfSolution
    from gnpp.verdict import CheckResult, check

__all__ = [
    "BatchResult",
    "CheckResult",
    "Conflict",
    "InputError",
    "Problem",
    "Progress",
    "Relation",
    "Residual",
    "RobotFreeProblem",
    "Scene",
    "SceneObject",
    "ShelfSolution",
    "Simulation",
    "SimulationResult",
    "Solution",
    "check",
    "export",
    "graph_nlp",
    "load",
    "observe",
    "relation",
    "simulate",
    "solve",
    "solve_many",
    "stow",
    "view",
]

_HOMES = {
    "batch": ("BatchResult", "solve_many"),
    "engines.registry": ("solve",),
    "errors": ("InputError",),
    "graph.residual": ("Residual",),
    "motion.export": ("export",),
    "motion.simulate": ("SimulationResult", "Simulation", "simulate"),
    "networks": ("graph_nlp",),
    "problem": ("Problem", "load"),
    "report.showing": ("view",),
    "robot_free.problem": ("RobotFreeProblem",),
    "robotics.relation": ("Relation", "SceneObject", "relation"),
    "run": ("Progress",),
    "scene": ("Scene",),
    "sensing": ("observe",),
    "solution": ("Conflict", "Solution"),
    "stowing": ("stow",),
    "stowing.answer": ("ShelfSolution",),
    "verdict": ("CheckResult", "check"),
}

if TYPE_CHECKING:
    __version__: str
else:  # A type checker that saw this would accept any misspelt name.

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(importlib.import_module(f"gnpp.{home}"), name)
        if name == "__version__":
            return importlib.import_module("importlib.metadata").version("gnpp")
        raise AttributeError(f"module 'gnpp' has no attribute '{name}'")


def __dir__() -> list[str]:
    return list(__all__)
