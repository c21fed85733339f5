"""The start of a scene without PDDL, read from its geometry."""

from collections.abc import Iterator

import numpy as np

from gnpp.base.errors import InputError
from gnpp.checking.breach import first_breach
from gnpp.checking.resting import rest_limits
from gnpp.geometry.poses import placed
from gnpp.logic.facts import Atom
from gnpp.relations import GRASP, REST
from gnpp.scene.layout import Layout

_NEAR = 0.01


def relations_at_start(layout: Layout) -> Iterator[Atom]:
    """Of the supports that a body is on: the one that the goal names, or else a target, a region, a body.

    One that lies across several bodies gets no relation, and so stays. Raises InputError for one on nothing.
    """
    poses = {name: body.pose[None] for name, body in layout.bodies.items()}
    corners = [placed(body.pose, body.shape.vertices) for body in layout.bodies.values()]
    radii = np.array([[body.shape.radius] for body in layout.bodies.values()])
    low, high = np.array([each.min(0) for each in corners]) - radii, np.array([each.max(0) for each in corners]) + radii
    for index, (name, body) in enumerate(layout.bodies.items()):
        if body.held_by:
            yield GRASP.of(body.held_by, name)
        if body.held_by or not body.movable:
            continue
        near = ((low < high[index] + _NEAR) & (high > low[index] - _NEAR)).all(1) & (low[:, 2] < low[index, 2])
        below = [other for other, is_near in zip(layout.bodies, near) if is_near and not body.joint]
        regions = sorted((r for r in layout.regions.values() if r.body in below), key=lambda region: region.size.prod())
        supports = [*layout.targets, *(region.name for region in regions), *below]
        supports.sort(key=lambda support: REST.of(name, support) not in layout.goal)
        breaches = {}
        for support in supports:
            if not (breach := first_breach(rest_limits(layout, poses.__getitem__, name, [support], [name]))):
                yield REST.of(name, support)
                break
            breaches[support] = breach.message
        else:
            if not below[1:] or first_breach(rest_limits(layout, poses.__getitem__, name, below, [name])):
                why = f" ({breaches[below[-1]]})" if below else ""
                advice = "correct its `position`, or give it `drop_onto`"
                raise InputError(f"{name} rests on nothing{why}; {advice}", layout.file, layout.lines.get(name))
