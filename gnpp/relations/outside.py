"""(outside robot zone): no part of the robot, or of what it holds, is in the zone. To it, the zone is solid."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from gnpp.geometry.tolerances import GAP
from gnpp.relations.base import GroundRelation, Requirements
from gnpp.relations.limits import Limit

if TYPE_CHECKING:
    from gnpp.relations.phase import Phase


class Outside(GroundRelation):
    name, signature = "outside", ("robot", "zone")

    def constrain(self, keyframe: Requirements) -> None:
        keyframe.keep_out(*self.names)

    def zones_for(self, robot: str) -> tuple[str, ...]:
        return self.names[1:] if robot == self.names[0] else ()

    def limits(self, phase: Phase) -> Iterator[Limit]:
        robot, zone = self.names
        if inside := phase.scene.first_contact(phase.configurations, phase.scene.pairs_with_zone(robot, zone), -GAP):
            yield Limit(np.arange(inside.sample + 1) == inside.sample, 0, f"{robot} is in {zone}")
