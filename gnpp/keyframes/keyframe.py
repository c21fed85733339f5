"""The instants at which actions take effect: what an engine finds, and what paths then connect."""

from __future__ import annotations

from dataclasses import dataclass

from gnpp.base.arrays import Array
from gnpp.logic.facts import Atom
from gnpp.relations.mode import Mode
from gnpp.scene.world import Placement


@dataclass(frozen=True, eq=False)
class Keyframe:
    """One per state of a plan; the first is the start, and has no `action`.

    `mode` holds from here to the next keyframe. `placements` has the bodies with a new parent here; in the first
    keyframe, all that have a parent. `configurations` has the robots that take part, with their jaws shut on what they
    take or give; the others may be anywhere. `bases` says where the mobile bases that are not driving stand, just
    before or just after the action.
    """

    action: Atom
    mode: Mode
    placements: dict[str, Placement]
    configurations: dict[str, Array]
    bases: dict[str, Array]
