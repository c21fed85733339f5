"""A Panda at a table, to build small scenes with a `goal` on."""

import numpy as np

import gnpp
from gnpp.geometry.poses import from_rows

PATIENCE = 600
CUBE = [0.05, 0.05, 0.05]


def cell(**robot):
    scene = gnpp.Scene().add_robot("arm", **{"model": "panda", "position": [0, 0, 0]} | robot)
    return scene.add_fixed("table", box=[2.4, 2.4, 0.1], position=[0, 0, -0.05])


def errand(**robot):
    """A cube is to go to a spot."""
    scene = cell(**robot).add_movable("a", box=CUBE, position=[0.45, -0.3], drop_onto="table")
    return scene.add_region("spot", body="table", size=[0.1, 0.1], center=[0.4, 0.35]).configure(goal=["(rest a spot)"])


def solved(*sources, **settings):
    problem = gnpp.load(*sources)
    solution = gnpp.solve(problem, timeout=PATIENCE, **settings)
    assert solution.status == "solved", solution.explanation
    assert gnpp.check(problem, solution)
    return problem, solution


def actions(solution):
    return [step.action for step in solution.plan]


def greatest_tilt(rows):
    turns = from_rows(rows)[:, :3, :3]
    return np.arccos(np.clip(turns[:, 2] @ turns[0, 2], -1, 1)).max()
