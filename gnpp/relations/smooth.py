"""A relation that its formula defines: the one function serves keyframes, whole paths and the check."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.words import listed
from gnpp.geometry.tolerances import GAP
from gnpp.kinematics.constraints import TOLERANCE, PathConstraint
from gnpp.relations.base import GroundRelation
from gnpp.relations.limits import Limit, Poses
from gnpp.relations.surfaces import frame_of_place

if TYPE_CHECKING:
    from gnpp.relations.phase import Phase
    from gnpp.scene.world import SceneGraph

# Paths are tested at points, so they keep to a third of what the check allows.
_WEIGHT = 3 * TOLERANCE / GAP


class SmoothRelation(GroundRelation):
    explains_itself = True

    def path_constraints(self, scene: SceneGraph, robot: str, at: Array) -> list[PathConstraint]:
        moved = [
            index for index, name in enumerate(self.names) if scene.carrier.get(self.layout.body_of(name)) == robot
        ]
        if self.is_relative or not moved:
            return []

        def constraint(configurations: Array) -> tuple[Array, Array]:
            whole = np.tile(at, (len(configurations), 1))
            whole[:, scene.world.columns[robot]] = configurations
            frames = self._frames(lambda name: scene.pose(name, whole))
            found, arm = _WEIGHT * self._violations(frames), scene.world.arms[robot]
            slopes = np.nan_to_num(found[..., 1:], posinf=0, neginf=0)
            jacobians = sum(
                slopes[..., 6 * index : 6 * index + 6] @ arm.twists(configurations, frames[index][:, :3, 3])
                for index in moved
            )
            return found[..., 0], np.asarray(jacobians)

        return [constraint]

    def cannot_hold(self, others: Sequence[GroundRelation]) -> str:
        return f"{listed(repr(each) for each in (self, *others) if each.explains_itself)} cannot hold"

    def shortfall(self, miss: float) -> str:
        return f"{self} is missed by {miss:.2g}"

    def limits(self, phase: Phase) -> Iterable[Limit]:
        violations = np.abs(self._violations(self._frames(phase.poses))[..., 0])
        return [Limit(violations.max(1, initial=0), GAP, f"{self} is violated by {{}}", "")]

    def _frames(self, poses: Poses) -> Sequence[Array]:
        """Each thing's poses (k, 4, 4), from those of the robots' tools and the bodies."""
        frames = (frame_of_place(self.layout, name, poses) for name in self.names)
        return np.broadcast_arrays(*(frame.reshape(-1, 4, 4) for frame in frames))

    def _violations(self, frames: Sequence[Array]) -> Array:
        """(k, rows, 1 + 6 things): each constraint's value and its slopes by `compiled`'s steps; 0 where it is met."""
        from gnpp.nlp.system import EQUAL, PREFER
        from gnpp.relations.compiled import compiled

        function = compiled(self.formula)
        columns = [
            np.hstack([own.reshape(-1, 16), np.tile(features.constants[0], (len(own), 1))])
            for own, features in zip(frames, self.formula.features)
        ]
        kinds, found = function.rows[:, 0], function(np.hstack(columns))
        return np.where(((kinds == EQUAL) | ~(found[..., 0] <= 0))[..., None], found, 0)[:, kinds != PREFER]
