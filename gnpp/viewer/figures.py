"""What there is to draw in a scene. The page, the pictures and the window all work from these figures."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.solution import Solution
from gnpp.geometry.poses import placed, pose_at
from gnpp.kinematics.robot import Robot, Visual
from gnpp.relations.surfaces import region_frame
from gnpp.scene.layout import Body, Layout, Region
from gnpp.viewer.meshes import Mesh, box_mesh, frame_mesh, hull_mesh, joined, mesh_of

PALETTE = ("#2f6fed", "#e07a0b", "#129a6b", "#a14fd8", "#0b94b3", "#d6459a", "#7b8a12", "#8a5a3c")
_REGION = (0.16, 0.74, 0.62)
_REGION_FILL = (0.62, 0.86, 0.8)
_AXES = ((0.9, 0.25, 0.25), (0.25, 0.75, 0.3), (0.25, 0.45, 0.95))


class Part(NamedTuple):
    """A mesh at `pose` in the frame of a robot's link, or of a body (link 0). Equal robots share their meshes."""

    mesh: Mesh
    pose: Array
    link: int = 0


@dataclass(frozen=True, eq=False)
class Figure:
    """`frame` names the robot or body that carries the parts; a target stands in the world and has none."""

    name: str
    kind: Literal["robot", "fixed", "movable", "region", "target"]
    frame: str | None
    parts: list[Part]


def figures_of(layout: Layout) -> list[Figure]:
    shared: dict[object, Mesh | None] = {}
    work_height = min((layout.bodies[name].pose[2, 3] for name in layout.movable), default=0.0)
    axes = joined([box_mesh(0.003 + 0.06 * axis, 0.03 * axis).painted(color) for axis, color in zip(np.eye(3), _AXES)])
    return [
        *(_robot(robot, shared) for robot in layout.robots.values()),
        *(_body(body, work_height) for body in layout.bodies.values()),
        *(_region(region, layout) for region in layout.regions.values()),
        *(Figure(name, "target", None, [Part(axes, pose)]) for name, pose in layout.targets.items()),
    ]


def offenders(layout: Layout, solution: Solution) -> list[str]:
    """What to mark when there is no motion to show. A table is left out if a region on it says more exactly where."""
    if solution.status == "solved":
        return []
    things = {thing for conflict in solution.conflicts for thing in conflict.things}
    beneath = {layout.body_of(thing) for thing in things if thing in layout.regions}
    return sorted(things - beneath.difference(layout.movable))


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
        solids = (piece.vertices for piece in link.pieces if len(piece.vertices) > 3)
        parts += drawn or [Part(hull_mesh(vertices), np.eye(4), index) for vertices in solids]
    return Figure(robot.name, "robot", robot.name, parts)


def _visual_mesh(visual: Visual) -> Mesh | None:
    mesh = mesh_of(visual.shape)
    if mesh and visual.color and not np.ptp(mesh.colors, axis=0).any():  # A file's own colours win if it has several.
        return mesh.painted(visual.color)
    return mesh


def _body(body: Body, work_height: float) -> Figure:
    mesh = mesh_of(body.shape) or joined([hull_mesh(piece.vertices) for piece in body.shape.pieces])
    # Tables are as a rule of one colour with their floor and their walls, and would merge with them.
    top = placed(body.pose, mesh.vertices)[:, 2].max() - work_height
    shade = 1.0 if body.movable else 0.55 if top < -0.2 else 0.85 if top > 0 else 1.0
    parts = [Part(mesh.painted(tuple(shade * np.array(body.color))), np.eye(4))]
    if body.tip is not None:
        parts.append(Part(box_mesh(np.full(3, 0.012)).painted((0.2, 0.2, 0.22)), pose_at(body.tip)))
    return Figure(body.name, "movable" if body.movable else "fixed", body.name, parts)


def _region(region: Region, layout: Layout) -> Figure:
    fill = box_mesh(np.array([*region.size, 0.0012])).painted(_REGION_FILL)
    outline = frame_mesh(region.size, min(0.006, region.size.min() / 8), 0.0024).painted(_REGION)
    return Figure(
        region.name, "region", region.body, [Part(joined([fill, outline]), region_frame(layout, region.name))]
    )
