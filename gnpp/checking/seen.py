"""The start of a scene without PDDL, read from its geometry."""

import itertools
from collections.abc import Collection, Iterable, Iterator, Mapping

from gnpp.base.errors import InputError
from gnpp.checking.start import bounding_boxes
from gnpp.logic.facts import Atom
from gnpp.relations.bearing import Bearings
from gnpp.relations.grasp import Grasping
from gnpp.relations.limits import Breach, first_breach
from gnpp.relations.mode import Mode
from gnpp.relations.phase import Phase
from gnpp.relations.rest import Rest
from gnpp.scene.built_in import Supports
from gnpp.scene.layout import Layout

_NEAR = 0.01


def relations_at_start(layout: Layout, wanted: Mapping[str, Collection[Supports]]) -> Iterator[Atom]:
    """Raises InputError for a body on nothing."""
    low, high = bounding_boxes(layout)
    heights = {
        name: (body.shape.vertices @ body.pose[2, :3]).min() + body.pose[2, 3] - body.shape.radius
        for name, body in layout.bodies.items()
    }
    for index, (name, body) in enumerate(layout.bodies.items()):
        if body.held_by:
            yield Grasping.of(body.held_by, name)
        elif body.movable:
            is_near = ((low < high[index] + _NEAR) & (high > low[index] - _NEAR)).all(1)
            near = (other for other, is_so in zip(layout.bodies.values(), is_near) if is_so and not other.is_zone)
            below = [other.name for other in near if heights[other.name] < heights[name] and not body.joint]
            yield from (Rest.of(name, support) for support in _supports(layout, name, below, wanted[name]))


def _supports(layout: Layout, name: str, below: list[str], wanted: Collection[Supports]) -> list[str]:
    """All that are `wanted` and hold; or else a target, a region or a body; or else the several that it lies across."""
    regions = sorted((r for r in layout.regions.values() if r.body in below), key=lambda region: region.size.prod())
    supports = [*layout.targets, *(region.name for region in regions), *below]
    holding = sorted((sorted(each) for each in wanted if each <= {*supports}), key=lambda each: (-len(each), each))
    holding = [each for each in holding if not _breach(layout, name, each)]
    # A target would hold the body still, so it is left out where a support that can move will do as well.
    holding = [each for each in holding if all(layout.body_of(s) in layout.movable for s in each)] or holding
    for named in (sorted({*itertools.chain(*holding)}), *holding):
        if named and not _breach(layout, name, named):
            return named
    if first := next((each for each in supports if not _breach(layout, name, [each])), None):
        return [first]
    under = Bearings(layout, {other: layout.bodies[other].pose for other in (name, *below)}).under(name)
    if under[1:] and not _breach(layout, name, under):
        return under
    why = f" ({breach.message})" if below and (breach := _breach(layout, name, below[-1:])) else ""
    advice = "correct its `position`, or give it `drop_onto`"
    raise InputError(f"{name} rests on nothing{why}; {advice}", layout.file, layout.lines.get(name))


def _breach(layout: Layout, name: str, supports: Iterable[str]) -> Breach | None:
    relations = [Rest.ground(layout, (name, support)) for support in supports]
    phase = Phase(Mode(layout, dict.fromkeys(relations, ())))
    return first_breach(limit for relation in relations for limit in relation.limits(phase))
