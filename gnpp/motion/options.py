"""What the caller of `finish` may choose."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from gnpp.base.arrays import Array


@dataclass(frozen=True, eq=False)
class Options:
    parallel: bool = True
    """Without it, one robot moves at a time and the actions keep their order."""
    effort: float = 1
    """Multiplies the budget for each path."""
    guides: Mapping[tuple[int, str], Array] = field(default_factory=dict)
    """Joint waypoints that a robot follows from where it stands to the keyframe with this index, instead of a planned
    path. The robot need not act there. Guides of equal length to the same keyframe run in step."""
    immovable: Collection[str] | None = None
    """If given, a path that fails is planned again through movable bodies, these last, and raises `Blocked`."""
    tool_speed: Sequence[float] | None = None
    """Limits on each tool point's speed along the world's x, y and z."""
