"""(attach tool body): the tool's tip is on the body's surface, as a magnet would be."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from gnpp.base.arrays import Array
from gnpp.geometry.poses import UP, inverse, placed, poses_from
from gnpp.geometry.tolerances import GAP
from gnpp.graph.factors import Approximation, Tolerance
from gnpp.graph.residual import Residual
from gnpp.relations.base import Departure, GroundRelation
from gnpp.relations.faces import axes_from, draw_face_contacts, namespace_of
from gnpp.relations.fitting import Fit, touching
from gnpp.relations.formula import Draw, Formula, SceneObject, whole
from gnpp.relations.limits import Limit

if TYPE_CHECKING:
    from gnpp.execution.simulation.physics import Physics
    from gnpp.relations.mode import Mode
    from gnpp.relations.phase import Phase
    from gnpp.scene.world import SceneGraph

# With this much air, a flat tip can tilt a little before its edge digs in.
_AIR = 0.0005


class Attach(GroundRelation):
    name, signature, carries, is_relative = "attach", ("movable body with a tip", "movable body"), (0, 1), True

    @cached_property
    def formula(self) -> Formula:
        is_box = self.layout.bodies[self.child].shape.kind == "box"
        as_box = Approximation(f"{self.parent} is attached to the box around {self.child}")
        features = [whole(self.world, name) for name in self.names]
        return Formula(attach, features, Tolerance(GAP + _AIR, GAP) if is_box else as_box)

    def draw(self, draw: Draw) -> Array:
        (tool,), (body,) = (features.options for features in self.formula.features)
        offset = (tool.tip - tool.position) / tool.size
        axis = int(np.abs(offset).argmax())
        outward, side = np.eye(3)[axis] * np.copysign(1, offset[axis]), np.eye(3)[(axis + 1) % 3]
        tip = poses_from(np.column_stack([side, np.cross(outward, side), outward])[None], tool.tip + _AIR * outward)
        return tip @ inverse(draw_face_contacts(body.position, body.size, draw.count, draw.rng))

    def departure(self, scene: SceneGraph, at: Array, moves_child: bool) -> Departure:
        """Upwards, and along the normal of the face that the tip touches."""
        pose, shape = scene.pose(self.child, at), self.layout.bodies[self.child].shape
        local = self._tip_in(inverse(pose) @ scene.pose(self.parent, at)) - shape.center
        face = (np.abs(local) - shape.size / 2).argmax()
        direction = UP + (-1.2 if moves_child else 1.2) * np.sign(local[face]) * pose[:3, face]
        return Departure(direction / np.linalg.norm(direction))

    @property
    def detour(self) -> str:
        return f"carried with {self.parent}"

    def limits(self, phase: Phase) -> Iterator[Limit]:
        from gnpp.geometry.nearest import nearest_surface

        tip = self._tip_in(phase.relative(self.child, self.parent))
        distance, _ = nearest_surface(self.layout.bodies[self.child].shape, tip)
        words = f"the tip of {self.parent} is {{}} from the surface of {self.child}"
        yield Limit(np.array([abs(distance)]), GAP, words)

    def simulated_fault(self, physics: Physics, mode: Mode) -> str | None:
        return physics.bond_fault(self.parent, self.child)

    def nearest(self, poses: Mapping[str, Array], joints: Mapping[str, Array]) -> Iterator[Fit]:
        yield Fit(
            touching(self.layout.bodies[self.child].shape, poses[self.child], self._tip_in(poses[self.parent])), {}
        )

    def _tip_in(self, pose: Array) -> Array:
        """Where the tip is, with the tool at `pose`."""
        tip = self.layout.bodies[self.parent].tip
        assert tip is not None
        return placed(pose, tip[None])[0]


def attach(tool: SceneObject, body: SceneObject) -> Residual:
    jnp = namespace_of(body.position)
    point = (tool.tip - body.position) @ body.rotation
    axes = axes_from(jnp.abs(point) - body.size / 2 + body.size.max())
    outward = tool.rotation @ axes_from((tool.tip - tool.position) @ tool.rotation / tool.size)[0]
    point, half, outward = axes @ point, axes @ body.size / 2, axes @ (outward @ body.rotation)
    on_face = jnp.abs(point[0]) - half[0] - _AIR
    return Residual(on_face, [point[1:] - half[1:], -point[1:] - half[1:]], [20 * point[1:], 3 * outward[1:]], 0.006)
