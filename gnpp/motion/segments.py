"""The pieces of a motion, before it is known when each begins."""

from __future__ import annotations

from dataclasses import dataclass

from gnpp.base.arrays import Array
from gnpp.scene.world import SceneGraph


@dataclass(frozen=True, eq=False)
class Segment:
    """A geometric path from rest to rest on the way to `keyframe`: one robot's, or those of several that move in step.

    `paths` has the waypoints of each robot's spline, and `loads` the poses in its tool's frame of the bodies that it
    carries. The robots then hold still for `dwell` seconds.
    """

    paths: dict[str, Array]
    loads: dict[str, dict[str, Array]]
    keyframe: int
    dwell: float = 0.0


@dataclass(frozen=True, eq=False)
class TimedSegment:
    """A segment with each robot's `samples`, at the rate of the solution."""

    segment: Segment
    samples: dict[str, Array]

    @property
    def duration(self) -> int:
        return len(next(iter(self.samples.values()))) - 1


@dataclass(frozen=True)
class Event:
    """The action of `keyframe` takes effect while the robots and bodies in `things` stand still."""

    keyframe: int
    things: tuple[str, ...]


def load_of(scene: SceneGraph, robot: str) -> dict[str, Array]:
    load: dict[str, Array] = {}
    for body in scene.frame:  # Parents come first.
        if body != robot and scene.carrier[body] == robot:
            parent, pose = scene.placements[body]
            load[body] = load[parent] @ pose if parent in load else pose
    return load
