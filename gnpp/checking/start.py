"""Whether the scene shows what `:init` says, with nothing in collision."""

import numpy as np

from gnpp.base.errors import InputError
from gnpp.checking.breach import Breach, first_breach
from gnpp.checking.resting import rest_limits
from gnpp.geometry.poses import placed
from gnpp.geometry.shapes import CORNER_SIGNS
from gnpp.logic.facts import Atom, spell
from gnpp.logic.pddl.definition import Pddl
from gnpp.relations import REST
from gnpp.relations.signatures import OwnRelations, Tangle, child_and_parent, loads_in
from gnpp.scene.bindings import Bindings
from gnpp.scene.layout import Layout


def require_valid_start(pddl: Pddl, layout: Layout, own: OwnRelations) -> None:
    causes = Bindings(layout).relations_in(pddl.init)

    def refuse(relation: Atom, breach: Breach | None) -> None:
        if breach:
            line = layout.lines.get((child_and_parent(relation, own) or relation[1:])[0])
            scene = ":".join(str(part) for part in (layout.file, line) if part) or "the scene"
            cause = f":init says {spell(causes[relation])}, but in {scene} {breach.message}"
            raise InputError(cause, pddl.problem_file, pddl.init_lines.get(causes[relation]))

    try:
        loads = loads_in(layout, causes, own)
    except Tangle as tangle:
        line = pddl.init_lines.get(causes[tangle.relation])
        raise InputError(f"in :init, {tangle}", pddl.problem_file, line) from None
    rests = [relation for relation in causes if REST.matches(relation)]
    for relation in rests:
        _, name, support = relation
        limits = rest_limits(layout, lambda body: layout.bodies[body].pose[None], name, support, loads[name])
        refuse(relation, first_breach(limits))

    # The rest needs compiled code, which the mistakes above should not wait for.
    from gnpp.checking.overlaps import overlap_at
    from gnpp.checking.phase import Phase
    from gnpp.scene.world import World

    world = World.of(layout)
    scene = world.scene_graph()
    pairs = np.concatenate([scene.pairs_moved_by(layout.robots), scene.pairs(_neighbours(layout))])
    if overlap := overlap_at(scene, world.start, pairs):
        line = max(layout.lines.get(thing, 0) for thing in overlap.things) or None
        raise InputError(f"the start is in collision: {overlap.message}", layout.file, line)
    phase = Phase(scene, world.start[None])
    for relation in causes:
        if not REST.matches(relation):
            refuse(relation, phase.breach(relation, loads, own))


def _neighbours(layout: Layout) -> list[tuple[str, str]]:
    """The pairs of bodies, one of them movable, whose bounding boxes meet."""
    bodies = list(layout.bodies.values())
    boxes = [placed(body.pose, body.shape.center + CORNER_SIGNS * body.shape.size / 2) for body in bodies]
    corners = np.reshape(boxes, (-1, 8, 3))
    begun = (corners.min(1)[:, None] < corners.max(1)).all(2)
    pairs = [(bodies[i], bodies[j]) for i, j in np.argwhere(np.triu(begun & begun.T, 1))]
    return [(a.name, b.name) for a, b in pairs if a.movable or b.movable]
