"""Following waypoints that an engine has planned itself. Only the jaws and the timing are ours."""

from collections.abc import Collection, Mapping

import numpy as np

from gnpp.base.arrays import Array
from gnpp.geometry.tolerances import GAP
from gnpp.motion.coordination.coordinator import Coordinator
from gnpp.motion.coordination.postures import nearest_turn
from gnpp.motion.spline import curve, lengths, on_polyline, parameters

_SPACING = 0.05
"""Waypoints lie at most this far apart, so that the spline cuts no corner by much."""


def follow(
    coordinator: Coordinator, guides: Mapping[str, Array], goals: Mapping[str, Array], pinned: Collection[str]
) -> None:
    """Move robots in step along guides of equal length; one that has a goal ends exactly there.

    A robot that has had to make way goes back to the beginning of its guide first.
    """
    world = coordinator.world
    rows = np.tile(coordinator.at, (max(2, *map(len, guides.values())), 1))
    ready = list(pinned)
    for name, guide in guides.items():
        space, here, own = coordinator.space(name), coordinator.position(name), rows[:, world.columns[name]]
        own[:, space.free] = (guide + nearest_turn(space.robot, guide[0], here) - guide[0])[:, space.free]
        if np.linalg.norm((own[0] - here) * space.metric) > _SPACING:
            coordinator.run.counts["guides_rejoined"] += 1
            coordinator.go(name, own[:1], ready)
        coordinator.finish_retreats([name])
        ready.append(name)
        own[0], own[-1] = coordinator.position(name), goals.get(name, own[-1])
        if space.robot.fingers:
            own[:, -1] = np.interp(np.linspace(0, 1, len(own)), [0.3, 0.7], own[[0, -1], -1])

    metric = np.concatenate([coordinator.space(name).metric * (name in guides) for name in world.arms])
    rows = _refined(rows, metric)
    points = curve(rows, parameters(rows, metric, 0.01))
    for name in guides:
        coordinator.make_way(name, points[:, world.columns[name]], ready)
    points = np.where(metric > 0, points, coordinator.at)
    for name in guides:
        space = coordinator.space(name)
        if contact := coordinator.scene.first_contact(points, space.pairs, -GAP):
            raise coordinator.failure(name, "{} hits {} on the given path".format(*space.things(contact.pair)))
        if not space.obeys(points[:, space.columns]).all():
            raise coordinator.failure(name, "the given path breaks a relation")
    coordinator.move({name: rows[:, world.columns[name]] for name in guides})


def _refined(rows: Array, metric: Array) -> Array:
    """The same polyline without repeated points, and with more on its long edges."""
    edges = np.diff(lengths(rows, metric))
    counts = np.ceil(edges / _SPACING - 1e-6).astype(int)
    at = [index + step / count for index, count in enumerate(counts) for step in range(count)]
    return on_polyline(rows, np.array([*(at or [0]), len(rows) - 1.0]))
