"""From the hands' paths to joint waypoints, and from a path that an arm cannot follow to a box that rules it out."""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

import numpy as np

from gnpp.base.arrays import Array, Mask
from gnpp.engines.milp.boxes import Boxes
from gnpp.engines.milp.cell import Box, Timeline, WorkCell
from gnpp.engines.milp.grips import Wrist
from gnpp.engines.milp.jobs import Jobs
from gnpp.engines.transfers import Instant
from gnpp.geometry.poses import UP, inverse
from gnpp.kinematics.arm import REACHED
from gnpp.logic.facts import Atom
from gnpp.relations.grasp import Grasping
from gnpp.relations.rest import Rest
from gnpp.scene.world import Placement, SceneGraph

_SPACING = 0.01
_TURN_SPACING = 0.05
_JOINT_JUMP = 0.25
_KEEP_OUT_MARGIN = 0.04
_FAR = 10.0


class TrackingFailure(Exception):
    """The arm cannot follow where its hand's centre is at `points`. `obstacle` is what it touches, if not itself."""

    def __init__(self, hand: int, event: int, points: Array, obstacle: str | None, wraps_around: bool) -> None:
        super().__init__(hand, event)
        self.hand, self.event, self.points, self.obstacle = hand, event, points, obstacle
        self.wraps_around = wraps_around
        """Whether the hand's path leads round the robot's back, which winds up the first joint or the wrist."""


class Track(NamedTuple):
    """How one robot gets to an event from its previous one.

    It has no `waypoints` if the scene prescribes an `approach` at either end, which the program does not model.
    """

    robot: str
    waypoints: Array | None
    instant: Instant


def track(boxes: Boxes, timeline: Timeline) -> list[Track]:
    """One for each event. The arms are tested one at a time: keeping them apart is left to the motion's timing."""
    jobs, tracks = boxes.jobs, []
    states = [_ready(wrist, path[0] - UP * rise) for wrist, path, rise in zip(jobs.wrists, timeline.paths, boxes.rise)]
    placements: dict[str, Placement] = {}
    leaves_by_approach = [False] * len(jobs.wrists)
    for step, i, event in timeline.events:
        wrist, (since, point, heading, joints), end = jobs.wrists[i], states[i], event % 2
        body, grip = jobs.jobs[event // 2].body, jobs.grips[wrist.name, event // 2]
        free = timeline.paths[i, since : step + 1] - UP * boxes.rise[i]
        # A grip may be off the middle of its body's box, and is still left and approached straight from above.
        over = [np.append(own[:2], station[2]) for own, station in ((point, free[0]), (grip.points[end], free[-1]))]
        corners = np.vstack([point, over[0], free, over[1], grip.points[end]])
        share = np.cumsum([0.0, 0.0, 0.0, *np.linalg.norm(np.diff(free, axis=0), axis=1) + 1e-9, 0.0, 0.0])
        points, headings = _subdivided(corners, heading + (grip.headings[end] - heading) * share / share[-1])
        waypoints, followed = _follow(wrist, joints, points, headings)
        scene = jobs.world.scene_graph(placements)
        clear, obstacle = _clear(wrist, scene, waypoints, points, corners[[1, -2]], grip.jaws)
        if not (followed & clear).all():
            first = int((followed & clear).argmin())
            bad = points[first : first + max(int((followed & clear)[first:].argmax()), 1)] + UP * boxes.rise[i]
            winding = np.unwrap(wrist.bearing(timeline.paths[i, : step + 1]))[-1]
            raise TrackingFailure(i, event, bad, obstacle if followed[first] else None, bool(abs(winding) > math.pi))
        if wrist.robot.fingers:
            waypoints[-1, -1] = grip.jaws
        pose = scene.pose(body.name, wrist.embedded(waypoints[-1:])[0])
        held = inverse(wrist.arm.tool_poses(waypoints[-1])) @ pose
        placements[body.name] = Placement(None, pose) if end else Placement(wrist.name, held)
        states[i] = step, grip.points[end], grip.headings[end], waypoints[-1]
        at = wrist.embedded(waypoints[-1:])[0]
        if end:
            supports = jobs.transfers.start.get(body.name), jobs.wanted[body.name]
            prescribed = any(_has_approach(jobs, Rest.of(body.name, each), scene, at) for each in supports if each)
        else:
            grasp = _has_approach(jobs, Grasping.of(wrist.name, body.name), scene, at)
            prescribed, leaves_by_approach[i] = grasp or leaves_by_approach[i], grasp
        tracks.append(Track(wrist.name, None if prescribed else waypoints, Instant({wrist.name: waypoints[-1]})))
    return tracks


def _has_approach(jobs: Jobs, hold: Atom, scene: SceneGraph, at: Array) -> bool:
    """Whether the scene prescribes the direction in which this hold is made and broken."""
    relation = jobs.transfers.problem.bindings.ground(hold)
    departure = relation.departure(scene, at, moves_child=relation.by_gravity)
    return bool(departure and departure.prescribed)


def keep_out(cell: WorkCell, wrist: Wrist, failure: TrackingFailure) -> Box | None:
    """A box for the hand to avoid from now on. It holds none of the places where the hand has to be."""
    i, points = failure.hand, failure.points
    events = [e for e in range(2 * len(cell.deliveries)) if i in cell.deliveries[e // 2].hands]
    stops = np.array([cell.hands[i].start, *(cell.station(i, event) for event in events)])
    middle, near = points[len(points) // 2], Box.around(points)
    outward = (middle - wrist.base)[:2]
    if failure.wraps_around and (wall := _wall_behind(wrist, stops)):
        return wall
    options = []
    if failure.obstacle:  # An obstacle stands on something, so the box extends all the way down.
        options.append(Box(near.center - UP * _FAR, near.half + _KEEP_OUT_MARGIN + UP * _FAR))
    elif np.linalg.norm(outward) < np.linalg.norm((stops - wrist.base)[:, :2], axis=1).min():
        wanted = np.linalg.norm((points - wrist.base)[:, :2], axis=1).max() + _KEEP_OUT_MARGIN
        side = min(wanted, np.abs(stops - wrist.base)[:, :2].max(1).min())
        options += [Box(wrist.base, np.array([side, side, _FAR])), _column_beside(wrist.base, middle, wanted, stops)]
    options += [
        Box(near.center, near.half + _KEEP_OUT_MARGIN),
        Box(middle, np.full(3, np.abs(stops - middle).max(1).min())),
    ]
    useful = (box for box in options if Box(box.center, box.half - _SPACING / 2).holds(middle))
    return next((box for box in useful if not any(map(box.holds, stops))), None)


def _column_beside(base: Array, point: Array, depth: float, stops: Array) -> Box:
    """A column from `base` out to `depth` on the side of `point`, as wide as the `stops` on that side allow."""
    offset, stops = point - base, stops - base
    axis = int(np.abs(offset[:2]).argmax())
    side = np.sign(offset[axis])
    beside = stops[(side * stops[:, axis] > 0) & (side * stops[:, axis] < depth), 1 - axis]
    left, right = beside[beside < offset[1 - axis]], beside[beside >= offset[1 - axis]]
    corners = np.outer([-1, 1], UP * _FAR)
    corners[1, axis], corners[:, 1 - axis] = side * depth, (left.max(initial=-depth), right.min(initial=depth))
    return Box.around(base + corners)


def _wall_behind(wrist: Wrist, stops: Array) -> Box | None:
    """A wall from the base outward, further back than any of `stops`, which sends the hand round the robot's front."""
    bearings, walls = wrist.bearing(stops), []
    for direction in (*np.eye(3)[:2], *-np.eye(3)[:2]):
        bearing = wrist.bearing(wrist.base + direction)
        wall = Box(wrist.base + _FAR * direction, _FAR * (np.abs(direction) + UP) + _KEEP_OUT_MARGIN)
        if not bearings.min() <= bearing <= bearings.max() and not any(map(wall.holds, stops)):
            walls.append((abs(bearing), wall))
    return max(walls, key=lambda row: row[0])[1] if walls else None


def _ready(wrist: Wrist, point: Array) -> tuple[int, Array, float, Array]:
    """The step, tool point, heading and joints with which a robot takes up its hand's path."""
    target = wrist.pose(point, wrist.start_heading)[None]
    seeds = np.concatenate([wrist.robot.start[None, None], wrist.arm.facing_seeds(target, wrist.rng)], axis=1)
    return 0, point, wrist.start_heading, wrist.arm.reach(target, seeds)[0][0]


def _subdivided(corners: Array, headings: Array) -> tuple[Array, Array]:
    rows = np.column_stack([corners, headings])
    parts = [rows[:1]]
    for first, last in itertools.pairwise(rows):
        count = max(np.linalg.norm((last - first)[:3]) / _SPACING, abs(last[3] - first[3]) / _TURN_SPACING)
        parts.append(np.linspace(first, last, 1 + math.ceil(count - 1e-6))[1:])
    dense = np.concatenate(parts)
    return dense[:, :3], dense[:, 3]


def _follow(wrist: Wrist, joints: Array, points: Array, headings: Array) -> tuple[Array, Mask]:
    waypoints, followed = np.empty((len(points), len(joints))), np.empty(len(points), bool)
    for k, (point, heading) in enumerate(zip(points, headings)):
        found, errors = wrist.arm.reach(wrist.pose(point, heading)[None], joints[None])
        followed[k] = errors[0] < REACHED and np.abs(found[0] - joints).max() < _JOINT_JUMP
        waypoints[k] = joints = found[0]
    return waypoints, followed


def _clear(
    wrist: Wrist, scene: SceneGraph, waypoints: Array, points: Array, ends: Array, jaws: float
) -> tuple[Mask, str | None]:
    """Which waypoints are free of contact, and the first thing touched other than the arm itself.

    The straight ways up from one contact and down to the next were tested with the grip, and do not count.
    """
    bodies = wrist.world.layout.bodies
    loads = [body for body in bodies if scene.carrier[body] == wrist.name]
    still = [body for body in bodies if scene.carrier[body] is None]
    pairs = scene.pairs([(wrist.name, wrist.name), *itertools.product([wrist.name, *loads], still)])
    rows = waypoints.copy()
    if wrist.robot.fingers:
        rows[:, -1] = jaws if loads else wrist.robot.opened
    touching = scene.distances(wrist.embedded(rows), pairs, 0.0) <= 0
    for end in ends:
        touching[(np.abs(points - end)[:, :2].max(1) < 1e-6) & (points[:, 2] < end[2] - 1e-6)] = False
    if not touching.any():
        return np.ones(len(rows), bool), None
    other = scene.owners[pairs[np.argwhere(touching)[0, 1], 2]]
    return np.asarray(~touching.any(1)), None if other == wrist.name else other
