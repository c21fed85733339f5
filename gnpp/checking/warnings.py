"""What is valid, yet may not be what the user meant."""

from collections.abc import Iterator

import numpy as np

from gnpp.base.solution import Solution
from gnpp.checking.motion import modes_along
from gnpp.geometry.poses import from_rows
from gnpp.geometry.tolerances import GAP
from gnpp.scene.problem import Problem
from gnpp.scene.world import Placement, World


def unsupported_targets(problem: Problem, solution: Solution) -> Iterator[str]:
    """A target may stand for a chuck or a hook that the scene leaves out, so nothing under it is no fault."""
    layout, world = problem.layout, World.of(problem.layout)
    states = modes_along(problem, solution) if layout.targets else []
    for step, before, after in zip(solution.plan, states, states[1:]):
        for relation, _, target, body in map(after.holds.__getitem__, after.switched_since(before)):
            if relation.pose is not None and not layout.bodies[body].joint:
                poses = {name: from_rows(rows[step.sample]) for name, rows in solution.objects.items()}
                poses[body][2, 3] -= 2 * GAP
                scene = world.scene_graph({name: Placement(None, pose) for name, pose in poses.items()})
                pairs = scene.pairs((body, other) for other in layout.bodies if other != body)
                if not np.isfinite(scene.distances(world.start[None], pairs, -GAP / 4)).any():
                    yield f"Warning: nothing is under {body} at {target}, so it falls unless something holds it there."
