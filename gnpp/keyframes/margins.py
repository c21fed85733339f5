"""Which pieces of two things a keyframe keeps apart, and how far."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gnpp.base.arrays import Array, Indices
from gnpp.base.words import listed
from gnpp.geometry.tolerances import PENETRATION
from gnpp.graph.factors import Approximation
from gnpp.relations.base import Touch
from gnpp.scene.layout import Layout
from gnpp.scene.world import SceneGraph

# The least distances at a keyframe. Robots' hulls include a skin of 1 mm.
_ROBOT_MARGIN, _BODY_MARGIN, _PRESSING_MARGIN = 0.0005, -0.0005, -0.0015
# Bodies are set down this many clearances apart where there is room, so that fingers fit between them later.
_ROOM_FOR_FINGERS = 4
_ROWS_PER_COLLISION = 4
ROUTE, ROAD, ZONE = "route", "road", "zone"
"""More kinds of contact: a body leaves room for an arm's route or a base's; a thing is out of a zone."""
_ROUTE_MARGIN, _ROUTE_SLACK, _ROAD_MARGIN = 0.015, 0.1, 0.15


class PairTable(NamedTuple):
    """Pairs of pieces, the distance that each must keep, and how much more it should.

    A valid solution comes nearer than that by at most `tolerance`.
    """

    pairs: Indices
    margins: Array
    slack: float
    tolerance: float | Approximation

    @property
    def rows(self) -> int:
        """Only the nearest few pairs become constraints."""
        return min(len(self.pairs), _ROWS_PER_COLLISION)


def pair_table(start: SceneGraph, first: str, second: str, contact: str, copies: Sequence[Indices | None]) -> PairTable:
    """`copies` are those of each thing's `Linkage`, and None for a body or for a robot's foot."""
    world, layout = start.world, start.world.layout
    pairs = world.pairs_with_zone(first, second) if contact == ZONE else world.pairs(first, second)
    given = {ROUTE: (_ROUTE_MARGIN, _ROUTE_SLACK), ROAD: (_ROAD_MARGIN,) * 2, ZONE: (layout.clearance,) * 2}
    if contact in given:
        margins, slack = np.full(len(pairs), given[contact][0]), given[contact][1]
    elif first in layout.robots:
        pairs, margins, slack = _of_robot(start, first, second, contact, copies)
    else:
        margins, slack = np.full(len(pairs), _BODY_MARGIN), 0 if contact else _ROOM_FOR_FINGERS * layout.clearance
    both = dict.fromkeys(each.words for name in (first, second) if (each := _approximation(layout, name)))
    approximation = Approximation("; ".join(both)) if both else None
    return PairTable(pairs, margins, slack, approximation or PENETRATION + margins.max(initial=-PENETRATION))


def _of_robot(
    start: SceneGraph, first: str, second: str, contact: str, copies: Sequence[Indices | None]
) -> tuple[Indices, Array, float]:
    layout, pairs = start.world.layout, start.world.pairs(first, second)
    robot, clearance = layout.robots[first], layout.clearance
    # What is nearer than the margin at the start, such as a platform on its floor, may stay so.
    at_start = start.distances(start.world.start[None], start.pairs([(first, second)]), _ROBOT_MARGIN)[0]
    margins = np.minimum(at_start - 1e-4, _ROBOT_MARGIN)
    if first == second:
        return pairs, margins, clearance / 2
    depths = np.array([link.depth for link in robot.links])[pairs[:, 0]]
    in_hand = depths == depths.max(initial=0)
    if contact == Touch.FINGERS and robot.fingers:
        kept = ~np.isin(pairs[:, 0], robot.fingers)
        return pairs[kept], margins[kept], clearance / 2
    if contact:
        return pairs, np.where(in_hand, _PRESSING_MARGIN, margins), 0
    if not robot.fingers and second in layout.movable:  # A flat cup is flush with its load's neighbours.
        margins = np.where(in_hand, np.minimum(margins, _BODY_MARGIN), margins)
    for column, name, opened in zip((0, 2), (first, second), copies):
        links = pairs[:, column]
        if opened is not None:
            more, moved = pairs.copy(), opened[links] != links
            more[:, column] = opened[links]
            pairs, margins = np.vstack([pairs, more[moved]]), np.concatenate([margins, margins[moved]])
        elif name in layout.robots:
            kept = np.array([link.depth == 0 for link in layout.robots[name].links])[links]
            pairs, margins = pairs[kept], margins[kept]
    return pairs, margins, 3 * clearance if copies[0] is None else clearance


def _approximation(layout: Layout, name: str) -> Approximation | None:
    if not (robot := layout.robots.get(name)):
        return Approximation(f"{name} is cut into convex pieces") if layout.bodies[name].shape.is_cut else None
    if robot.idle:
        return Approximation(f"{listed(robot.idle)} of {name} cannot move")
    if any(link.assumed for link in robot.links):
        return Approximation(f"visual shapes stand in for some links of {name}")
    return None
