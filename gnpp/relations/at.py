"""(at robot target): the tool is at the target's pose; and if the target gives `joints`, the arm has those."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from gnpp.geometry.tolerances import GAP, LEVER, TILT
from gnpp.graph.factors import Approximation, Tolerance
from gnpp.graph.residual import Residual
from gnpp.relations.base import Objection, Requirements
from gnpp.relations.formula import Formula, SceneObject, whole
from gnpp.relations.limits import Limit
from gnpp.relations.smooth import SmoothRelation

if TYPE_CHECKING:
    from gnpp.relations.phase import Phase


class At(SmoothRelation):
    name, signature = "at", ("robot", "target")

    @cached_property
    def formula(self) -> Formula:
        robot, target = self.names
        exactly = Approximation(f"{robot} takes the joints of {target} exactly")
        tolerance = exactly if target in self.layout.postures else Tolerance(GAP)
        return Formula(coincide, [whole(self.world, name) for name in self.names], tolerance)

    def constrain(self, keyframe: Requirements) -> None:
        keyframe.require(self.atom)
        if posture := self.layout.postures.get(self.names[1]):
            keyframe.fix_joints(*posture)

    @cached_property
    def objection(self) -> Objection | None:
        robot, target = self.names
        owner = self.layout.postures.get(target, [robot])[0]
        return None if owner == robot else Objection(f"{target} is a target for {owner}, not for {robot}")

    def limits(self, phase: Phase) -> Iterable[Limit]:
        robot, target = self.names
        if self.objection:
            return [Limit(np.ones(1), 0, self.objection.words)]
        if target not in self.layout.postures:
            return super().limits(phase)
        off = np.abs(phase.joints(robot)[:, self.layout.robots[robot].arm] - self.layout.postures[target][1]).max(1)
        return [Limit(off, TILT, f"a joint of {robot} is {{}} from {target}", "degrees")]


def coincide(first: SceneObject, second: SceneObject) -> Residual:
    return Residual([first.position - second.position, LEVER * (first.rotation - second.rotation)[:, ::2]])
