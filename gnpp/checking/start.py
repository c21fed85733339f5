"""Whether the scene shows what `:init` says, with nothing in collision."""

from collections.abc import Iterator

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.errors import InputError
from gnpp.geometry.poses import placed
from gnpp.geometry.shapes import CORNER_SIGNS
from gnpp.logic.facts import spell
from gnpp.logic.pddl.definition import Pddl
from gnpp.relations.base import GroundRelation
from gnpp.relations.bindings import Bindings
from gnpp.relations.limits import Breach, first_breach
from gnpp.relations.mode import Tangle
from gnpp.relations.phase import Phase
from gnpp.scene.layout import Layout


def check_start(pddl: Pddl, bindings: Bindings) -> list[InputError]:
    """Raises InputError; but returns the faults of scenes that must still load, so that their solutions open."""
    layout = bindings.layout
    try:
        mode = bindings.mode(pddl.init)
    except Tangle as tangle:
        line = pddl.init_lines.get(tangle.holds[-1].atom)
        raise InputError(f"in :init, {tangle}", pddl.problem_file, line) from None

    def error(relation: GroundRelation, breach: Breach) -> InputError:
        line = layout.lines.get(relation.child or relation.names[0])
        scene = ":".join(str(part) for part in (layout.file, line) if part) or "the scene"
        cause = f":init says {spell(mode.relations[relation])}, but in {scene} {breach.message}"
        return InputError(cause, pddl.problem_file, pddl.init_lines.get(mode.relations[relation]))

    unusable = ((name, flaw) for name, robot in layout.robots.items() for flaw in robot.flaws)
    flaws = [
        *(InputError(flaw, layout.file, layout.lines.get(name)) for name, flaw in unusable),
        *_out_of_range(layout),
    ]
    phase = Phase(mode)
    for relation in (relation for relation in mode.relations if relation.by_gravity):
        if breach := first_breach(relation.limits(phase)):
            flaws.append(error(relation, breach))
            if first_breach(relation.limits(Phase(mode, as_stated=True))):
                raise flaws[-1]

    # The rest needs compiled code, which the mistakes above should not wait for.
    from gnpp.checking.overlaps import overlap_at
    from gnpp.checking.postures import posture_flaws

    scene, neighbours = phase.scene, neighbours_in(layout, *bounding_boxes(layout))
    pairs = np.concatenate([scene.pairs_moved_by(layout.robots), scene.pairs(neighbours)])
    if overlap := overlap_at(scene, scene.world.start, pairs):
        line = max(layout.lines.get(thing, 0) for thing in overlap.things) or None
        raise InputError(f"the start is in collision: {overlap.message}", layout.file, line)
    for relation in mode.relations:
        if not relation.by_gravity and (breach := first_breach(relation.limits(phase))):
            raise error(relation, breach)
    return [*flaws, *posture_flaws(scene)]


def _out_of_range(layout: Layout) -> Iterator[InputError]:
    for name, robot in layout.robots.items():
        for key, values in (("start", robot.start), ("final", robot.final)):
            for joint, value, lower, upper in zip(
                robot.joints, () if values is None else values, robot.lower, robot.upper
            ):
                if not lower - 1e-4 <= value <= upper + 1e-4:
                    cause = f"{value:g} is outside the true range of {joint}, {lower:g} to {upper:g}"
                    source = "which its <safety_controller> or a joint that mimics it sets"
                    yield InputError(f"robots.{name}.{key}: {cause}, {source}", layout.file, layout.lines.get(name))


def bounding_boxes(layout: Layout, margin: float = 0.0) -> tuple[Array, Array]:
    """Each body's lowest and highest corner in the world, `margin` further out."""
    bodies = layout.bodies.values()
    boxes = [placed(body.pose, body.shape.center + CORNER_SIGNS * body.shape.size / 2) for body in bodies]
    corners = np.reshape(boxes, (-1, 8, 3))
    return corners.min(1) - margin, corners.max(1) + margin


def neighbours_in(layout: Layout, low: Array, high: Array) -> list[tuple[str, str]]:
    """The pairs of bodies, one of them movable, whose `bounding_boxes` meet."""
    bodies, begun = list(layout.bodies.values()), (low[:, None] < high).all(2)
    pairs = [(bodies[i], bodies[j]) for i, j in np.argwhere(np.triu(begun & begun.T, 1))]
    return [(a.name, b.name) for a, b in pairs if a.movable or b.movable]
