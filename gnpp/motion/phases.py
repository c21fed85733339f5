"""What the robots do from one keyframe to the next: drive, approach, grip, let go and retreat."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from gnpp.arrays import Array
from gnpp.motion.postures import nearest_turn, parked
from gnpp.motion.space import Space
from gnpp.motion.spline import curve, parameters, resampled
from gnpp.motion.straight import UP, way_out
from gnpp.motion.stretches import Event
from gnpp.motion.traffic import Traffic
from gnpp.robotics.keyframe import Keyframe
from gnpp.robotics.poses import inverse
from gnpp.robotics.world import Rig

Guides = Mapping[tuple[int, str], Array]
"""Joint waypoints for a robot to follow to the keyframe with this index."""

_DWELL = 5
"""Samples for which a robot holds still before an action takes effect, so that the real one can settle."""
_SAME = 1e-3
_GUIDE_SPACING = 0.05
_GUIDE_OVERLAP = 0.002


class _Way(NamedTuple):
    """How a robot comes to a contact or leaves it: the direction away from it, and whether the jaws are open."""

    direction: Array
    open: bool


def play(traffic: Traffic, guides: Guides) -> None:
    """Take the robots through all keyframes, and then to where they end."""
    for index, keyframe in enumerate(traffic.keyframes[1:], 1):
        traffic.run.check_time()
        traffic.index = index
        _act(traffic, keyframe, guides)
    traffic.index += 1
    for name, robot in traffic.world.layout.robots.items():
        if robot.final is not None:
            goal = traffic.position(name)
            goal[robot.arm] = robot.final[robot.arm]
            done = [other.name for other in traffic.world.layout.robots.values() if other.final is not None]
            traffic.go(name, goal[None], done[: done.index(name)])
    traffic.finish_retreats(traffic.world.arms)


def _act(traffic: Traffic, keyframe: Keyframe, guides: Guides) -> None:
    before, pinned = traffic.rig, []
    for name, base in keyframe.bases.items():
        if name in traffic.driving and name not in keyframe.configurations:
            _drive(traffic, name, base, guides.get((traffic.index, name)))
    # Whoever reaches for something comes last, and whoever sets something down before that.
    takers = {parent for parent, _ in keyframe.placements.values()}
    bringers = {before.carrier[body] for body in keyframe.placements}
    acting = sorted(keyframe.configurations, key=lambda name: (name in takers, name in bringers))
    for name in acting:
        _arrive(traffic, keyframe, name, pinned, guides.get((traffic.index, name)))
        pinned.append(name)

    drivers = [relation[1] for relation in sorted(keyframe.relations ^ traffic.relations) if relation[0] == "drive"]
    traffic.enter(keyframe.relations, keyframe.placements)
    bodies = [part for body in keyframe.placements for rig in (before, traffic.rig) for part in _lineage(rig, body)]
    traffic.items.append(Event(traffic.index, tuple(dict.fromkeys([*acting, *drivers, *bodies]))))

    for name in reversed(acting):
        if way := _way(traffic.rig, before, keyframe, name, traffic.at):
            contact = traffic.position(name)
            line = way_out(traffic.space(name), contact, *way)
            traffic.move(name, np.array([contact, line[0]]))
            traffic.retreat(name, line)


def _drive(traffic: Traffic, name: str, base: Array, guide: Array | None) -> None:
    space, here = traffic.space(name), traffic.position(name)
    goal = nearest_turn(space.robot, np.concatenate([base, here[3:]]), here)
    if guide is not None:
        goal[space.robot.arm] = guide[-1, space.robot.arm]
        _follow(traffic, name, guide, goal, ())
    elif np.abs(goal - here).max() > 1e-6:
        for room in (space, traffic.own_space(name)):
            if len(postures := parked(room, here, base, traffic.rng)):
                traffic.go(name, postures[:1])
                return
        raise traffic.failure(name, "there is no room for its arm where the base stops")


def _arrive(traffic: Traffic, keyframe: Keyframe, name: str, pinned: Collection[str], guide: Array | None) -> None:
    space, here = traffic.own_space(name, pinned), traffic.position(name)
    robot = space.robot
    contact = np.clip(nearest_turn(robot, keyframe.configurations[name], here), robot.lower, robot.upper)
    if robot.mobile and not space.drives:
        if np.abs(contact - here)[:3].max() > _SAME:
            raise traffic.failure(name, "its base is not driving")
        contact[:3] = here[:3]
    if robot.fingers and any(parent == name for parent, _ in traffic.rig.placements.values()):
        contact[-1] = here[-1]
    at = space.embed(contact[None])[0]
    way = _way(traffic.rig, traffic.world.rig(traffic.rig.placements | keyframe.placements), keyframe, name, at)
    tail = way_out(space, contact, *way)[::-1] if way else contact[None]
    if guide is None:
        traffic.make_way(name, np.vstack([tail, contact]), pinned)
        traffic.go(name, tail, pinned)
    else:
        _follow(traffic, name, guide, tail[-1], pinned)
    traffic.move(name, np.array([tail[-1], contact]))
    traffic.wait(name, _DWELL)


def _way(apart: Rig, joined: Rig, keyframe: Keyframe, robot: str, at: Array) -> _Way | None:
    """The straight line by which `robot` parts from a contact in the rig `apart`; `joined` is the keyframe's other side.

    Approaches and retreats mirror each other, so this serves both. An arm that is to meet another, or that another
    leaves, has no line.
    """
    for body in keyframe.placements:
        mine, theirs = apart.placements[body].parent, joined.placements[body].parent
        if theirs == robot and mine != robot:
            return _Way(-apart.pose(robot, at)[:3, 2], True)
    for body in keyframe.placements:
        mine, theirs = apart.placements[body].parent, joined.placements[body].parent
        if apart.carrier[body] == robot != joined.carrier[body] and theirs not in apart.world.arms:
            return _Way(_off_tip(apart, body, theirs, at, -1), False)
        if joined.carrier[body] == robot != apart.carrier[body] and _has_tip(apart, theirs):
            return _Way(_off_tip(apart, body, theirs, at, 1), False)
    return None


def _has_tip(rig: Rig, thing: str | None) -> bool:
    return thing in rig.world.layout.bodies and rig.world.layout.bodies[thing].tip is not None


def _off_tip(rig: Rig, body: str, tool: str | None, at: Array, sign: int) -> Array:
    """Upwards; and if `tool` has a tip, also along the normal of the face of `body` that it touches, times `sign`."""
    if tool is None or (tip := rig.world.layout.bodies[tool].tip) is None:
        return UP
    pose, shape = rig.pose(body, at), rig.world.layout.bodies[body].shape
    local = (inverse(pose) @ rig.pose(tool, at) @ [*tip, 1])[:3] - shape.center
    face = (np.abs(local) - shape.size / 2).argmax()
    direction = UP + 1.2 * sign * np.sign(local[face]) * pose[:3, face]
    return direction / np.linalg.norm(direction)


def _lineage(rig: Rig, body: str) -> list[str]:
    """The body and whatever movable it is rigid with, down to the world."""
    chain, bodies = [body], rig.world.layout.bodies
    while chain[-1] in bodies and (parent := rig.placements[chain[-1]].parent) is not None:
        chain.append(parent)
    return [thing for thing in chain if thing not in bodies or bodies[thing].movable]


def _follow(traffic: Traffic, name: str, guide: Array, goal: Array, pinned: Collection[str]) -> None:
    """Follow the caller's waypoints to `goal`. The jaws are ours; a robot that has had to leave the guide rejoins it."""
    traffic.cancel_retreat(name)
    space, here = traffic.own_space(name, pinned), traffic.position(name)
    polyline = np.tile(here, (len(guide) + 1, 1))
    polyline[:, space.free] = nearest_turn(space.robot, np.vstack([guide, goal]), here)[:, space.free]
    waypoints = resampled(polyline, space.metric, _GUIDE_SPACING)
    offsets = np.linalg.norm((waypoints - here) * space.metric, axis=1)
    if offsets[0] < _GUIDE_SPACING:
        waypoints[0] = here
    else:
        waypoints = waypoints[min(offsets.argmin(), len(waypoints) - 2) :]
    if space.robot.fingers:
        waypoints[:, -1] = np.interp(np.linspace(0, 1, len(waypoints)), [0.3, 0.7], [here[-1], goal[-1]])
    waypoints[-1] = goal
    points = curve(waypoints, parameters(waypoints, space.metric, 0.01))
    if cause := _fault(space, points):
        raise traffic.failure(name, cause)
    if offsets[0] >= _GUIDE_SPACING:
        traffic.go(name, waypoints[:1], pinned)
    traffic.make_way(name, points, pinned)
    traffic.move(name, waypoints)


def _fault(space: Space, points: Array) -> str:
    if contact := space.first_contact(points, -_GUIDE_OVERLAP):
        return "{} hits {} on the given path".format(*space.things(contact.pair))
    return "" if space.obeys(points).all() else "the given path breaks a relation"
