"""Which movable bodies bar a way: those that a path crosses when they are taken out of the scene."""

from __future__ import annotations

from collections.abc import Callable, Collection

import numpy as np

from gnpp.base.arrays import Array, Mask
from gnpp.geometry.poses import placed
from gnpp.keyframes.routes import Route
from gnpp.motion.paths.space import ConfigurationSpace
from gnpp.motion.segments import load_of
from gnpp.motion.spline import curve, parameters

_MOST_WAYPOINTS = 32
_NEAR = 0.3
"""Within this many metres of tool travel, a blocker belongs to the contact that the robot leaves."""

Finder = Callable[[ConfigurationSpace], Array | None]
"""Plans waypoints in a given space."""


def blocked_route(
    space: ConfigurationSpace,
    find: Finder,
    ends: Array,
    immovable: Collection[str],
    spared: set[str],
) -> Route | None:
    """A route that crosses few bodies. What the robot touches at its `ends` stays, and so do the `spared`."""
    scene, bodies = space.scene, space.scene.world.layout.bodies
    others = np.array([space.things(pair)[1] for pair in range(len(space.pairs))])
    touched = set(others[space.gaps(ends, 0.001).min(0) < 0.001])
    loose = {
        name
        for name in set(others) - touched - spared
        if name in bodies and bodies[name].movable and not scene.carrier[name]
    }

    def crossing(soft: set[str]) -> tuple[Array, Mask] | None:
        """Points of a path that ignores `soft`, and which of the pairs with those are too near in each."""
        ignored = np.isin(others, list(soft))
        if not soft or (waypoints := find(space.subset(~ignored))) is None:
            return None
        points = curve(waypoints, parameters(waypoints, space.metric, 0.02))
        return points, (space.gaps(points, space.clearance) < space.clearance / 2) & ignored

    found = crossing(loose - set(immovable)) or (crossing(loose) if loose & set(immovable) else None)
    if found is None or not found[1].any():
        return None
    for name in sorted(set(others[found[1].any(0)])):
        fewer = crossing(set(others[found[1].any(0)]) - {name})
        found = fewer if fewer and fewer[1].any() else found
    points, hits = found
    tools = space.arm.tool_poses(points)
    marks = placed(tools, np.array([[0, 0, 0], [0, 0, -0.2]])).reshape(len(points), -1)
    drives = space.robot.mobile and bool(np.ptp(points[:, :3], axis=0).any())
    steps = np.abs(np.diff(np.hstack([marks, points[:, : 3 * drives]]), axis=0)).max(1)
    travelled, first = np.cumsum([0, *steps]), int(hits.any(1).argmax())
    chosen = np.searchsorted(travelled, np.linspace(0, travelled[-1], _MOST_WAYPOINTS)).clip(0, len(points) - 1)
    deepest = space.gaps(points, space.clearance)[:, hits.any(0)].argmin(0)
    leaves = bool(not drives and travelled[first] < min(_NEAR, travelled[-1] / 2))
    blockers = tuple(sorted(map(str, set(others[hits.any(0)]))))
    return Route(
        space.name, points[np.unique([*chosen, *deepest])], blockers, load_of(scene, space.name), leaves, drives
    )
