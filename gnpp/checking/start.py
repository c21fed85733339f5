"""Whether the scene shows what `:init` says, with nothing in collision."""

from collections.abc import Iterator

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.errors import InputError
from gnpp.checking.breach import Breach, first_breach
from gnpp.checking.resting import rest_limits
from gnpp.geometry.poses import placed
from gnpp.geometry.shapes import CORNER_SIGNS
from gnpp.logic.facts import Atom, spell
from gnpp.logic.pddl.definition import Pddl
from gnpp.relations import REST
from gnpp.relations.signatures import OwnRelations, Tangle, child_and_parent, loads_in, supports_in
from gnpp.scene.bindings import Bindings
from gnpp.scene.layout import Layout


def check_start(pddl: Pddl, layout: Layout, own: OwnRelations) -> list[InputError]:
    """Raises InputError; but returns the faults of scenes that must still load, so that their solutions open."""
    causes = Bindings(layout).relations_in(pddl.init)

    def error(relation: Atom, breach: Breach) -> InputError:
        line = layout.lines.get((child_and_parent(relation, own) or relation[1:])[0])
        scene = ":".join(str(part) for part in (layout.file, line) if part) or "the scene"
        cause = f":init says {spell(causes[relation])}, but in {scene} {breach.message}"
        return InputError(cause, pddl.problem_file, pddl.init_lines.get(causes[relation]))

    try:
        loads = loads_in(layout, causes, own)
    except Tangle as tangle:
        line = pddl.init_lines.get(causes[tangle.relation])
        raise InputError(f"in :init, {tangle}", pddl.problem_file, line) from None
    unusable = [
        InputError(flaw, layout.file, layout.lines.get(name))
        for name, robot in layout.robots.items()
        for flaw in robot.flaws
    ]
    flaws, poses = [*unusable, *_out_of_range(layout)], {name: body.pose[None] for name, body in layout.bodies.items()}
    for name, supports in supports_in(causes).items():
        if breach := first_breach(rest_limits(layout, poses.__getitem__, name, supports, loads[name])):
            flaws.append(error(REST.of(name, supports[0]), breach))
            if first_breach(rest_limits(layout, poses.__getitem__, name, supports, loads[name], as_stated=True)):
                raise flaws[-1]

    # The rest needs compiled code, which the mistakes above should not wait for.
    from gnpp.checking.overlaps import overlap_at
    from gnpp.checking.phase import Phase
    from gnpp.scene.world import World

    world = World.of(layout)
    scene = world.scene_graph()
    pairs = np.concatenate(
        [scene.pairs_moved_by(layout.robots), scene.pairs(neighbours_in(layout, *bounding_boxes(layout)))]
    )
    if overlap := overlap_at(scene, world.start, pairs):
        line = max(layout.lines.get(thing, 0) for thing in overlap.things) or None
        raise InputError(f"the start is in collision: {overlap.message}", layout.file, line)
    phase = Phase(scene, world.start[None])
    for relation in causes:
        if not REST.matches(relation) and (breach := phase.breach(relation, loads, own)):
            raise error(relation, breach)
    return flaws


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
