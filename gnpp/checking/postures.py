"""Whether a robot's `start` and `final` are postures that it can be in."""

from collections.abc import Iterator

import numpy as np

from gnpp.base.errors import InputError
from gnpp.checking.overlaps import overlap_at
from gnpp.kinematics.robot import Robot
from gnpp.scene.pairs import own_pairs
from gnpp.scene.world import SceneGraph

_DEEP = 0.02
"""The hulls of links that only lie against each other, as in a tucked arm, overlap by less."""
_POSTURES, _BY_DESIGN = 64, 0.5


def posture_flaws(scene: SceneGraph) -> Iterator[InputError]:
    layout = scene.world.layout
    for name, robot in layout.robots.items():
        for key, fault in (("start", _folded(scene, robot)), ("final", _blocked(scene, robot))):
            if fault:
                yield InputError(
                    f"robots.{name}.{key}: it is in collision: {fault}", layout.file, layout.lines.get(name)
                )


def _folded(scene: SceneGraph, robot: Robot) -> str | None:
    """Links that touch at the start are never tested. That is right only if they touch in most postures, or lightly."""
    world, first = scene.world, scene.first_node[robot.name]
    pairs = own_pairs(robot, world.solids[robot.name]) + np.array([first, 0, first, 0])
    pairs = pairs[scene.distances(world.start[None], pairs, 0.0)[0] < -_DEEP]
    if not len(pairs):
        return None
    rows, lower, upper = np.tile(world.start, (_POSTURES, 1)), robot.lower.clip(-np.pi), robot.upper.clip(None, np.pi)
    drawn = lower + (upper - lower) * np.random.default_rng(0).random((_POSTURES, len(lower)))
    rows[:, world.columns[robot.name]][:, robot.arm] = drawn[:, robot.arm]
    overlap = overlap_at(scene, world.start, pairs[(scene.distances(rows, pairs, 0.0) <= 0).mean(0) < _BY_DESIGN])
    return overlap.message if overlap else None


def _blocked(scene: SceneGraph, robot: Robot) -> str | None:
    """By itself, or by what cannot get out of its way, whether its jaws are open or shut."""
    if robot.final is None:
        return None
    world, layout = scene.world, scene.world.layout
    ends = {name: each.final for name, each in layout.robots.items() if each.final is not None and not each.mobile}
    others = [*(name for name, body in layout.bodies.items() if not body.movable), *ends] * (not robot.mobile)
    pairs, end = scene.pairs((robot.name, other) for other in dict.fromkeys([robot.name, *others])), world.start.copy()
    for name, final in (ends | {robot.name: robot.final}).items():
        end[world.columns[name]][layout.robots[name].arm] = final[layout.robots[name].arm]
    overlaps = []
    for jaws in (robot.lower, robot.upper):
        end[world.columns[robot.name]][robot.arm.stop :] = jaws[robot.arm.stop :]
        overlaps.append(overlap_at(scene, end, pairs))
    return overlaps[0].message if overlaps[0] and overlaps[1] else None
