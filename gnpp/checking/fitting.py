"""Taking a solution as input."""

from __future__ import annotations

from dataclasses import replace

from gnpp.base.errors import InputError
from gnpp.base.solution import JointPath, Solution
from gnpp.checking.samples import misfit
from gnpp.scene.layout import Layout


def fitted(layout: Layout, solution: Solution) -> Solution:
    """The solution with its joints in the layout's order. Raises InputError unless it has a motion for this scene."""
    if fault := misfit(layout, solution):
        raise InputError(f"the solution cannot be used with this scene: {fault}")
    robots = {}
    for name, robot in layout.robots.items():
        path = solution.robots[name]
        robots[name] = JointPath(robot.joints, path.positions[:, [path.joints.index(joint) for joint in robot.joints]])
    return replace(solution, robots=robots)
