"""A body with the key `upright` never tilts further than that from how it starts. No atom has to ask for it."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from gnpp.base.arrays import Array
from gnpp.geometry.poses import poses_from
from gnpp.geometry.tolerances import LEVER, TILT
from gnpp.graph.factors import Tolerance
from gnpp.graph.residual import Residual
from gnpp.kinematics.constraints import PathConstraint, within_tilt
from gnpp.relations.base import GroundRelation
from gnpp.relations.formula import Features, Formula, SceneObject, feature
from gnpp.relations.limits import Limit
from gnpp.scene.layout import Layout

if TYPE_CHECKING:
    from gnpp.relations.phase import Phase
    from gnpp.scene.world import SceneGraph

_AT_KEYFRAMES = 0.8
"""The share of the tilt that keyframes use, so that paths have some to spare."""


class Upright(GroundRelation):
    name = "kept upright"

    def __init__(self, layout: Layout, names: tuple[str, ...]) -> None:
        super().__init__(layout, names)
        self.body = layout.bodies[names[0]]

    @property
    def most(self) -> float:
        return np.pi if self.body.upright is None else self.body.upright

    @cached_property
    def formula(self) -> Formula:
        frame, least = poses_from(self.body.pose[:3, :3].T, np.zeros(3)), np.cos(_AT_KEYFRAMES * self.most)
        features = Features([feature("stance", True, frame, np.zeros(3), parameters=(least, 0, 0))])
        return Formula(upright, [features], Tolerance(at_most=LEVER * (least - np.cos(min(self.most + TILT, np.pi)))))

    def path_constraints(self, scene: SceneGraph, robot: str, at: Array) -> list[PathConstraint]:
        if scene.carrier[self.body.name] != robot:
            return []
        in_tool = scene.pose(robot, at)[:3, :3].T @ scene.pose(self.body.name, at)[:3, :3]
        return [within_tilt(scene.world.arms[robot], in_tool @ self.body.pose[2, :3], self.most)]

    def shortfall(self, miss: float) -> str:
        return f"{self.body.name} would not stay upright"

    explains_itself = True

    def limits(self, phase: Phase) -> Iterator[Limit]:
        tilt = np.arccos(np.clip(phase.poses(self.body.name)[:, 2, :3] @ self.body.pose[2, :3], -1, 1))
        yield Limit(tilt, self.most + TILT, f"{self.body.name} must stay upright, and leans by {{}}", "degrees")


def upright(body: SceneObject) -> Residual:
    """Its z is what is up at the start, and its parameter the cosine of the greatest tilt."""
    return Residual(at_most=LEVER * (body._parameters[0] - body.rotation[2, 2]))
