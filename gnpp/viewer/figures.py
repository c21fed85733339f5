"""What there is to draw in a scene. The page, the pictures and the window all work from these figures."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from gnpp.base.arrays import Array
from gnpp.geometry.poses import placed, pose_at
from gnpp.geometry.shapes import CORNER_SIGNS, Convex
from gnpp.kinematics.robot import Robot, Visual
from gnpp.relations.surfaces import region_frame
from gnpp.scene.layout import Body, Layout, Region
from gnpp.viewer.meshes import Mesh, box_mesh, frame_mesh, joined, mesh_of, pieces_mesh

PALETTE = ("#2f6fed", "#e07a0b", "#129a6b", "#a14fd8", "#0b94b3", "#d6459a", "#7b8a12", "#8a5a3c")
_REGION = (0.16, 0.74, 0.62)
_REGION_FILL = (0.62, 0.86, 0.8)
_AXES = ((0.9, 0.25, 0.25), (0.25, 0.75, 0.3), (0.25, 0.45, 0.95))
_RED = np.array([1, 0.18, 0.37])
_CELLS = 5


class Part(NamedTuple):
    """A mesh at `pose` in the frame of a robot's link, or of a body (link 0). Equal things share their meshes."""

    mesh: Mesh
    pose: Array
    link: int = 0


@dataclass(frozen=True, eq=False)
class Figure:
    """`frame` names the robot or body that carries the parts; a target stands in the world and has none.

    `pieces` are the convex pieces of a body that has several.
    """

    name: str
    kind: Literal["robot", "fixed", "movable", "region", "target"]
    frame: str | None
    parts: list[Part]
    pieces: tuple[Convex, ...] = ()

    @cached_property
    def boxes(self) -> list[tuple[int, Array]]:
        """For each part, its link and the matrix that takes the cube ±1 to its bounding box there."""
        return [(link, pose @ _box_around(mesh.vertices)) for mesh, pose, link in self.parts]

    @cached_property
    def screens(self) -> list[tuple[int, Array]]:
        """Such boxes for what it may hide. One can look into a cabinet, so each cluster of pieces has one."""
        if not self.pieces:
            return [(link, box) for link, box in self.boxes if np.linalg.det(box)]
        cells = (self._centres - self._centres.min(axis=0)) // (np.ptp(self._centres, axis=0).max() / _CELLS + 1e-6)
        clusters: dict[tuple[float, ...], list[Array]] = {}
        for cell, piece in zip(cells, self.pieces):
            clusters.setdefault(tuple(cell), []).append(piece.vertices)
        return [(0, _box_around(np.concatenate(own), self.pieces[0].radius + 1e-4)) for own in clusters.values()]

    @cached_property
    def _centres(self) -> Array:
        return np.array([piece.vertices.mean(axis=0) for piece in self.pieces])

    @cached_property
    def pin(self) -> Array | None:
        """Where the name of a body of pieces points, in its frame. The middle of its box may be in the air."""
        if not self.pieces:
            return None
        top = placed(self.boxes[0][1], np.eye(3)[2:])
        return self._centres[np.linalg.norm(self._centres - top, axis=1).argmin()]

    @cached_property
    def is_backdrop(self) -> bool:
        """A floor, a table or a long wall: it may run out of the picture, and painted it would drown all else."""
        return self.kind == "fixed" and bool(self.boxes[0][1].diagonal()[:3].max() >= 0.5)

    def corners(self, links: Array) -> Array:
        """(part, 8, 3): of its boxes in the world, with its links at these poses."""
        return np.reshape([placed(links[link] @ box, CORNER_SIGNS) for link, box in self.boxes], (-1, 8, 3))

    def top(self, links: Array) -> Array:
        """Where its name points: the middle of the top of the highest part."""
        if self.pin is not None:
            return placed(links[0], self.pin[None])[0]
        corners = max(self.corners(links), key=lambda points: points[:, 2].max(), default=links[:1, :3, 3])
        return np.array([*corners[:, :2].mean(axis=0), corners[:, 2].max()])


def _box_around(points: Array, margin: float = 0.0) -> Array:
    low, high = points.min(axis=0) - margin, points.max(axis=0) + margin
    return pose_at((low + high) / 2) @ np.diag([*(high - low) / 2, 1])


def figures_of(layout: Layout) -> list[Figure]:
    shared: dict[object, Mesh | None] = {}
    work_height = min((layout.bodies[name].pose[2, 3] for name in layout.movable), default=0.0)
    axes = joined([box_mesh(0.003 + 0.06 * axis, 0.03 * axis).painted(color) for axis, color in zip(np.eye(3), _AXES)])
    poses = {name: pose for name, pose in layout.targets.items() if name not in layout.ranges}
    return [
        *(_robot(robot, shared) for robot in layout.robots.values()),
        *(_body(body, work_height, shared) for body in layout.bodies.values()),
        *(_region(region, layout) for region in layout.regions.values()),
        *(Figure(name, "target", None, [Part(axes, pose)]) for name, pose in poses.items()),
    ]


def painted(figures: list[Figure], culprits: Collection[str]) -> list[Figure]:
    """With the culprits in red."""

    def red(figure: Figure) -> Figure:
        share = 0.3 if figure.kind == "robot" else 0.8
        meshes = (mesh._replace(colors=mesh.colors + share * (_RED - mesh.colors)) for mesh, _, _ in figure.parts)
        return replace(figure, parts=[part._replace(mesh=mesh) for part, mesh in zip(figure.parts, meshes)])

    return [red(figure) if figure.name in culprits and not figure.is_backdrop else figure for figure in figures]


def _robot(robot: Robot, shared: dict[object, Mesh | None]) -> Figure:
    parts = []
    for index, link in enumerate(robot.links):
        drawn = []
        for visual in link.visuals:
            shape = visual.shape
            key = (shape.kind, shape.mesh, *shape.size, *shape.scale, visual.color)
            if key not in shared:
                shared[key] = _visual_mesh(visual)
            if mesh := shared[key]:
                drawn.append(Part(mesh, visual.pose, index))
        parts += drawn or ([Part(pieces_mesh(link.pieces), np.eye(4), index)] if link.pieces else [])
    return Figure(robot.name, "robot", robot.name, parts)


def _visual_mesh(visual: Visual) -> Mesh | None:
    mesh = mesh_of(visual.shape)
    if mesh and visual.color and not np.ptp(mesh.colors, axis=0).any():  # A file's own colours win if it has several.
        return mesh.painted(visual.color)
    return mesh


def _body(body: Body, work_height: float, shared: dict[object, Mesh | None]) -> Figure:
    shape = body.shape
    is_described = shape.mesh or shape.kind in ("box", "cylinder", "sphere")
    key = (shape.kind, shape.mesh, *shape.size, *shape.scale, *shape.turn.flat) if is_described else (body.name,)
    mesh = shared[key] = shared.get(key) or mesh_of(shape) or pieces_mesh(shape.pieces)
    # Tables are as a rule of one colour with their floor and their walls, and would merge with them.
    top = placed(body.pose, mesh.vertices)[:, 2].max() - work_height
    shade = 1.0 if body.movable else 0.55 if top < -0.2 else 0.85 if top > 0 else 1.0
    color = tuple(shade * np.array(body.color))
    mesh = shared[key, color] = shared.get((key, color)) or mesh.painted(color)
    parts = [Part(mesh, np.eye(4))]
    if body.tip is not None:
        parts.append(Part(box_mesh(np.full(3, 0.012)).painted((0.2, 0.2, 0.22)), pose_at(body.tip)))
    pieces = shape.pieces if len(shape.pieces) > 1 else ()
    return Figure(body.name, "movable" if body.movable else "fixed", body.name, parts, pieces)


def _region(region: Region, layout: Layout) -> Figure:
    fill = box_mesh(np.array([*region.size, 0.0012])).painted(_REGION_FILL)
    outline = frame_mesh(region.size, min(0.006, region.size.min() / 8), 0.0024).painted(_REGION)
    return Figure(
        region.name, "region", region.body, [Part(joined([fill, outline]), region_frame(layout, region.name))]
    )
