"""The dense collision test."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gnpp.base.arrays import Array, Indices
from gnpp.geometry.tolerances import PENETRATION
from gnpp.scene.world import SceneGraph

JOINT_STEP = 0.01
BATCH = 20_000


class Overlap(NamedTuple):
    """`row` is that of the configuration at which, or on the way to which, it happens."""

    row: int
    message: str
    things: tuple[str, ...]


def steps_between(configurations: Array) -> Array:
    return 1 + np.floor(np.abs(np.diff(configurations, axis=0)).max(1) / JOINT_STEP)


def overlap_at(scene: SceneGraph, configuration: Array, pairs: Indices) -> Overlap | None:
    contact = scene.first_contact(configuration[None], pairs, -PENETRATION)
    return contact and _described(scene, 0, pairs[contact.pair], contact.distance)


def first_overlap(scene: SceneGraph, configurations: Array, pairs: Indices) -> Overlap | None:
    """On the straight lines between `configurations`, after the first one, in steps of less than JOINT_STEP."""
    steps = steps_between(configurations).astype(int)
    ends = np.cumsum(steps)
    for first in range(0, steps.sum(), BATCH):
        count = np.arange(first, min(first + BATCH, ends[-1])) + 1
        line = np.searchsorted(ends, count)
        share = 1 - (ends[line] - count) / steps[line]
        dense = configurations[line] + share[:, None] * (configurations[line + 1] - configurations[line])
        if contact := scene.first_contact(dense, pairs, -PENETRATION):
            return _described(scene, int(line[contact.sample]) + 1, pairs[contact.pair], contact.distance)
    return None


def _described(scene: SceneGraph, row: int, pair: Indices, distance: float) -> Overlap:
    owners, parts = [scene.owners[node] for node in pair[::2]], []
    for owner, node in zip(owners, pair[::2]):
        robot = scene.world.layout.robots.get(owner)
        parts.append(f"{owner} ({robot.links[node - scene.first_node[owner]].name})" if robot else owner)
    return Overlap(row, f"{parts[0]} and {parts[1]} overlap by {-distance * 1000:.1f} mm", tuple(dict.fromkeys(owners)))
