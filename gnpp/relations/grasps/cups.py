"""Grasps of any shape by a suction cup: patches that are flat enough to seal, with the hand clear of the body."""

from __future__ import annotations

import numpy as np

from gnpp.base.arrays import Array
from gnpp.geometry.poses import motion_along, pose_at
from gnpp.relations.grasps.hand import Hand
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

_SAMPLES, _TRIED, _KEPT, _SPINS = 1200, 120, 40, 4
_LIP = 0.006
"""The radius of the ring that has to seal."""
_LIP_GIVE = 0.002
_STANDOFF = 3e-4
_PRESSING = -0.0014


def cup_grasps(hand: Hand, solid: Solid, load: Load | Pull) -> Found:
    shape, weight = solid.shape, load.weight if isinstance(load, Load) else 0.1
    points, normals = _patches(solid, load[0])
    tools = frames(points + _STANDOFF * normals, square_to(normals, np.array([0, 1.0, 0])), -normals)
    unevenness = _unevenness(solid, tools)
    tools, costs = tools[unevenness < _LIP_GIVE], 10 * unevenness[unevenness < _LIP_GIVE]
    offsets, approaches, usable = shape.centroid - tools[:, :3, 3], tools[:, :3, 2], np.ones(len(tools), bool)
    costs += 5 * OFF_MESH * solid.off_mesh(tools[:, :3, 3])  # A cup cannot close a gap as jaws can.
    if isinstance(load, Pull):
        costs += 0.015 * (1 + approaches @ load.front)
    else:
        up, (outline, skin) = load.up, hand.outline(np.zeros(1))
        usable = (headroom(shape, up, tools, outline[0]) - skin > FLOOR_GAP) & (approaches @ up < 0.2)
        costs += standing_cost(usable, approaches, up)
    costs = behind_usable(costs + weight * np.linalg.norm(np.cross(offsets, approaches), axis=1), usable)
    rows = shortlist(tools, costs, usable, _TRIED, float(np.clip(shape.size.max() / 8, 0.005, 0.05)))
    spins = motion_along(np.array([0, 0, 1.0]), np.arange(_SPINS) * 2 * np.pi / _SPINS, True)
    turned = (tools[rows, None] @ spins).reshape(-1, 4, 4)
    gaps = [hand.clearance(turned @ pose_at((0, 0, -back)), np.zeros(len(turned)), 0.0) for back in (0, 0.02, 0.05)]
    clear = (np.min(gaps, axis=0) > _PRESSING).reshape(-1, _SPINS)
    kept = shortlist(tools[rows], np.where(clear.any(1), costs[rows], np.inf), usable[rows], _KEPT, 0.005)
    turned, zero = turned.reshape(-1, _SPINS, 4, 4)[kept][clear[kept]], np.zeros(clear[kept].sum())
    costs = np.repeat(costs[rows[kept]], clear[kept].sum(1))
    return Found(turned, zero, zero, costs, zero + np.pi / _SPINS, turned[:, :3, 3])


def _patches(solid: Solid, side: Array) -> tuple[Array, Array]:
    """Points of the surface and their normals: random ones, and those in line with the centre of mass, as on `side`."""
    shape = solid.shape
    points, normals, _ = solid.surface(_SAMPLES, np.random.default_rng(0))
    outwards = np.vstack([normals[: _SAMPLES // 6], side])
    _, ends, _, last_normals = solid.crossings(np.tile(shape.centroid, (len(outwards), 1)), outwards, np.inf)
    hit = np.isfinite(ends.max(1))
    points = np.vstack([points, shape.centroid + outwards[hit] * ends.max(1)[hit, None]])
    normals = np.vstack([normals, last_normals[hit, ends.argmax(1)[hit]]])
    if shape.kind == "sphere":
        normals = unit(points)
        return shape.radius * normals, normals
    if shape.kind == "cylinder":  # The side is round, though its piece has facets.
        normals = np.where(np.abs(normals[:, 2:]) < 0.5, unit(points * [1, 1, 0]), normals)
    return points, normals


def _unevenness(solid: Solid, tools: Array) -> Array:
    """How far the surface under the lip is from the cup's plane, at most."""
    angles = np.arange(6) * np.pi / 3
    ring = min(_LIP, np.sort(solid.shape.size)[1] / 4) * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    origins = ring @ tools[:, :3, :3].mT + tools[:, None, :3, 3]
    begins, ends, _, _ = solid.crossings(origins.reshape(-1, 3), np.repeat(tools[:, :3, 2], len(ring), 0), 0.02)
    heights = np.where(ends > -0.02, begins, np.inf).min(1).reshape(-1, len(ring))
    return np.asarray(np.abs(heights - _STANDOFF).max(1))
