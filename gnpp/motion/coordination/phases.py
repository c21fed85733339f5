"""What the robots do from one keyframe to the next: drive, approach, grip, let go and retreat."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from gnpp.base.arrays import Array
from gnpp.keyframes.keyframe import Keyframe
from gnpp.motion.coordination.coordinator import Coordinator, Line
from gnpp.motion.coordination.guides import follow
from gnpp.motion.coordination.postures import gripping, nearest_turn, parked, same_tool_pose
from gnpp.motion.coordination.pulling import jointed_load, pull
from gnpp.motion.paths.approach import retreat_line
from gnpp.motion.paths.rolling import rolled
from gnpp.motion.paths.space import ConfigurationSpace
from gnpp.motion.segments import Event, load_of
from gnpp.motion.spline import resampled
from gnpp.motion.timing.profile import RATE
from gnpp.relations.mode import Mode
from gnpp.scene.world import SceneGraph

_DWELL = 0.06
"""Seconds for which a robot holds still before an action takes effect, so that the real one can settle."""
_SAME = 1e-3


class _Way(NamedTuple):
    """How a robot comes to a contact or leaves it: the direction away from it, and whether the jaws are open.

    If it is `prescribed`, no other direction will do.
    """

    direction: Array
    open: bool
    prescribed: bool = False


def play(coordinator: Coordinator) -> None:
    """Take the robots through all keyframes, and then to where they end."""
    for index, keyframe in enumerate(coordinator.keyframes[1:], 1):
        coordinator.run.check_time()
        coordinator.index = index
        _act(coordinator, keyframe)
    coordinator.index += 1
    for name, robot in coordinator.world.layout.robots.items():
        if robot.final is not None:
            goal = coordinator.position(name)
            goal[robot.arm] = robot.final[robot.arm]
            done = [other.name for other in coordinator.world.layout.robots.values() if other.final is not None]
            coordinator.go(name, goal[None], done[: done.index(name)])
    coordinator.finish_retreats(coordinator.world.arms)


def _act(coordinator: Coordinator, keyframe: Keyframe) -> None:
    before, after = (
        coordinator.scene,
        coordinator.world.scene_graph(coordinator.scene.placements | keyframe.placements),
    )
    # Whoever reaches for something comes last, and whoever sets something down before that.
    takers = {parent for parent, _ in keyframe.placements.values()}
    bringers = {before.carrier[body] for body in keyframe.placements}
    acting = sorted(keyframe.configurations, key=lambda name: (name in takers, name in bringers))
    _arrive(coordinator, keyframe, acting, after)

    if seconds := coordinator.world.layout.durations.get(keyframe.action[0]):
        coordinator.finish_retreats(coordinator.world.arms)
        coordinator.wait(next(iter(acting or coordinator.world.arms)), seconds + 1 / RATE)
    # A relation that begins or ends here keeps its order with all else that happens to the things that it names.
    changed = keyframe.mode.relations.keys() ^ coordinator.mode.relations.keys()
    named = {coordinator.world.layout.body_of(name) for each in changed if not each.carries for name in each.names}
    things = sorted(named & before.frame.keys() | keyframe.placements.keys())
    lineages = (part for thing in things for scene in (before, after) for part in _lineage(scene, thing))
    coordinator.items.append(Event(coordinator.index, tuple(dict.fromkeys([*acting, *lineages]))))
    then = coordinator.mode
    coordinator.enter(keyframe.mode, keyframe.placements)

    for name in reversed(acting):
        if way := _way(coordinator.scene, before, then, keyframe, name, coordinator.at):
            line = _line(coordinator.position(name), way)
            waypoints = line(coordinator.space(name))
            coordinator.work_jaws(name, waypoints[0, -1])
            if not _is_guided_next(coordinator, name):
                coordinator.retreat(name, waypoints, line)


def _line(contact: Array, way: _Way | None) -> Line:
    return lambda space: retreat_line(space, contact, *way) if way else contact[None]


def _arrive(coordinator: Coordinator, keyframe: Keyframe, acting: list[str], after: SceneGraph) -> None:
    guides = {name: guide for (index, name), guide in coordinator.options.guides.items() if index == coordinator.index}
    arrived: list[str] = []

    def approach(name: str, contact: Array | None = None) -> tuple[Array, Array, Line]:
        space = coordinator.own_space(name, arrived)
        contact = _contact(coordinator, keyframe, name) if contact is None else contact
        line = _line(
            contact, _way(coordinator.scene, after, keyframe.mode, keyframe, name, space.embed(contact[None])[0])
        )
        return line(space)[::-1], contact, line

    def carry_level(name: str, tail: Array, contact: Array) -> bool:
        """A cup holds badly sideways. To keep its load level, the arm may arrive in another posture."""
        space = coordinator.own_space(name, arrived)
        others = same_tool_pose(space, contact, coordinator.position(name), coordinator.rng)
        tails = itertools.chain([tail], (approach(name, other)[0] for other in others))
        return any(coordinator.go_level(name, each) for each in tails)

    for name, base in keyframe.bases.items():
        if name in coordinator.mode.driving and coordinator.world.layout.robots[name].differential:
            _roll(coordinator, name, base)
        elif name in coordinator.mode.driving and name not in acting and name not in guides:
            _drive(coordinator, name, base)
    contacts = {}
    for length in dict.fromkeys(len(guides[name]) for name in (*acting, *guides) if name in guides):
        together, goals = {name: guide for name, guide in guides.items() if len(guide) == length}, {}
        for name in (name for name in acting if name in together):
            tail, contacts[name], _ = approach(name)
            goals[name] = tail[-1]
        follow(coordinator, together, goals, arrived)
        arrived += goals
    for name in acting:
        if name not in guides and (body := jointed_load(coordinator.scene, name)):
            contacts[name] = _contact(coordinator, keyframe, name)
            pull(coordinator, name, body, contacts[name], arrived)
            arrived.append(name)
        elif name not in guides:
            tail, contacts[name], line = approach(name)
            coordinator.make_way(name, np.vstack([tail, contacts[name]]), arrived)
            if not (_is_level_carry(coordinator, name, contacts[name]) and carry_level(name, tail, contacts[name])):
                coordinator.go(name, tail, arrived, line)
            arrived.append(name)
    for name in acting:
        coordinator.work_jaws(name, contacts[name][-1])
        coordinator.wait(name, _DWELL)


def _is_level_carry(coordinator: Coordinator, name: str, contact: Array) -> bool:
    arm = coordinator.world.arms[name]
    if arm.robot.fingers or not load_of(coordinator.scene, name):
        return False
    before, after = arm.tool_poses(np.array([coordinator.position(name), contact]))[:, 2, :3]
    return bool(before @ after > 0.98)


def _is_parked_at(space: ConfigurationSpace, here: Array, base: Array) -> bool:
    return bool(np.abs(nearest_turn(space.robot, np.concatenate([base, here[3:]]), here) - here).max() < 1e-6)


def _drive(coordinator: Coordinator, name: str, base: Array) -> None:
    space, here = coordinator.space(name), coordinator.position(name)
    if _is_parked_at(space, here, base):
        return
    for room in (space, coordinator.own_space(name)):
        if len(postures := parked(room, here, base, coordinator.rng)):
            coordinator.go(name, postures[:1])
            return
    raise coordinator.failure(name, "there is no room for its arm where the base stops")


def _roll(coordinator: Coordinator, name: str, base: Array) -> None:
    """The arm first takes a posture that is free at both ends of the way."""
    space, here = coordinator.own_space(name), coordinator.position(name)
    if _is_parked_at(space, here, base):
        return
    postures = parked(space, here, base, coordinator.rng)
    postures[:, :3] = here[:3]
    if not len(
        postures := postures[
            space.gaps(postures, 0.001).min(1, initial=1) >= space.gaps(here[None], 0.001).min(initial=0.001)
        ]
    ):
        raise coordinator.failure(name, "there is no room for its arm where the base stops")
    coordinator.go(name, postures[:1])

    def find(room: ConfigurationSpace) -> Array | None:
        corners = rolled(room, postures[0], base, coordinator.rng, coordinator.run)
        return corners if corners is None or room is space else resampled(corners, space.metric, 0.05)

    if (corners := find(space)) is None:
        raise coordinator.blame(coordinator.failure(name, ""), space, find, postures[:1])
    for leg in itertools.pairwise(corners):
        coordinator.make_way(name, np.linspace(*leg, 50))
        coordinator.move({name: np.array(leg)})


def _contact(coordinator: Coordinator, keyframe: Keyframe, name: str) -> Array:
    """The keyframe's configuration, but for the joints that cannot have changed on the way there."""
    robot, here = coordinator.world.layout.robots[name], coordinator.position(name)
    contact = np.clip(nearest_turn(robot, keyframe.configurations[name], here), robot.lower, robot.upper)
    if robot.mobile and name not in coordinator.mode.driving:
        if np.abs(contact - here)[:3].max() > _SAME:
            raise coordinator.failure(name, "its base is not driving")
        contact[:3] = here[:3]
    if robot.fingers and any(parent == name for parent, _ in coordinator.scene.placements.values()):
        contact[-1] = here[-1]
    elif robot.fingers:
        for body in (body for body, (parent, _) in keyframe.placements.items() if parent == name):
            contact[-1] = gripping(coordinator.space(name), contact, body)
    return contact


def _is_guided_next(coordinator: Coordinator, name: str) -> bool:
    for index in range(coordinator.index + 1, len(coordinator.keyframes)):
        if (index, name) in coordinator.options.guides:
            return True
        if name in coordinator.keyframes[index].configurations:
            break
    return False


def _way(apart: SceneGraph, joined: SceneGraph, mode: Mode, keyframe: Keyframe, robot: str, at: Array) -> _Way | None:
    """How `robot` parts from the keyframe's contact in `apart`. `joined` and its `mode` are on the other side.

    Approaches and retreats mirror each other, so this serves both. One that holds a door or a drawer has no line.
    """
    holds = [mode.holds[body] for body in keyframe.placements if body in mode.holds]
    for hold in () if jointed_load(apart, robot) else sorted(holds, key=lambda hold: hold.parent != robot):
        has_child, has_parent = (scene.carrier[hold.child] == robot for scene in (apart, joined))
        lets_go = hold.parent == robot != apart.placements[hold.child].parent
        if lets_go or has_child != has_parent:
            departure = hold.relation.departure(apart, at, has_child and not lets_go)
            return departure and _Way(departure.direction, lets_go, departure.prescribed)
    return None


def _lineage(scene: SceneGraph, body: str) -> list[str]:
    """The body and whatever movable it is rigid with, down to the world."""
    chain, bodies = [body], scene.world.layout.bodies
    while chain[-1] in bodies and (parent := scene.placements[chain[-1]].parent) is not None:
        chain.append(parent)
    return [thing for thing in chain if thing not in bodies or bodies[thing].movable]
