"""The path of the held book. Swung to one side, it puts a vertical edge into the opening and pushes a neighbour away
with its cover; it does the same for the other neighbour, swings straight and slides in."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gnpp.base.arrays import Array
from gnpp.geometry.poses import pose_at
from gnpp.stowing.geometry import centre_height
from gnpp.stowing.shelf import LYING, Book, Shelf

DEPTH = 0.16  # Of every book, and of the shelf.
_SWING = np.radians(20)
_LIFT = 0.003
_CLEARANCE = 0.002
_OVERSHOOT = 0.003
_STAND_OFF = 0.02
_BITE = (0.004, 0.025)
_BITE_SHARE = 0.6  # Of the deepest bite that misses the other neighbour, which may have turned and stick out.
_SPEED = 0.04


class Target(NamedTuple):
    """The held book's centre and rotation, and the direction in which it means to push, if any."""

    position: Array
    rotation: Array
    push: Array


class _Stop(NamedTuple):
    """The cover on `side` (-1 left, 1 right) crosses the shelf's front at `rim`, measured across the planned book from
    its centre, and reaches `bite` beyond it."""

    side: float
    rim: float
    bite: float
    swing: float


def tilted_by(angle: float) -> Array:
    """The rotation of a book at this angle, which is counter-clockwise from the front."""
    return pose_at(rpy=(0, -angle, 0))[:3, :3]


def plan_path(shelf: Shelf, before: dict[str, Book], goal: Book, period: float) -> list[Target]:
    """One target per `period`, from in front of the shelf to `goal`."""
    # Seen with its steeper axis as the vertical one, a lying book is a wide upright one.
    quarters = round(goal.angle / LYING) if not goal.tilted else 0
    frame = Book(goal.size[::-1] if quarters else goal.size, goal.position, goal.angle - quarters * LYING)
    half = frame.size[0] / 2
    rims = _opening(shelf, before, frame)
    stops: list[_Stop] = []
    for side in sorted(rims, key=lambda side: -side * rims[side]):
        if side * rims[side] >= half - 1e-4:
            continue
        width = rims[1] - rims[-1] - 2 * _CLEARANCE
        bite = float(np.clip(width * np.sin(_SWING) * _BITE_SHARE, *_BITE))
        start, end = rims[side] - side * _CLEARANCE, side * (half + _OVERSHOOT)
        if stops:
            stops.append(stops[-1]._replace(bite=-_STAND_OFF))
        stops += [_Stop(side, start, -_STAND_OFF, _SWING), _Stop(side, start, bite, _SWING)]
        stops.append(_Stop(side, end, bite, _SWING))
        rims[side] = end
    if stops:
        stops.append(stops[-1]._replace(swing=0.0))
    else:
        stops.append(_Stop(1, half, -_STAND_OFF, 0.0))
    last = stops[-1]._replace(rim=stops[-1].side * half)
    stops += [last._replace(bite=0.04), last._replace(bite=DEPTH - _CLEARANCE)]
    rotation = tilted_by(quarters * LYING)
    targets = [target for pair in itertools.pairwise(stops) for target in _move(frame, rotation, *pair, period)]
    lift = np.array([0, 0, min(_LIFT, (shelf.height - 2 * float(centre_height(goal.size, goal.angle))) / 2)])
    lowering = [targets[-1]._replace(position=targets[-1].position + share * lift) for share in np.linspace(1, 0, 30)]
    return [target._replace(position=target.position + lift) for target in targets] + lowering


def _opening(shelf: Shelf, before: dict[str, Book], frame: Book) -> dict[int, float]:
    """How far the things on the left (-1) and on the right (1) reach across the band that the book will fill."""
    reaches: dict[int, list[float]] = {-1: [], 1: []}
    for book in (*shelf.walls, *before.values()):
        corners = frame.local(book.corners)
        edges = np.linspace(corners, np.roll(corners, 1, axis=0), 200).reshape(-1, 2)
        side = 1 if book.position[0] > frame.position[0] else -1
        reaches[side].extend(edges[np.abs(edges[:, 1]) <= frame.size[1] / 2, 0])
    return {-1: max(reaches[-1], default=-np.inf), 1: min(reaches[1], default=np.inf)}


def _move(frame: Book, turned: Array, first: _Stop, second: _Stop, period: float) -> Iterator[Target]:
    (begin, _), (end, _) = _pose(frame, first), _pose(frame, second)
    free = max(first.bite, second.bite) < 0
    seconds = 0.2 + np.linalg.norm(end - begin) / (_SPEED * (3 if free else 1))
    shares = (1 - np.cos(np.linspace(0, np.pi, round(seconds / period)))) / 2
    roll = tilted_by(frame.angle)
    pushing = first.bite == second.bite > 0
    for share in shares:
        if free:
            centre = begin + share * (end - begin)
            yaw = (1 - share) * first.side * first.swing + share * second.side * second.swing
        else:
            centre, yaw = _pose(frame, _Stop(*np.add(first, share * np.subtract(second, first))))
        position = roll @ centre + np.array([frame.position[0], 0, frame.position[1]])
        push = pushing * second.side * roll[:, 0]
        yield Target(position, roll @ pose_at(rpy=(0, 0, yaw))[:3, :3] @ turned, push)


def _pose(frame: Book, stop: _Stop) -> tuple[Array, float]:
    """The centre in the planned book's axes, and the turn about its vertical."""
    yaw = stop.side * stop.swing
    across, along = np.array([np.cos(yaw), np.sin(yaw), 0]), np.array([-np.sin(yaw), np.cos(yaw), 0])
    edge = np.array([stop.rim, 0, 0]) + stop.bite * along
    return edge - stop.side * frame.size[0] / 2 * across - DEPTH / 2 * along, yaw
