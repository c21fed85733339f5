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
    from gnpp.base.errors import InputError
    from gnpp.base.run import Progress
    from gnpp.base.solution import Conflict, Solution
    from gnpp.checking.loading import load
    from gnpp.checking.verdict import CheckResult, check
    from gnpp.engines.networks import graph_nlp
    from gnpp.execution.export.files import export
    from gnpp.execution.sensing import observe
    from gnpp.execution.simulation import Simulation, SimulationResult, simulate
    from gnpp.graph.residual import Residual
    from gnpp.relations.custom import Relation, relation
    from gnpp.relations.formula import SceneObject
    from gnpp.robot_free.problem import RobotFreeProblem
    from gnpp.runtime.batch import BatchResult, solve_many
    from gnpp.runtime.solving import solve
    from gnpp.scene.editing import Scene
    from gnpp.scene.problem import Problem
    from gnpp.stowing import stow
    from gnpp.stowing.answer import ShelfSolution
    from gnpp.viewer.showing import view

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
    "base.errors": ("InputError",),
    "base.run": ("Progress",),
    "base.solution": ("Conflict", "Solution"),
    "checking.loading": ("load",),
    "checking.verdict": ("CheckResult", "check"),
    "engines.networks": ("graph_nlp",),
    "execution.export.files": ("export",),
    "execution.sensing": ("observe",),
    "execution.simulation": ("SimulationResult", "Simulation", "simulate"),
    "graph.residual": ("Residual",),
    "relations.custom": ("Relation", "relation"),
    "relations.formula": ("SceneObject",),
    "robot_free.problem": ("RobotFreeProblem",),
    "runtime.batch": ("BatchResult", "solve_many"),
    "runtime.solving": ("solve",),
    "scene.editing": ("Scene",),
    "scene.problem": ("Problem",),
    "stowing": ("stow",),
    "stowing.answer": ("ShelfSolution",),
    "viewer.showing": ("view",),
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
