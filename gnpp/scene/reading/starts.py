"""A start for an arm whose scene gives none: the tool points down in front of it, and nothing is in collision."""

import hashlib
import itertools
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.files import read_cached, write_cached
from gnpp.geometry.poses import frame_of, poses_from
from gnpp.kinematics.proximity import near_pairs
from gnpp.kinematics.robot import Robot
from gnpp.scene.layout import Body, Layout
from gnpp.scene.pairs import own_pairs
from gnpp.scene.world import World

ROOM = 0.03
"""What a start keeps from bodies and from other robots, if it can."""
OWN_ROOM = 0.005
_VERSION = 2
_DRAWS, _KEPT = 1280, 96
_NEIGHBOURS = 0.3
"""Links that touch in this share of all postures do so by design."""
_LEAST_HEIGHT = 0.25
"""Of the tool above the base, as a share of the reach. As a rule the base stands on the table."""
_BEARINGS = np.radians([0, 45, -45, 90, -90, 135, -135, 180])
_PLACES = ((0.4, 0.1), (0.47, 0.0), (0.55, 0.0), (0.4, -0.2), (0.25, 0.3))
"""Out from the shoulder and up from it, as shares of the reach; the likeliest first."""


def with_free_starts(robots: dict[str, Robot], names: Collection[str], bodies: Mapping[str, Body]) -> dict[str, Robot]:
    """Each of `names` gets the best of its postures that leaves room around it, or else the one that leaves most."""
    choices = {name: _postures(robots[name]) for name in names}
    robots = robots | {name: _starting(robots[name], postures[0]) for name, postures in choices.items()}
    for name, postures in choices.items():
        world = world_of(robots, bodies)
        scene, rows = world.scene_graph(), np.tile(world.start, (len(postures), 1))
        rows[:, world.columns[name]][:, robots[name].arm] = postures
        pairs = scene.pairs((name, other) for other in [*robots, *bodies] if other != name)
        pairs = pairs[np.array([link.depth > 1 for link in robots[name].links])[pairs[:, 0] - scene.first_node[name]]]
        if scene.first_contact(rows[:1], pairs, ROOM):
            gaps = np.minimum(scene.distances(rows, pairs, ROOM), ROOM)
            # A shoulder is as near to its table in every posture.
            room = np.where(gaps > np.maximum(gaps.max(0) - 0.002, 0), ROOM, gaps).min(1)
            robots[name] = _starting(robots[name], postures[room.argmax()])
    return robots


def _starting(robot: Robot, posture: Array) -> Robot:
    start = robot.start.copy()
    start[robot.arm] = posture
    return replace(robot, start=start)


def world_of(robots: dict[str, Robot], bodies: Mapping[str, Body]) -> World:
    """Of these things alone."""
    return World(Layout(robots, dict(bodies), {}, {}, (), frozenset(), 0.0, 1.0, None, {}))


def _postures(robot: Robot) -> Array:
    """Values of the arm's joints at which it is clear of itself, the best first."""
    digest = hashlib.sha256(repr((_VERSION, sorted(map(sorted, robot.untested)))).encode())
    numbers = [robot.mount[2, :3], robot.lower[robot.arm], robot.upper[robot.arm], robot.start[robot.arm.stop :]]
    for link in robot.links[3 * robot.mobile + 1 :]:
        numbers += [link.origin, link.axis, np.array([link.parent, link.joint, link.driver, link.factor, link.offset])]
    numbers += [piece.vertices + piece.radius for link in robot.links for piece in link.pieces]
    for array in numbers:
        digest.update(array.tobytes())
    key = f"postures-{digest.hexdigest()}"
    stored = read_cached(key) or b""
    if hashlib.sha256(payload := stored[32:]).digest() != stored[:32]:
        payload = _search(robot).tobytes()
        write_cached(key, hashlib.sha256(payload).digest() + payload)
    return np.frombuffer(payload).reshape(-1, robot.arm.stop - robot.arm.start)


def _search(robot: Robot) -> Array:
    world, lower, upper = world_of({robot.name: robot}, {}), robot.lower[robot.arm], robot.upper[robot.arm]
    arm, up = world.arms[robot.name], robot.mount[:3, 2]
    # One turn of each joint at most, about 0 where the limits allow.
    low = np.maximum(lower, np.minimum(upper, np.pi) - 2 * np.pi)
    high = np.minimum(upper, low + 2 * np.pi)
    middle, half = (low + high) / 2, np.maximum(high - low, 1e-9) / 2
    drawn = np.tile(robot.start, (_DRAWS, 1))
    drawn[:, robot.arm] = middle + half * np.random.default_rng(0).uniform(-0.8, 0.8, (_DRAWS, len(middle)))
    shoulder = arm.sphere[0]
    reach = max(np.linalg.norm(arm.tool_poses(drawn)[:, :3, 3] - shoulder, axis=1).max(), 0.01)
    targets, cost = (np.repeat(each, _DRAWS // len(each), axis=0) for each in _targets(robot, shoulder, reach))
    rows, errors = arm.reach(targets, drawn, iterations=50)
    rows[:, robot.arm] = rows[:, robot.arm].round(3).clip(lower, upper)

    # The elbow is the first joint, if there is one, that lies well out from the shoulder.
    origins = (arm.chain.poses(rows)[..., :3, 3] - shoulder) / reach
    outer = [robot.links[index].depth > 1 for index in arm.tree.lineage(robot.tool)]
    heights, elbow = origins @ up, (outer & (np.linalg.norm(origins, axis=2).mean(0) > 0.25)).argmax()
    too_low = np.maximum(_LEAST_HEIGHT - heights[:, -1] - (shoulder - robot.mount[:3, 3]) @ up / reach, 0)
    off_middle = np.abs(rows[:, robot.arm] - middle) / half
    cost += (0.3 * off_middle**2 + off_middle**8).sum(1) + 10 * errors / reach + 20 * too_low
    cost -= 3 * heights[:, elbow]
    order = np.argsort(cost.round(4), kind="stable")
    order = order[np.sort(np.unique(rows[order].round(1), axis=0, return_index=True)[1])][: 3 * _KEPT]
    rows, cost = np.vstack([rows[order], drawn[:_KEPT]]), np.append(cost[order], np.full(_KEPT, cost[order].max()))

    pairs = own_pairs(robot, world.solids[robot.name])
    links, owners = np.unique(pairs[:, 0] * len(robot.links) + pairs[:, 2], return_inverse=True)
    near, touching = near_pairs(arm.tree, world.hulls, rows, pairs, OWN_ROOM, False), np.zeros((len(rows), len(links)))
    touching[near.samples, owners[near.pairs]] = 1
    collides = touching @ (touching[-_KEPT:].mean(0) < _NEIGHBOURS)
    order = np.argsort((cost + 0.2 * touching.sum(1)).round(4), kind="stable")
    return rows[order[collides[order] == collides.min()], robot.arm]


def _targets(robot: Robot, shoulder: Array, reach: float) -> tuple[Array, Array]:
    """Poses of a tool that points down, around the shoulder, and a cost for each."""
    targets, costs, turn = [], [], robot.mount[:3, :3]
    for bearing, (rank, (out, up)), yaw in itertools.product(_BEARINGS, enumerate(_PLACES), np.arange(4) * np.pi / 2):
        point = shoulder + reach * turn @ [out * np.cos(bearing), out * np.sin(bearing), up]
        heading = yaw + bearing + np.arctan2(turn[1, 0], turn[0, 0])
        targets.append(poses_from(frame_of(np.array([np.cos(heading), np.sin(heading), 0]), -np.eye(3)[2]), point))
        costs.append(0.5 * abs(bearing) + 1e-3 * bearing + 0.15 * rank)
    return np.array(targets), np.array(costs)
