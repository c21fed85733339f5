"""Why there is no skeleton: either the problem is out of the method's scope, or its robots cannot do it."""

import itertools

import numpy as np

from gnpp.engines.mr_gtamp.predicates import Predicates
from gnpp.engines.mr_gtamp.task import Task
from gnpp.engines.mr_gtamp.task_graph import TaskGraph
from gnpp.relations import ATTACH


def overfull_region(task: Task) -> str | None:
    """A proof that the boxes which share a goal region do not fit in it, from their areas or their inscribed discs."""
    for name in sorted(set(task.goals.values()) & task.layout.regions.keys()):
        room = task.layout.regions[name].size
        shapes = {body: task.layout.bodies[body].shape for body, support in task.wanted.items() if support == name}
        sides = {body: np.sort(shape.size) for body, shape in shapes.items() if shape.kind == "box"}
        for first, second in itertools.combinations(sides, 2):
            radii = (sides[first][0] + sides[second][0]) / 2
            if np.linalg.norm(np.maximum(room - radii, 0)) < radii:
                return f"{first} and {second} do not both fit on {name}"
        if len(sides) > 1 and sum(size[0] * size[1] for size in sides.values()) > room.prod():
            return f"{', '.join(sides)} do not all fit on {name}"
    return None


def why_no_skeleton(predicates: Predicates) -> str:
    """The cause, as far as the samples tell. Raises InputError if the problem needs more than this engine does."""
    task = predicates.task
    graph = TaskGraph(predicates.actions, task.goals)
    stuck = [body for body in graph.required if not graph.actions[body]]
    chain, cause = stuck[:1], ""
    while chain and (actions := predicates.actions(chain[-1])):
        fewest = min(actions, key=lambda action: len(action.blockers))
        blocker = min(body for body in fewest.blockers if not graph.actions[body])
        cause += f"{blocker} is in the way of {chain[-1]}, and "
        if blocker in chain:
            task.refuse(f"{cause}so one of them has to move twice or be gripped in another way")
        chain.append(blocker)
    if not chain:
        involved = ", ".join(body for body, actions in graph.actions.items() if any(a.blockers for a in actions))
        task.refuse(f"in every order one of {involved} is in another's way, so it has to move twice")
    return cause + _why_immovable(predicates, chain[-1], cause)


def _why_immovable(predicates: Predicates, body: str, context: str) -> str:
    task, robots = predicates.task, predicates.task.holders[body]
    goal = task.goals.get(body)
    if not task.supports[body]:
        task.refuse(f"{context}{body} may only be stacked, or carried along on what it rests on")
    if goal and not predicates.sites.fits(body, goal):
        return f"{body} does not fit on {goal}"
    pickers = [robot for robot in robots if predicates.picks(body, robot)]
    if not any(predicates.grasps(body, robot) for robot in robots):
        cause = f"no robot can grip {body}"
    elif not pickers:
        cause = f"no robot reaches {body}"
    elif placers := [robot for robot in robots if predicates.can_place(body, robot)]:
        task.refuse(
            f"{body} has to move twice: {' or '.join(pickers)} can pick it and {' or '.join(placers)} can put it on "
            f"{goal}, but not with one grasp or one handover"
        )
    else:
        cause = f"no robot can put {body} on {goal}"
    tools = [name for name, other in task.layout.bodies.items() if other.tip is not None and name != body]
    if tools and any(ATTACH.matches(binding.relation) for binding in task.layout.bindings):
        task.refuse(f"{context}{cause} without a tool such as {tools[0]}")
    return cause
