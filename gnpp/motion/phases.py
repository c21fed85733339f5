"""What the robots do from one keyframe to the next: drive, approach, grip, let go and retreat."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gnpp.arrays import Array
from gnpp.motion.guides import follow
from gnpp.motion.postures import gripping, nearest_turn, parked
from gnpp.motion.rails import pull, sliding_load
from gnpp.motion.straight import UP, way_out
from gnpp.motion.stretches import Event
from gnpp.motion.traffic import Traffic
from gnpp.robotics.keyframe import Keyframe
from gnpp.robotics.poses import inverse
from gnpp.robotics.world import Rig

_DWELL = 5
"""Samples for which a robot holds still before an action takes effect, so that the real one can settle."""
_SAME = 1e-3


class _Way(NamedTuple):
    """How a robot comes to a contact or leaves it: the direction away from it, and whether the jaws are open."""

    direction: Array
    open: bool


def play(traffic: Traffic) -> None:
    """Take the robots through all keyframes, and then to where they end."""
    for index, keyframe in enumerate(traffic.keyframes[1:], 1):
        traffic.run.check_time()
        traffic.index = index
        _act(traffic, keyframe)
    traffic.index += 1
    for name, robot in traffic.world.layout.robots.items():
        if robot.final is not None:
            goal = traffic.position(name)
            goal[robot.arm] = robot.final[robot.arm]
            done = [other.name for other in traffic.world.layout.robots.values() if other.final is not None]
            traffic.go(name, goal[None], done[: done.index(name)])
    traffic.finish_retreats(traffic.world.arms)


def _act(traffic: Traffic, keyframe: Keyframe) -> None:
    before, after = traffic.rig, traffic.world.rig(traffic.rig.placements | keyframe.placements)
    # Whoever reaches for something comes last, and whoever sets something down before that.
    takers = {parent for parent, _ in keyframe.placements.values()}
    bringers = {before.carrier[body] for body in keyframe.placements}
    acting = sorted(keyframe.configurations, key=lambda name: (name in takers, name in bringers))
    _arrive(traffic, keyframe, acting, after)

    drivers = [relation[1] for relation in sorted(keyframe.relations ^ traffic.relations) if relation[0] == "drive"]
    bodies = [part for body in keyframe.placements for rig in (before, after) for part in _lineage(rig, body)]
    traffic.items.append(Event(traffic.index, tuple(dict.fromkeys([*acting, *drivers, *bodies]))))
    traffic.enter(keyframe.relations, keyframe.placements)

    for name in reversed(acting):
        if way := _way(traffic.rig, before, keyframe, name, traffic.at):
            line = way_out(traffic.space(name), traffic.position(name), *way)
            traffic.work_jaws(name, line[0, -1])
            if not _is_guided_next(traffic, name):
                traffic.retreat(name, line)


def _arrive(traffic: Traffic, keyframe: Keyframe, acting: list[str], after: Rig) -> None:
    guides = {name: guide for (index, name), guide in traffic.options.guides.items() if index == traffic.index}
    arrived: list[str] = []

    def approach(name: str) -> tuple[Array, Array]:
        space, contact = traffic.own_space(name, arrived), _contact(traffic, keyframe, name)
        way = _way(traffic.rig, after, keyframe, name, space.embed(contact[None])[0])
        return way_out(space, contact, *way)[::-1] if way else contact[None], contact

    for name, base in keyframe.bases.items():
        if name in traffic.driving and name not in acting and name not in guides:
            _drive(traffic, name, base)
    contacts = {}
    for length in dict.fromkeys(len(guides[name]) for name in (*acting, *guides) if name in guides):
        together, goals = {name: guide for name, guide in guides.items() if len(guide) == length}, {}
        for name in (name for name in acting if name in together):
            tail, contacts[name] = approach(name)
            goals[name] = tail[-1]
        follow(traffic, together, goals, arrived)
        arrived += goals
    for name in acting:
        if name not in guides and (body := sliding_load(traffic.rig, name)):
            contacts[name] = _contact(traffic, keyframe, name)
            pull(traffic, name, body, contacts[name], arrived)
            arrived.append(name)
        elif name not in guides:
            tail, contacts[name] = approach(name)
            traffic.make_way(name, np.vstack([tail, contacts[name]]), arrived)
            traffic.go(name, tail, arrived)
            arrived.append(name)
    for name in acting:
        traffic.work_jaws(name, contacts[name][-1])
        traffic.wait(name, _DWELL)


def _drive(traffic: Traffic, name: str, base: Array) -> None:
    space, here = traffic.space(name), traffic.position(name)
    if np.abs(nearest_turn(space.robot, np.concatenate([base, here[3:]]), here) - here).max() < 1e-6:
        return
    for room in (space, traffic.own_space(name)):
        if len(postures := parked(room, here, base, traffic.rng)):
            traffic.go(name, postures[:1])
            return
    raise traffic.failure(name, "there is no room for its arm where the base stops")


def _contact(traffic: Traffic, keyframe: Keyframe, name: str) -> Array:
    """The keyframe's configuration, but for the joints that cannot have changed on the way there."""
    robot, here = traffic.world.layout.robots[name], traffic.position(name)
    contact = np.clip(nearest_turn(robot, keyframe.configurations[name], here), robot.lower, robot.upper)
    if robot.mobile and name not in traffic.driving:
        if np.abs(contact - here)[:3].max() > _SAME:
            raise traffic.failure(name, "its base is not driving")
        contact[:3] = here[:3]
    if robot.fingers and any(parent == name for parent, _ in traffic.rig.placements.values()):
        contact[-1] = here[-1]
    elif robot.fingers:
        for body in (body for body, (parent, _) in keyframe.placements.items() if parent == name):
            contact[-1] = gripping(traffic.space(name), contact, body)
    return contact


def _is_guided_next(traffic: Traffic, name: str) -> bool:
    for index in range(traffic.index + 1, len(traffic.keyframes)):
        if (index, name) in traffic.options.guides:
            return True
        if name in traffic.keyframes[index].configurations:
            break
    return False


def _way(apart: Rig, joined: Rig, keyframe: Keyframe, robot: str, at: Array) -> _Way | None:
    """How `robot` parts from the keyframe's contact in the rig `apart`; `joined` is on the keyframe's other side.

    Approaches and retreats mirror each other, so this serves both. An arm that is to meet another, or that another
    leaves, has no line; nor has one that holds a sliding body.
    """
    if sliding_load(apart, robot):
        return None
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
