"""The pieces of a motion, before it is known when each begins."""

from __future__ import annotations

from dataclasses import dataclass

from gnpp.base.arrays import Array
from gnpp.scene.world import SceneGraph


@dataclass(frozen=True, eq=False)
class Segment:
    """Samples from rest to rest on the way to `keyframe`: one robot's, or as many of each of several that move in step.

    `loads` has, for each robot, the poses in its tool's frame of the bodies that it carries.
    """

    samples: dict[str, Array]
    loads: dict[str, dict[str, Array]]
    keyframe: int

    @property
    def duration(self) -> int:
        return len(next(iter(self.samples.values()))) - 1


@dataclass(frozen=True)
class Event:
    """The action of `keyframe` takes effect while the robots and bodies in `things` stand still."""

    keyframe: int
    things: tuple[str, ...]


class NoPath(Exception):
    """No path was found to keyframe number `index`. That is no proof that there is none."""

    def __init__(self, index: int, robots: tuple[str, ...], message: str) -> None:
        super().__init__(index, robots, message)
        self.index, self.robots, self.message = index, robots, message

    def __str__(self) -> str:
        return self.message


def load_of(scene_graph: SceneGraph, robot: str) -> dict[str, Array]:
    load: dict[str, Array] = {}
    for body in scene_graph.frame:  # Parents come first.
        if body != robot and scene_graph.carrier[body] == robot:
            parent, pose = scene_graph.placements[body]
            load[body] = load[parent] @ pose if parent in load else pose
    return load
