"""`rest` on a body or a region: one face of the body lies on a level surface."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.words import length
from gnpp.geometry.poses import UP, placed, poses_from
from gnpp.geometry.tolerances import GAP, LEVER, TILT
from gnpp.graph.factors import Approximation, Tolerance
from gnpp.graph.residual import Residual
from gnpp.kinematics.constraints import PathConstraint, level
from gnpp.relations.base import Objection, Requirements, Touch
from gnpp.relations.faces import draw_axes, draw_spins
from gnpp.relations.fitting import Fit, nearest_axis, shifted, turned
from gnpp.relations.formula import POSITION, ROTATION, SIZE, Draw, Features, Formula, SceneObject
from gnpp.relations.limits import Limit
from gnpp.relations.rest import Rest
from gnpp.relations.rest.balance import Balanced, Level, Riding, Spanning
from gnpp.relations.rest.exact import rest_limits, simulated_rest_fault
from gnpp.relations.rest.level_faces import PLAY, contact_of, over, stances, surfaces, top_of
from gnpp.relations.rest.room import Room
from gnpp.relations.surfaces import DEPTH_PLAY, real_surfaces, stated_surface, top_in_world
from gnpp.scene.layout import Layout

if TYPE_CHECKING:
    from gnpp.execution.simulation.physics import Physics
    from gnpp.relations.mode import Mode
    from gnpp.relations.phase import Phase
    from gnpp.scene.world import SceneGraph

_CORNERS = np.array([[1.0, 1], [1, -1], [-1, 1], [-1, -1]])
_TIPPING = 6.0
"""The cost of a start on another side than the body came on, where it may roll or topple."""


class OnSurface(Rest):
    def __init__(self, layout: Layout, names: tuple[str, ...]) -> None:
        super().__init__(layout, names)
        self.region, self.below = layout.regions.get(self.parent), layout.bodies[layout.body_of(self.parent)]
        self.touch = Touch.FLAT if len(self.below.shape.pieces) == 1 else Touch.PRESSING

    @cached_property
    def formula(self) -> Formula:
        features = [stances(self.world, self.body), surfaces(self.world, self.parent, self.body)]
        return Formula(rest, features, self._approximation or self._tolerance(features[0]))

    def constrain(self, keyframe: Requirements) -> None:
        mode, bodies = keyframe.mode, self.layout.bodies
        if (hold := mode.holds.get(self.below.name)) and not hold.relation.by_gravity and not self.below.joint:
            keyframe.require(Level.of(self.below.name))
        if self.child in mode.unmoved:
            if not self.below.joint:
                keyframe.require(Riding.of(self.child))
            return
        spanned = mode.spanned(self.child)
        keyframe.require(Spanning.of(self.child, *spanned) if spanned else self.atom)
        while (hold and hold.relation.by_gravity) and not self.region and keyframe.is_free(self.child):
            if hold.parent in bodies and bodies[hold.parent].movable:
                keyframe.require(Balanced.of(self.child, hold.parent))
            hold = mode.holds.get(hold.parent)

    def draw(self, draw: Draw) -> Array:
        bodies, supports = self.formula.features
        count, rng, rows = draw.count, draw.rng, np.arange(draw.count)
        areas = np.array([option.size[:2].prod() for option in supports.options])
        odds = np.append(len(bodies.options), np.ones(len(bodies.options) - 1))
        tops, own = (
            options.constants[rng.choice(len(weights), count, p=weights / weights.sum())]
            for options, weights in ((supports, areas), (bodies, odds))
        )
        support, body = supports.options[0], bodies.options[0]
        top, extent = tops[:, ROTATION].reshape(-1, 3, 3), tops[:, SIZE] / 2
        if support.kind != "region":
            axis = np.abs(draw.up).argmax(1)
            normal, side = np.eye(3)[axis] * np.sign(draw.up[rows, axis])[:, None], np.eye(3)[(axis + 1) % 3]
            top = np.stack([side, np.cross(normal, side), normal], axis=-1)
            extent = np.abs(top.mT) @ support.size / 2
        roomy = np.sort(support.size)[1] > 4 * body.size.max()
        turn = draw_spins(count, rng, square=0.3 if roomy else 0.9)
        if body.kind != "stance":
            turn = turn @ draw_axes(count, rng).mT
        half = np.matvec(np.abs(turn), own[:, SIZE] / 2)
        room = np.maximum(extent - half - 0.004, 0) * (not support.movable)
        offset = rng.uniform(-1, 1, (count, 3)) * room
        if draw.near is not None:
            near = np.clip(np.vecmat(draw.near - tops[:, POSITION], top), -room, room)
            offset = np.where(rng.random((count, 1)) < 0.6, near, offset)
        offset[:, 2] = extent[:, 2] + half[:, 2]
        rotations = top @ turn @ own[:, ROTATION].reshape(-1, 3, 3).mT
        return poses_from(
            rotations, tops[:, POSITION] + np.matvec(top, offset) - np.matvec(rotations, own[:, POSITION])
        )

    def start_costs(self, poses: Array, up: Array) -> Array | float:
        if self.body.shape.kind == "box":
            return 0.0
        return _TIPPING * ((poses[..., :3, :3] @ self.body.pose[2, :3] * up).sum(-1) < 0.9)

    @cached_property
    def objection(self) -> Objection | None:
        below, shape, cannot = self.below, self.body.shape, f"{self.child} cannot rest on {self.parent}"
        if below.is_zone or below.shape.kind == "points":
            what = "a zone is empty space" if below.is_zone else "a point cloud is only an obstacle"
            return Objection(f"{cannot}: {what}", Approximation("only solid bodies give support", True))
        if below is self.body:
            return Objection(f"{self.child} cannot rest on itself")
        if self.body.joint:
            advice = f"give {self.child} a target for each place where it may stop"
            return Objection(f"{cannot}: it is on a joint", Approximation(advice, True))
        if below.movable and not self.region:
            return None
        if not below.movable and not real_surfaces(self.layout, self.parent):
            level_only = Approximation("gnpp sets bodies down only on level faces that are 4 mm wide or more", True)
            return Objection(f"{cannot}: {self._why_no_surface()}", level_only)
        if shape.kind == "mesh" or (excess := shape.size.min() - self._sides.min()) <= 2 * GAP:
            return None
        words = f"{cannot}: {self.child} is too large for {self.parent}, by {length(excess)}"
        return Objection(words, None if self.region else self._no_overhang, if_alone=True)

    @cached_property
    def spread(self) -> float:
        """A region over a mesh may lie at any of its heights."""
        heights = self.below.shape.diameter if self.region and self.below.shape.kind != "box" else 0.0
        return self.body.shape.diameter + heights + GAP

    @cached_property
    def room(self) -> Room | None:
        if self.objection:
            return Room(self.body)
        floor, shape = surfaces(self.world, self.parent, self.body).options[0], self.below.shape
        if floor.kind != "region" or floor.movable:
            return Room(self.body)
        is_bounded = shape.kind == "box" and (self.region or not (self.below.movable or self._may_overhang))
        return Room(self.body, floor, self._sides if is_bounded else None)

    @property
    def area(self) -> float:
        return float(self.region.size.prod()) if self.region else np.inf

    def path_constraints(self, scene: SceneGraph, robot: str, at: Array) -> list[PathConstraint]:
        """A load with something resting on it stays level."""
        is_carried = scene.carrier[self.below.name] == robot
        return [level(scene.world.arms[robot], scene.pose(robot, at)[2, :3])] if is_carried else []

    def shortfall(self, miss: float) -> str:
        return f"{self.child} is too large for {self.parent}, by {length(2 * miss)}"

    def limits(self, phase: Phase) -> Iterator[Limit]:
        if self.below.is_zone:
            yield Limit(np.ones(1), 0, f"{self.child} cannot rest on {self.parent}: a zone is empty space")
        supports, load = phase.mode.spanned(self.child), phase.mode.borne_by(self.child)
        yield from rest_limits(self.layout, phase.poses, self.child, supports or [self.parent], load, phase.as_stated)

    def simulated_fault(self, physics: Physics, mode: Mode) -> str | None:
        return simulated_rest_fault(physics, self.body, self.parent, bool(mode.spanned(self.child)))

    def nearest(self, poses: Mapping[str, Array], joints: Mapping[str, Array]) -> Iterator[Fit]:
        shape, pose = self.body.shape, poses[self.child]
        levelled = [turned(shape, pose, nearest_axis(pose, UP), UP)]
        if shape.kind == "cylinder" and abs(pose[2, 2]) < 0.5:
            levelled.append(turned(shape, pose, pose[:3, 2], pose[:3, 2] * [1, 1, 0]))
        levelled += [pose] * (shape.kind != "box")
        return (Fit(found, {}) for each in levelled for found in self._set_down(each, poses[self.below.name]))

    def _set_down(self, pose: Array, under: Array) -> Iterator[Array]:
        """On the support's top: shifted until that alone bears it; or else where it is, as across several."""
        shape, movable = self.body.shape, self.below.movable and not self.region
        centre, axes, half = top_in_world(self.layout, self.parent, under)
        points, room = placed(pose, shape.vertices), half - shape.radius * (not movable)
        across = ((placed(pose, shape.centroid[None]) if movable else points) - centre) @ axes
        inward = np.maximum(-room - across.min(0), 0) - np.maximum(across.max(0) - room, 0)
        down = UP * (centre[2] - points[:, 2].min() + shape.radius)
        yield shifted(pose, down + axes @ inward)
        outline = (points - centre) @ axes
        if (outline.min(0) < half + shape.radius).all() and (outline.max(0) > -half - shape.radius).all():
            yield shifted(pose, down)

    @cached_property
    def _sides(self) -> Array:
        return 2 * stated_surface(self.layout, self.parent).half

    @property
    def _may_overhang(self) -> bool:
        """Whether the body is too large for a fixed support in some of its poses."""
        return not self.region and not self.below.movable and self.body.shape.diameter > self._sides.min()

    @property
    def _no_overhang(self) -> Approximation:
        return Approximation(f"gnpp lets no body overhang {self.parent}, which is fixed", True)

    @property
    def _approximation(self) -> Approximation | None:
        """Of the support."""
        if self.below.shape.kind != "box":
            return Approximation(f"only rectangles within the level faces of {self.below.name} are used")
        if self.region and not any(
            np.allclose(2 * s.half, self._sides) for s in real_surfaces(self.layout, self.parent)
        ):
            return Approximation(f"only the part of {self.parent} that lies on {self.below.name} is used")
        return self._no_overhang._replace(is_unsupported=False) if self._may_overhang else None

    def _tolerance(self, stances: Features) -> Tolerance | Approximation:
        """On a box. Both may lean a little, and a load may counterbalance a body that overhangs."""
        below, shape, radius = self.below, self.body.shape, self.body.shape.diameter / 2
        leaning = TILT if below.movable else float(np.arccos(min(np.abs(below.pose[2, :3]).max(), 1)))
        height = GAP + (TILT + leaning) * radius + leaning * below.shape.diameter / 2
        outward = radius + GAP if below.movable and not self.region else GAP
        if shape.kind == "box":
            return Tolerance([LEVER * (TILT + leaning)] * 2 + [height], outward)
        as_box = Approximation(f"{self.child} stands as the box around it would, in a few of its stable poses")
        if shape.kind != "cylinder" or len(stances.options) < 2:
            return as_box
        # However a cylinder lies, its centre is from the surface and the edges by half its least side or more.
        lying = radius - shape.size.min() / 2
        return Tolerance([LEVER] * 2 + [height + lying], outward + lying, as_box)

    def _why_no_surface(self) -> str:
        name, tilt = self.below.name, np.degrees(np.arccos(min(np.abs(self.below.pose[2, :3]).max(), 1)))
        if tilt > 0.5:
            return f"{name} is tilted by {tilt:.1f} degrees"
        if self.region and self.region.depth is not None:
            return f"{name} has no level surface within {length(DEPTH_PLAY)} of its `depth`"
        return "it has no level surface"


def rest(body: SceneObject, support: SceneObject) -> Residual:
    """A movable support must be under the centre of mass; any other, under the whole footprint."""
    normal, sides, extent = top_of(support)
    contact, half, edges = contact_of(body, support)
    if support.movable:
        across = sides @ (body.centroid - support.position)
        return Residual(contact, [over(across, extent[1:]), 0.5 - normal[2]], 60 * across, slack=0.004)
    across = sides @ (body.position - support.position)
    corners = across + (_CORNERS * half) @ edges @ sides.T
    inside = [corners - extent[1:] - PLAY, -corners - extent[1:] - PLAY]
    # A region on a movable body must stay on top. Only small supports pull a body to their centre.
    return Residual(contact, [inside, 0.5 - normal[2]], 0.04 * across / extent[1:] ** 2, slack=0.006)
