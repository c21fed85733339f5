"""A run of samples in which no body changes its parent: what the tests of relations look at."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from gnpp.base.arrays import Array
from gnpp.geometry.poses import inverse
from gnpp.relations.mode import Mode

if TYPE_CHECKING:
    from gnpp.scene.world import Placement, SceneGraph


class Phase:
    """The `mode` holds at all `configurations` (k, n), by default the start. Bodies without one of the `placements`
    stand where the scene has them. `as_stated` takes the scene's word for where a surface is.
    """

    def __init__(
        self,
        mode: Mode,
        placements: Mapping[str, Placement] = {},
        configurations: Array | None = None,
        as_stated: bool = False,
    ) -> None:
        self.mode, self.layout, self.as_stated, self._placements = mode, mode.layout, as_stated, placements
        start = np.concatenate([robot.start for robot in self.layout.robots.values()])
        self.configurations = start[None] if configurations is None else configurations
        self._poses: dict[str, Array] = {}

    @cached_property
    def scene(self) -> SceneGraph:
        """It needs compiled code, which a test of resting bodies does not."""
        from gnpp.scene.world import World

        return World.of(self.layout).scene_graph(self._placements)

    @cached_property
    def moving(self) -> list[str]:
        changes = (self.configurations != self.configurations[0]).any(0)
        return [name for name, columns in self.scene.world.columns.items() if changes[columns].any()]

    def moves(self, name: str) -> bool:
        return self.scene.carrier.get(self.layout.body_of(name)) in self.moving

    def joints(self, robot: str) -> Array:
        return self.configurations[:, self.scene.world.columns[robot]]

    def poses(self, thing: str) -> Array:
        """(k, 4, 4), or (1, 4, 4) for a thing that stands still."""
        if thing not in self._poses:
            if thing in self.layout.robots:
                self._poses[thing] = self.scene.pose(thing, self.configurations[: None if self.moves(thing) else 1])
            else:
                parent, pose = self._placements.get(thing) or (None, self.layout.bodies[thing].pose)
                self._poses[thing] = self.poses(parent) @ pose if parent else pose[None]
        return self._poses[thing]

    def relative(self, parent: str, child: str) -> Array:
        return inverse(self.poses(parent)[0]) @ self.poses(child)[0]
