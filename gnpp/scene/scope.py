"""Which of a problem's many bodies the logical search begins with."""

from gnpp.logic.pddl.scope import Scope, narrowest
from gnpp.scene.problem import Problem


def first_scope(problem: Problem) -> Scope:
    """Tools, trays and parts are always in play, and so is a body for which the start names no relation."""
    layout = problem.layout
    named = {hold.child for hold in problem.bindings.holds_of(problem.pddl.init_lines) if hold.relation.by_gravity}
    carriers = {region.body for region in layout.regions.values()}
    plain = [
        name
        for name, body in layout.bodies.items()
        if body.movable and name in named and name not in carriers and body.tip is None and not body.joint
    ]
    return narrowest(problem.pddl, [name for name in plain if name in problem.pddl.objects])
