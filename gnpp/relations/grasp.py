"""(grasp robot body): the jaws or the cup hold the body.

A box may be held anywhere: jaws close along one of its axes, or a cup sits square on one of its faces. On any other
body, or if grasps are given or the jaws are lopsided, the tool is at one of a list of grasps.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.words import length
from gnpp.geometry.poses import difference, from_rows, inverse
from gnpp.geometry.tolerances import GAP, JAW_TILT, LEVER, PENETRATION
from gnpp.graph.factors import Approximation, Tolerance
from gnpp.graph.residual import Residual
from gnpp.relations.base import Departure, GroundRelation, Objection, Touch
from gnpp.relations.faces import axes_from, namespace_of
from gnpp.relations.fitting import Fit
from gnpp.relations.formula import Draw, Features, Formula, SceneObject, feature, whole
from gnpp.relations.grasps import grasps_of, is_free
from gnpp.relations.grasps.given import SHIFT, given_grasps
from gnpp.relations.grasps.opening import grasp_scores, jaw_table
from gnpp.relations.grasps.pads import pad_table
from gnpp.relations.limits import Limit

if TYPE_CHECKING:
    from gnpp.execution.simulation.physics import Physics
    from gnpp.kinematics.arm import Arm
    from gnpp.relations.mode import Mode
    from gnpp.relations.phase import Phase
    from gnpp.scene.layout import Body
    from gnpp.scene.world import SceneGraph

_LEAST_DEPTH, _BARELY = 0.006, 0.0005
_WORSE = 0.012
"""A listed grasp with this much more lever than the best is drawn half as often."""
_SWIVEL = np.pi / 8
_TILT, _TILT_WITH_FEW_JOINTS = 0.001, 0.012
"""How far a listed grasp may turn in any direction. An arm of under six joints cannot meet a pose exactly."""
_NO_SINKING = Approximation("fingers do not sink into a body, though the check lets them")


class Grasping(GroundRelation):
    name, signature, carries = "grasp", ("robot", "movable body"), (0, 1)
    is_relative, grips, touch = True, True, Touch.FINGERS

    @property
    def arm(self) -> Arm:
        return self.world.arms[self.parent]

    @property
    def body(self) -> Body:
        return self.layout.bodies[self.child]

    @property
    def _may_sink(self) -> bool:
        return frozenset(self.names) in self.layout.may_touch

    @cached_property
    def formula(self) -> Formula:
        arm, body, hand = self.arm, self.body, whole(self.world, self.parent)
        sampled = Approximation(f"the grasps of {self.child} are samples")
        # Where the surface offers no grasp, the bounding box is still worth a try.
        if is_free(arm, body) or not (grasps := grasps_of(arm, body)):
            hand = Features([replace(hand.options[0], _parameters=(arm.tip_length if arm.robot.fingers else 0, 0, 0))])
            tolerance = _tolerance_on_box(arm) if is_free(arm, body) else sampled
            return Formula(on_box, [hand, whole(self.world, self.child)], _NO_SINKING if self._may_sink else tolerance)
        tilt = _TILT if arm.robot.arm.stop - arm.robot.arm.start >= 6 else _TILT_WITH_FEW_JOINTS
        least, table = min(grasp.lever for grasp in grasps), jaw_table(arm, body)
        options = [
            feature("grasp", True, own.tool, np.zeros(3), own.pivot, (own.swivel, tilt, (own.lever - least) / _WORSE))
            for own in grasps
        ]
        listed = Features(options, lambda own, tool: grasp_scores(table, inverse(own) @ tool))
        are_all = len(grasps) == len(body.grasps)
        return Formula(at_listed, [hand, listed], Tolerance(GAP + SHIFT, LEVER * JAW_TILT) if are_all else sampled)

    def draw(self, draw: Draw) -> Array:
        """Listed grasps. On a box, some are turned a little about the axis that the relation leaves free."""
        if not (grasps := grasps_of(self.arm, self.body)):
            return super().draw(draw)
        rng, swivel = draw.rng, _SWIVEL * is_free(self.arm, self.body)
        tools, levers = np.array([grasp.tool for grasp in grasps]), np.array([grasp.lever for grasp in grasps])
        weights = 1 / (1 + 30 * levers) if swivel else 1 / (1 + ((levers - levers.min()) / _WORSE) ** 3)
        turns = rng.uniform(-1, 1, (draw.count, 1)) * swivel * (rng.random((draw.count, 1)) < 0.4)
        axis = self.arm.jaw_axis if self.arm.robot.fingers else np.array([0, 0, 2.0])
        swivels = from_rows(np.hstack([np.zeros((draw.count, 3)), np.tan(turns / 2) * axis, np.ones((draw.count, 1))]))
        return inverse(rng.choice(tools, draw.count, p=weights / weights.sum()) @ swivels)

    @cached_property
    def objection(self) -> Objection | None:
        arm, shape, cannot = self.arm, self.body.shape, f"{self.parent} cannot grasp {self.child}"
        if self.body.grasps:
            if grasps_of(arm, self.body):
                return None
            faults = (f"at number {number}, {why}" for number, why in enumerate(given_grasps(arm, self.body)[:3], 1))
            words = f"{self.parent} can make none of the `grasps` of {self.child}: {'; '.join(faults)}"
            return Objection(words, Approximation("gnpp makes such grasps only as they are given", True))
        if not arm.robot.fingers or shape.kind == "mesh" or (excess := shape.size.min() - arm.widest) <= 1e-4:
            return None
        words = f"{cannot}: it is {length(excess)} wider than the jaws open"
        if shape.kind != "box":
            return Objection(words, Approximation(f"{self.child} is gripped only across its full width"))
        if excess <= 2 * PENETRATION + GAP or self._may_sink:
            return Objection(words, _NO_SINKING)
        return Objection(words)

    @cached_property
    def spread(self) -> float:
        shape = self.body.shape
        if self.body.grasps:
            points = np.array([given.pose[:3, 3] for given in self.body.grasps])
            return GAP + float(np.linalg.norm((np.abs(points - shape.center) - shape.size / 2).clip(0), axis=1).max())
        if not self.arm.robot.fingers:
            return GAP
        # Lopsided jaws hold a body beside their tool point.
        return float(np.linalg.norm(pad_table(self.arm).centre(self.arm.jaw_table[1]), axis=1).max())

    def departure(self, scene: SceneGraph, at: Array, moves_child: bool) -> Departure | None:
        if self.body.grasps and not moves_child:
            pose = scene.pose(self.child, at)
            tool = inverse(pose) @ scene.pose(self.parent, at)
            grasp = min(grasps_of(self.arm, self.body), key=lambda each: sum(difference(each.tool, tool)))
            if grasp.way_in is not None:
                return Departure(-pose[:3, :3] @ grasp.way_in, prescribed=True)
        return super().departure(scene, at, moves_child)

    def cannot_hold(self, others: Sequence[GroundRelation]) -> str:
        return f"{self.parent} cannot grasp {self.child}"

    def limits(self, phase: Phase) -> Iterator[Limit]:
        from gnpp.relations.grasps.exact import grasp_limits

        return grasp_limits(self.arm, phase.joints(self.parent), self.body, phase.relative(self.parent, self.child))

    def simulated_fault(self, physics: Physics, mode: Mode) -> str | None:
        if not self.is_visible:
            return physics.bond_fault(self.parent, self.child)
        gap = physics.finger_gap(self.parent, self.child)
        return f"a finger of {self.parent} is {length(gap)} from {self.child}" if gap > GAP else None

    @property
    def is_visible(self) -> bool:
        return bool(self.layout.robots[self.parent].fingers)

    def nearest(self, poses: Mapping[str, Array], joints: Mapping[str, Array]) -> Iterator[Fit]:
        from gnpp.relations.grasps.observed import nearest_grasps

        return nearest_grasps(self.arm, joints[self.parent], self.body, poses[self.child])


def on_box(robot: SceneObject, body: SceneObject) -> Residual:
    """The robot's parameter is how far its fingers pass the tool point."""
    jnp = namespace_of(body.position)
    point = (robot.position - body.position) @ body.rotation
    approach = robot.rotation[:, 2] @ body.rotation
    square = approach if robot.kind == "cup" else robot.jaw_axis @ body.rotation
    axes = axes_from(square)
    point, approach, square, half = axes @ point, axes @ approach, axes @ square, axes @ body.size / 2
    # Fingers that reach far past the tool point can take a thin plate off a table only if it is barely inside.
    spare = jnp.maximum(2 * half[1:] - robot._parameters[0] - 2 * _BARELY, _BARELY)
    room = half[1:] - jnp.minimum(jnp.minimum(_LEAST_DEPTH, half[1:] / 2), spare)
    inside = [point[1:] - room, -point[1:] - room]
    if robot.kind == "cup":
        on_face = point[0] + jnp.sign(square[0]) * half[0]
        return Residual([LEVER * square[1:], on_face], inside, 30 * point[1:])
    too_wide = 2 * half[0] - robot.opening
    prefer = [20 * point[1:] / jnp.maximum(1, 20 * half[1:]), 0.6 * approach[1] * approach[2]]
    return Residual([LEVER * square[1:], point[0]], [inside, too_wide], prefer, slack=0.006)


def _tolerance_on_box(arm: Arm) -> Tolerance:
    askew = [LEVER * JAW_TILT] * 2
    if not arm.robot.fingers:
        return Tolerance([*askew, GAP], _LEAST_DEPTH + GAP)
    # One finger may sink in while the other stands off, and a finger that is askew touches away from the tool point.
    return Tolerance([*askew, PENETRATION + GAP], [_LEAST_DEPTH] * 4 + [2 * PENETRATION + GAP])


def at_listed(robot: SceneObject, grasp: SceneObject) -> Residual:
    """The grasp's parameters are how far the hand may swivel and tilt about its `centroid`, and its cost."""
    jnp = namespace_of(grasp.position)
    swivel, tilt, cost = grasp._parameters
    pivot = robot.position + robot.rotation @ ((grasp.centroid - grasp.position) @ grasp.rotation)
    turn = jnp.cross(robot.rotation.T, grasp.rotation.T).sum(0) / 2 @ robot.rotation
    flipped = (1 - (robot.rotation * grasp.rotation).sum()).clip(0)  # A half turn has no sine.
    axis = np.array([0, 0, 1.0]) if robot.kind == "cup" else robot.jaw_axis @ robot.rotation
    about = turn @ axis
    angles, most = jnp.append(turn - about * axis, about), jnp.array([tilt, tilt, tilt, jnp.sin(swivel) + tilt])
    within = [LEVER * (angles - most), LEVER * (-angles - most), LEVER * flipped]
    return Residual(pivot - grasp.centroid, within, [10 * angles[:3], (robot.kind != "cup") * 3 * about, cost])
