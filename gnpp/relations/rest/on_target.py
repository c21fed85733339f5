"""`rest` on a target: at an exact pose, or for a door or a drawer, anywhere in a range of its joint."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.words import length
from gnpp.geometry.poses import difference, frame_of, inverse, motion_along, placed, poses_from
from gnpp.geometry.tolerances import GAP, LEVER, SIMULATED_SHIFT, SIMULATED_TILT, TILT
from gnpp.graph.factors import Tolerance
from gnpp.graph.residual import Residual
from gnpp.relations.at import coincide
from gnpp.relations.base import Departure, Objection, Requirements
from gnpp.relations.faces import namespace_of
from gnpp.relations.fitting import Fit
from gnpp.relations.formula import Draw, Features, Formula, SceneObject, feature
from gnpp.relations.limits import Limit
from gnpp.relations.rest import Rest
from gnpp.relations.rest.room import Room

if TYPE_CHECKING:
    from gnpp.execution.simulation.physics import Physics
    from gnpp.relations.mode import Mode
    from gnpp.relations.phase import Phase
    from gnpp.scene.world import SceneGraph

_IDENTITY = np.eye(4)


class OnTarget(Rest):
    @property
    def pose(self) -> Array | None:
        return _IDENTITY

    @property
    def area(self) -> float:
        return 0.0

    @cached_property
    def formula(self) -> Formula:
        origin = Features([feature("target", False, _IDENTITY, np.zeros(3))])
        return Formula(coincide, [origin, origin], Tolerance([GAP] * 3 + [LEVER * TILT] * 6))

    def constrain(self, keyframe: Requirements) -> None:
        if keyframe.mode.holds[self.child].relation is not self:  # Else its `pose` says it all.
            keyframe.require(self.atom)

    @cached_property
    def spread(self) -> float:
        """A target is for the origin, which a mesh may leave out."""
        return float(np.linalg.norm(self.body.shape.center)) + self.body.shape.diameter / 2 + GAP

    @cached_property
    def room(self) -> Room | None:
        return Room(self.body, is_exclusive=True)

    def departure(self, scene: SceneGraph, at: Array, moves_child: bool) -> Departure | None:
        if moves_child and self.parent in self.layout.approaches:
            return Departure(-self.layout.approaches[self.parent], prescribed=True)
        return super().departure(scene, at, moves_child)

    def limits(self, phase: Phase) -> Iterator[Limit]:
        if self.objection:
            yield Limit(np.ones(1), 0, self.objection.words)
        distance, angle = self._offset(phase.poses(self.child))
        yield Limit(distance, GAP, f"{self.child} is {{}} from {self.parent}")
        yield Limit(angle, TILT, f"{self.child} is turned {{}} from {self.parent}", "degrees")

    def simulated_fault(self, physics: Physics, mode: Mode) -> str | None:
        distance, angle = self._offset(physics.pose(self.child))
        if distance <= SIMULATED_SHIFT and angle <= SIMULATED_TILT:
            return None
        return f"{self.child} is {length(float(distance))} and {np.degrees(angle):.0f}° from {self.parent}"

    def nearest(self, poses: Mapping[str, Array], joints: Mapping[str, Array]) -> Iterator[Fit]:
        yield Fit(self.layout.nearest_on(self.parent, poses[self.child]), {})

    def _offset(self, poses: Array) -> tuple[Array, Array]:
        return difference(poses, self.layout.nearest_on(self.parent, poses))


class InRange(OnTarget):
    @property
    def pose(self) -> None:
        return None

    @property
    def area(self) -> float:
        """Nothing but an exact target comes before it."""
        _, lower, upper = self.layout.ranges[self.parent]
        return 1e-9 * (1 + upper - lower)

    @cached_property
    def formula(self) -> Formula:
        (_, lower, upper), middle = self.layout.ranges[self.parent], self.layout.targets[self.parent]
        assert self.body.joint
        axis, point = self.body.joint.axis, self.body.joint.point
        origin = placed(middle, self.body.shape.center[None])[0]
        origin = origin if point is None else point + axis * ((origin - point) @ axis)
        frame = inverse(middle) @ poses_from(frame_of(np.eye(3)[np.abs(axis).argmin()], axis), origin)
        kind, half = "rail" if point is None else "hinge", ((upper - lower) / 2, 0, 0)
        features = [Features([feature(kind, movable, frame, np.zeros(3), None, half)]) for movable in (True, False)]
        tolerance = GAP + TILT * max(LEVER, float(np.linalg.norm(frame[:3, 3])))
        return Formula(in_range, features, Tolerance(tolerance, tolerance))

    def constrain(self, keyframe: Requirements) -> None:
        keyframe.require(self.atom)

    def draw(self, draw: Draw) -> Array:
        (stop,) = self.formula.features[1].options
        frame, values = poses_from(stop.rotation, stop.position), draw.rng.uniform(-1, 1, draw.count)
        along = motion_along(np.array([0, 0, 1.0]), values * stop._parameters[0], stop.kind == "hinge")
        return frame @ along @ inverse(frame)

    @cached_property
    def objection(self) -> Objection | None:
        owner = self.layout.ranges[self.parent].body
        return (
            None if owner == self.child else Objection(f"{self.parent} is a target for {owner}, not for {self.child}")
        )

    @cached_property
    def spread(self) -> float:
        return np.inf


def in_range(body: SceneObject, stop: SceneObject) -> Residual:
    """Both are the joint's frame, with z along its axis. They coincide mid-range; the parameter is half the range."""
    offset, turn = (body.position - stop.position) @ stop.rotation, stop.rotation.T @ body.rotation
    angle, half = namespace_of(offset).arctan2(turn[1, 0], turn[0, 0]), stop._parameters[0]
    free, held, scale = (angle, offset[2], LEVER) if stop.kind == "hinge" else (offset[2], LEVER * angle, 1.0)
    inside = [scale * (free - half), scale * (-free - half), 0.5 - turn[2, 2]]
    return Residual([offset[:2], held, LEVER * turn[:2, 2]], inside, 0.3 * free / (half + 1e-3), 0.004)
