"""The test for each relation, over a run of samples in which no body changes its parent."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from gnpp.base.arrays import Array
from gnpp.checking.breach import Breach, Limit, first_breach
from gnpp.checking.holding import attach_limits, grasp_limits
from gnpp.checking.resting import rest_limits
from gnpp.geometry.contact import GAP, TILT
from gnpp.geometry.poses import inverse
from gnpp.logic.facts import Atom
from gnpp.relations import ATTACH, GRASP, REST
from gnpp.relations.arms import is_at, is_outside
from gnpp.relations.signatures import OwnRelations
from gnpp.scene.world import SceneGraph


class Phase:
    """`configurations` (k, n) of one `scene`."""

    def __init__(self, scene: SceneGraph, configurations: Array) -> None:
        self.scene, self.configurations = scene, configurations
        self.layout = scene.world.layout
        changes = (configurations != configurations[0]).any(0)
        self.moving = [name for name, columns in scene.world.columns.items() if changes[columns].any()]
        self._poses: dict[str, Array] = {}

    def moves(self, name: str) -> bool:
        return self.scene.carrier.get(self.layout.body_of(name)) in self.moving

    def poses(self, thing: str) -> Array:
        """(k, 4, 4), or (1, 4, 4) for a thing that stands still."""
        if thing not in self._poses:
            parent, pose = self.scene.placements.get(thing, (None, None))
            if pose is None:
                self._poses[thing] = self.scene.pose(thing, self.configurations[: None if self.moves(thing) else 1])
            else:
                self._poses[thing] = self.poses(parent) @ pose if parent else pose[None]
        return self._poses[thing]

    def breach(
        self,
        relation: Atom,
        loads: Mapping[str, Sequence[str]],
        own: OwnRelations,
        supports: Mapping[str, Sequence[str]] = {},
    ) -> Breach | None:
        """`loads` gives each body with all that it carries, and `supports` all that it rests on."""
        bodies, world = self.layout.bodies, self.scene.world
        match relation:
            case (REST.name, name, support):
                return first_breach(
                    rest_limits(self.layout, self.poses, name, supports.get(name, [support]), loads[name])
                )
            case (ATTACH.name, tool, name):
                return first_breach(attach_limits(bodies[tool], bodies[name], self._relative(tool, name)))
            case (GRASP.name, robot, name):
                joints = self.configurations[:, world.columns[robot]]
                return first_breach(grasp_limits(world.arms[robot], joints, bodies[name], self._relative(robot, name)))
            case (name, robot, zone) if is_outside(own.get(name)):
                inside = self.scene.first_contact(self.configurations, self.scene.pairs_with_zone(robot, zone), -GAP)
                return Breach(inside.sample, f"{robot} is in {zone}") if inside else None
            case (name, robot, target) if is_at(own.get(name)) and target in self.layout.postures:
                owner, wanted = self.layout.postures[target]
                joints = self.configurations[:, world.columns[robot]][:, self.layout.robots[robot].arm]
                off = np.abs(joints - wanted).max(1) if owner == robot else np.full(1, np.pi)
                return first_breach([Limit(off, TILT, f"a joint of {robot} is {{}} from {target}", "degrees")])
            case (name, *_) if name in own:
                from gnpp.checking.own_relations import residual_limit  # It imports JAX.

                return first_breach([residual_limit(world, self.poses, own[name], relation)])
        return None

    def _relative(self, parent: str, child: str) -> Array:
        return inverse(self.poses(parent)[0]) @ self.poses(child)[0]
