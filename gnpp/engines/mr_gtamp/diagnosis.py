"""Why there is no skeleton: either the problem is out of the method's scope, or its robots cannot do it."""

from gnpp.engines.mr_gtamp.predicates import Predicates
from gnpp.engines.mr_gtamp.task import ENGINE
from gnpp.engines.mr_gtamp.task_graph import TaskGraph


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
            for body in chain[chain.index(blocker) :]:
                task.transfers.refuse_if_in_drawer(ENGINE, body)
            task.refuse(f"{cause}so one of them has to move twice or be gripped in another way")
        chain.append(blocker)
    if not chain:
        involved = ", ".join(body for body, actions in graph.actions.items() if any(a.blockers for a in actions))
        task.refuse(f"in every order one of {involved} is in another's way, so it has to move twice")
    return cause + _why_immovable(predicates, chain[-1], cause)


def _why_immovable(predicates: Predicates, body: str, context: str) -> str:
    task, robots = predicates.task, predicates.task.holders[body]
    goal = task.goals.get(body)
    if goal and not predicates.sites.fits(body, goal):
        return f"{body} does not fit on {goal}"
    if not task.supports[body]:
        task.refuse(f"{context}{body} may only be stacked, or carried along on what it rests on")
    pickers = [robot for robot in robots if predicates.picks(body, robot)]
    if not any(predicates.grasps(body, robot) for robot in robots):
        cause = f"no robot can grip {body}"
    elif not pickers:
        task.transfers.refuse_if_in_drawer(ENGINE, body)
        cause = f"no robot reaches {body}"
    elif placers := [robot for robot in robots if predicates.can_place(body, robot)]:
        task.refuse(
            f"{body} has to move twice: {' or '.join(pickers)} can pick it and {' or '.join(placers)} can put it on "
            f"{goal}, but not with one grasp or one handover"
        )
    else:
        cause = f"no robot can put {body} on {goal}"
    if tools := [name for name in task.transfers.tools(body) if name != body]:
        task.refuse(f"{context}{cause} without a tool such as {tools[0]}")
    return cause
