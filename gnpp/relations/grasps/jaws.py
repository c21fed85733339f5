"""Grasps of any shape by jaws.

Lines through the surface give pairs of opposite faces within the friction cone. The hand comes at each pair from all
round. The most promising poses are then tried with the gripper's real pieces: it must get there with its jaws ajar,
and both fingers must touch when they shut.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gnpp.base.arrays import Array, Indices, Mask
from gnpp.geometry.poses import motion_along, pose_at, poses_from
from gnpp.kinematics.robot import JAW_SLACK
from gnpp.relations.grasps.hand import Hand
from gnpp.relations.grasps.pads import PAD_LENGTH, Pads, pad_table
from gnpp.relations.grasps.ranking import (
    FLOOR_GAP,
    OFF_MESH,
    Found,
    Load,
    Pull,
    behind_usable,
    frames,
    headroom,
    shortlist,
    square_to,
    standing_cost,
    unit,
)
from gnpp.relations.grasps.solid import Solid

_SAMPLES, _PAIRS, _APPROACHES = 1500, 700, 12
_MEASURED, _TRIED, _KEPT = 900, 240, 90
_FRICTION_CONE = np.radians(22)
"""Half its angle. That asks for a coefficient of 0.4, which leaves some in reserve."""
_LEAST_SLACK = 0.001
_DEPTH, _LEAST_DEPTH = 0.012, 0.002
"""How far the tips pass the pair of points."""
_PAD_GIVE = 0.0015
_SWIVEL = 0.2


class _Poses(NamedTuple):
    """`frames` are midway between two points, with y along the jaws and z along the approach; the tips are `depths`
    beyond. `usable` tells those that keep the hand above the floor."""

    frames: Array
    widths: Array
    depths: Array
    costs: Array
    usable: Mask

    def best(self, count: int, spacing: float) -> _Poses:
        return self.only(shortlist(self.frames, self.costs, self.usable, count, spacing))

    def only(self, rows: Indices | Mask) -> _Poses:
        return _Poses._make(column[rows] for column in self)


def jaw_grasps(hand: Hand, solid: Solid, load: Load | Pull) -> Found:
    up = load.up if isinstance(load, Load) else None
    pads, spacing = pad_table(hand.arm), float(np.clip(solid.shape.size.max() / 12, 0.004, 0.012))
    poses = _around(hand, solid, load, *_pairs(solid, pads, load)).best(_MEASURED, spacing / 2)
    poses = _measured(solid, pads, load, poses)
    roomy = hand.clearance(_tools(pads, poses), pads.value_for(poses.widths + 2 * JAW_SLACK), 0.001) > -0.001
    poses = poses.only(roomy).best(_TRIED, spacing)
    twins = poses._replace(frames=poses.frames @ pose_at(rpy=(0, 0, np.pi)))
    both = _Poses._make(map(np.concatenate, zip(poses, twins)))
    found = _tried(hand, solid, up, both)
    # A pose and its twin, with the hand turned by half, are kept or dropped together.
    costs = found.costs.reshape(2, -1).min(0)
    kept = shortlist(poses.frames, costs, poses.usable, _KEPT, spacing)
    kept = np.concatenate([kept, kept + len(costs)])
    return Found(*(column[kept[np.isfinite(found.costs[kept])]] for column in found))


def _pairs(solid: Solid, pads: Pads, load: Load | Pull) -> tuple[Array, Array, Array, Array]:
    """Their middles, directions, widths and costs."""
    shape, rng, widest = solid.shape, np.random.default_rng(0), pads.widths[-1] - 2 * _LEAST_SLACK
    points, normals, pieces = solid.surface(_SAMPLES, rng)
    # Chance alone would miss the best lines, those through the centre of mass or through the middle of a handle.
    some = slice(_SAMPLES // 6)
    origins = np.vstack([points, np.tile(shape.centroid, (len(points[some]), 1)), solid.centres[pieces[some]]])
    directions, pieces = -np.vstack([normals, normals[some], normals[some]]), np.hstack([pieces, *[pieces[some]] * 2])
    begins, ends, first_normals, last_normals = solid.crossings(origins, directions, widest)
    # Fingers need air on both sides; between them there may be more of it, as across a cup.
    lines, hit = np.arange(len(origins))[:, None], np.isfinite(begins)
    order = np.argsort(begins, axis=1)[:, : max(hit.sum(1).max(), 1)]
    begins, ends, hit = begins[lines, order], ends[lines, order], hit[lines, order]
    reached = np.maximum.accumulate(ends, axis=1)
    opens = hit & (begins > np.hstack([np.full((len(lines), 1), -np.inf), reached[:, :-1]]) + 0.01)
    closes = (
        hit
        & (ends >= reached)
        & (ends[..., None] + 0.01 < np.where(ends[:, None] > ends[..., None], begins[:, None], np.inf)).all(2)
    )
    spans = ends[:, None] - begins[..., None]
    line, first, last = np.nonzero(
        opens[..., None] & closes[:, None] & (spans > max(pads.widths[0], 0)) & (spans < widest)
    )
    near, far = first_normals[line, order[line, first]], last_normals[line, order[line, last]]
    widths, along = spans[line, first, last], directions[line]
    middles, closing = origins[line] + along * (begins[line, first] + widths / 2)[:, None], unit(far - near)
    angles = np.arccos(np.minimum(np.vecdot(-near, along), np.vecdot(far, along)).clip(-1, 1))
    wedges = np.arccos(np.vecdot(far, closing).clip(-1, 1))
    costs = 0.3 * wedges**2 + 0.05 * angles**2 + 3 * np.maximum(widths + 2 * JAW_SLACK - pads.widths[-1], 0)
    for side in (-0.5, 0.5):
        costs += OFF_MESH * solid.off_mesh(middles + side * widths[:, None] * along)
    if isinstance(load, Pull):
        costs += load.cost(shape, middles)
        costs += 0.3 * np.minimum(solid.breadths()[order[line, first]], 0.2)
        costs += 0.2 * np.linalg.norm(middles - solid.centres[order[line, first]], axis=1).clip(0, 0.1)
    else:
        level = unit(closing - load.up * (closing @ load.up)[:, None])
        levels = (np.arccos(np.vecdot(level, closing).clip(-1, 1)) + wedges < 0.2) & (shape.kind != "box")
        closing = np.where(levels[:, None], level, closing)
        costs += 0.6 * load.weight * _lever(shape.centroid - middles, closing, load.up)
    rows = np.flatnonzero((wedges < _FRICTION_CONE) & (angles < 1.5 * _FRICTION_CONE))
    rows = rows[np.argsort(costs[rows] + 0.01 * rng.gumbel(size=len(rows)))]
    rows = np.append(rows[: _PAIRS // 2], rng.permutation(rows[_PAIRS // 2 :])[: _PAIRS // 2])
    return middles[rows], closing[rows], widths[rows], costs[rows]


def _lever(offsets: Array, closing: Array, up: Array) -> Array:
    """Pads resist least a turn about the jaw axis. An offset along gravity matters only once the body is tilted."""
    along, sideways = np.vecdot(offsets, closing), np.vecdot(offsets, unit(np.cross(closing, up)))
    return np.asarray(np.abs(sideways) + 0.3 * np.abs(along) + 0.15 * np.linalg.norm(offsets, axis=1))


def _around(
    hand: Hand, solid: Solid, load: Load | Pull, middles: Array, closing: Array, widths: Array, costs: Array
) -> _Poses:
    """Each pair from all round, beginning from above, or for a handle from the front."""
    pads, shape = pad_table(hand.arm), solid.shape
    first = square_to(closing, -load[0])
    angles = np.arange(_APPROACHES)[:, None, None] * 2 * np.pi / _APPROACHES
    approaches = (np.cos(angles) * first + np.sin(angles) * np.cross(closing, first)).reshape(-1, 3)
    middles, closing, widths, costs = (np.concatenate([own] * _APPROACHES) for own in (middles, closing, widths, costs))
    poses = _Poses(
        frames(middles, closing, approaches), widths, np.full(len(widths), _DEPTH), costs, np.ones(len(widths), bool)
    )
    # The tool point must be in the body, which near an edge takes a deeper grasp.
    values = pads.value_for(widths)
    poses.depths[:] = np.maximum(_DEPTH, pads.at(values, pads.tips) - (pads.centre(values) @ pads.frame)[:, 2] - 0.004)
    if isinstance(load, Pull):
        poses.costs[:] += 0.015 * (1 + approaches @ load.front)
    else:
        up = load.up
        room, sinking = _headroom(hand, solid, up, poses), -approaches @ up
        for gap in (2.5 * FLOOR_GAP, FLOOR_GAP):
            lifted = poses._replace(depths=poses.depths - np.maximum(gap - room, 0) / np.maximum(sinking, 0.3))
            fits = (room < gap) & (sinking > 0.3) & (lifted.depths > _LEAST_DEPTH + 3 * (gap - FLOOR_GAP))
            fits[fits] = _is_in(solid, pads, lifted.only(fits))
            poses.depths[fits], room[fits] = lifted.depths[fits], gap
        poses.usable[:] = (room >= FLOOR_GAP) & (sinking > -0.2)
        poses.costs[:] += standing_cost(poses.usable, approaches, up) + np.maximum(_DEPTH - 0.004 - poses.depths, 0)
    # The palm cannot pass what lies well behind the fingers. This is only a guess, which spares most exact tests.
    behind = np.vecdot(middles, approaches) - (approaches @ shape.vertices[:: 1 + len(shape.vertices) // 300].T).min(1)
    poses.costs[:] += 0.3 * np.clip(behind - 0.03, 0, 0.05) * isinstance(load, Load)
    return poses.only(_is_in(solid, pads, poses))


def _headroom(hand: Hand, solid: Solid, up: Array, poses: _Poses) -> Array:
    """With the jaws ajar, and the hand turned the better way round."""
    pads, room = pad_table(hand.arm), np.full(len(poses.widths), -np.inf)
    steps, group = np.unique((poses.widths / 0.005).round(), return_inverse=True)
    outlines, skin = hand.outline(pads.value_for(0.005 * steps + 2 * JAW_SLACK))
    for turn in (0, np.pi):
        tools = _tools(pads, poses._replace(frames=poses.frames @ pose_at(rpy=(0, 0, turn))))
        for index, outline in enumerate(outlines):
            rows = group == index
            room[rows] = np.maximum(room[rows], headroom(solid.shape, up, tools[rows], outline) - skin)
    return room


def _tools(pads: Pads, poses: _Poses) -> Array:
    values = pads.value_for(poses.widths)
    offsets = [
        np.full(len(values), -pads.aside),
        -pads.at(values, pads.middles),
        poses.depths - pads.at(values, pads.tips),
    ]
    return poses.frames @ poses_from(np.tile(pads.frame.T, (len(values), 1, 1)), np.stack(offsets, -1))


def _is_in(solid: Solid, pads: Pads, poses: _Poses) -> Mask:
    return solid.depth_in_hull(_pivots(pads, _tools(pads, poses), pads.value_for(poses.widths))) > 4e-4


def _pivots(pads: Pads, tools: Array, values: Array) -> Array:
    return tools[:, :3, 3] + np.matvec(tools[:, :3, :3], pads.centre(values))


def _measured(solid: Solid, pads: Pads, load: Load | Pull, poses: _Poses) -> _Poses:
    """Centred on what a grid over the pads meets, and charged for the share of the pads that meets nothing."""
    x, z = np.mgrid[-1:2, -1:2].reshape(2, -1) * np.array([[min(pads.breadth, 0.03)], [PAD_LENGTH]]) * 0.4
    grid = np.stack(np.broadcast_arrays(x, 0, z + poses.depths[:, None] - PAD_LENGTH / 2), -1)
    origins = grid @ poses.frames[:, :3, :3].mT + poses.frames[:, None, :3, 3]
    closing, half = np.repeat(poses.frames[:, :3, 1], len(x), 0), np.repeat(poses.widths / 2 + 0.006, len(x))[:, None]
    begins, ends, _, _ = solid.crossings(origins.reshape(-1, 3), closing, float(half.max(initial=0)))
    between = (begins < half) & (ends > -half)
    sides = np.stack([np.where(between, own, -np.inf).max(1).reshape(-1, len(x)) for own in (-begins, ends)])
    outermost = np.maximum(sides.max(2), poses.widths / 2 - 0.002)
    touching = sides > outermost[..., None] - _PAD_GIVE
    # Pads that press at different places twist the body.
    places = touching @ np.stack([x, z], -1) / np.maximum(touching.sum(2), 1)[..., None]
    costs = poses.costs + 0.025 * (1 - touching.mean((0, 2))) + 1.5 * np.linalg.norm(places[0] - places[1], axis=1)
    costs += 3 * np.maximum(outermost.sum(0) - poses.widths - 0.001, 0)
    if isinstance(load, Load):  # The smaller the patches, the less torque they bear.
        radii = np.sqrt((touching * np.square(np.stack([x, z], -1) - places[:, :, None]).sum(-1)).mean(2))
        levers = _lever(solid.shape.centroid - poses.frames[:, :3, 3], poses.frames[:, :3, 1], load.up)
        costs += load.weight * levers * (1 - radii.mean(0) / np.sqrt(np.mean(x * x + z * z)))
    for side, sign in enumerate((-1, 1)):
        pressed = origins + sign * np.where(touching[side], sides[side], 0)[..., None] * closing.reshape(origins.shape)
        errors = solid.off_mesh(pressed.reshape(-1, 3)).reshape(-1, len(x))
        costs += OFF_MESH * np.where(touching[side], errors, 0.003).min(1)
    centred = poses.frames.copy()
    centred[:, :3, 3] += centred[:, :3, 1] * (outermost[1] - outermost[0])[:, None] / 2
    widths = outermost.sum(0)
    return poses._replace(frames=centred, widths=widths, costs=costs).only(widths < pads.widths[-1] - 2 * _LEAST_SLACK)


def _tried(hand: Hand, solid: Solid, up: Array | None, poses: _Poses) -> Found:
    """Those that fail cost infinitely much."""
    arm, pads = hand.arm, pad_table(hand.arm)
    tools, shut, gaps, pushes = hand.close(
        _tools(pads, poses), pads.value_for(poses.widths + 0.002), play=0.005, seen=0.006
    )
    widths, pivots = pads.at(shut, pads.widths), _pivots(pads, tools, shut)
    loose, wide = (pads.value_for(widths + 2 * slack) for slack in (JAW_SLACK, 2.5 * JAW_SLACK))
    opposed = np.arccos(np.clip(-np.vecdot(pushes[:, 0], pushes[:, 1]), -1, 1)) / 2
    good = (np.abs(gaps).max(1) < 3e-4) & (opposed < _FRICTION_CONE) & (solid.depth_in_hull(pivots) > 3e-4)
    good &= (np.abs(pushes @ arm.jaw_axis).min(1) > np.cos(2 * _FRICTION_CONE)) & (
        widths < pads.widths[-1] - _LEAST_SLACK
    )
    room = np.zeros(len(tools))
    room[good] = hand.clearance(tools[good], shut[good], 0.008, fingers=False)
    good &= room > 0.001
    for back in (0.0, 0.012, 0.03, 0.05):
        rows, away = np.flatnonzero(good), tools @ pose_at((0, 0, -back))
        rows = rows[hand.clearance(away[rows], loose[rows], 0.0) < -1e-4]
        good[rows] = back > 0.02 and hand.clearance(away[rows], wide[rows], 0.0) >= 0
    swivels = good.copy()
    for angle in (-_SWIVEL, _SWIVEL):
        rows = np.flatnonzero(swivels)
        turned = tools[rows] @ motion_along(arm.jaw_axis, angle, True)
        turned[:, :3, 3] += pivots[rows] - _pivots(pads, turned, shut[rows])
        swivels[rows] = np.abs(hand.finger_gaps(turned, shut[rows], 0.001)[0]).max(1) < 6e-4
    costs = (
        poses.costs + 0.2 * opposed**2 + 2 * (0.008 - room) + 2 * np.maximum(np.abs(widths - poses.widths) - 0.001, 0)
    )
    if up is not None:  # Of a pose and its twin, only one may clear the floor.
        outlines, skin = hand.outline(loose)
        lowest = np.vecdot(outlines, (up @ tools[:, :3, :3])[:, None]).min(1) - skin
        good &= ~poses.usable | (headroom(solid.shape, up, tools, np.zeros((1, 3))) + lowest > FLOOR_GAP / 2)
    return Found(
        tools, shut, loose, behind_usable(np.where(good, costs, np.inf), poses.usable), _SWIVEL * swivels, pivots
    )
