"""How well a body fits a parent, as JAX residuals of its pose in that parent's frame.

Each kind of parent has three *sides*, one for each axis of the body's bounding box: the axis that the jaws close
along, that the cup faces, or that stands upright. If the hand must use listed grasps, three of those are its sides.
A side has `SIDE_ROWS` rows, all zero where the body fits that way.
Behind the sides come the 12 entries of the pose itself, which stay the same while the body is rigid with its parent.
All rows are in metres.
"""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import jax.numpy as jnp
import numpy as np

from gnpp.base.arrays import Array
from gnpp.geometry.poses import difference
from gnpp.graph.residual import Residual
from gnpp.nlp import autodiff

ROTATION_WEIGHT = 0.15
"""Metres of misfit per radian. It tunes the descent, and is no tolerance."""
TOLERANCE = 0.012
"""Metres by which a tie may be missed, or two things overlap, in a trajectory that is worth making exact."""
SIDES, SIDE_ROWS, POSE_ROWS = 3, 6, 12
CONSTANTS = 36
"""A fit gets the body's half sizes and three numbers that describe the parent, or else the poses of three grasps."""
_GRIP_DEPTH = 0.012
_OTHERS = np.array([[1, 2], [2, 0], [0, 1]])


def _beyond(offset: Any, room: Any) -> Any:
    return offset - jnp.clip(offset, -room, room)


def _hand(point: Any, axis: Any, half: Any, off_centre: Any) -> Any:
    inside = _beyond(point, half - jnp.minimum(_GRIP_DEPTH, half / 2))
    return jnp.column_stack([ROTATION_WEIGHT * axis[_OTHERS], off_centre, inside[_OTHERS], jnp.zeros(SIDES)])


def _jaws(position: Any, rotation: Any, half: Any, jaw_axis: Any) -> Any:
    """The jaws close along the axis, with the tool point midway and within the body."""
    point = -position @ rotation
    return _hand(point, jaw_axis @ rotation, half, point)


def _cup(position: Any, rotation: Any, half: Any, _: Any) -> Any:
    """The tool point is on the face that the tool looks at."""
    point, approach = -position @ rotation, rotation[2]
    return _hand(point, approach, half, point + jnp.where(approach < 0, -half, half))


def _surface(position: Any, rotation: Any, half: Any, extent: Any) -> Any:
    """The frame is the middle of a top face. `extent` has its half sides, and the share of a footprint it must bear."""
    room = jnp.maximum(extent[:2] - extent[2] * jnp.abs(rotation[:2]) @ half, 0)
    too_large = jnp.maximum(extent[2] * jnp.abs(rotation[:2]) @ half - extent[:2], 0).sum()
    shared = jnp.tile(jnp.append(_beyond(position[:2], room), too_large), (SIDES, 1))
    return jnp.column_stack([ROTATION_WEIGHT * rotation[2][_OTHERS], position[2] - half, shared])


def _displacement(position: Any, rotation: Any) -> Any:
    """The translation and the rotation's axis, scaled by the sine of half its angle, which grows up to a half turn."""
    skew = (rotation - rotation.T)[_OTHERS[:, 1], _OTHERS[:, 0]]
    return jnp.concatenate([position, ROTATION_WEIGHT * skew / jnp.sqrt(jnp.maximum(1 + jnp.trace(rotation), 1e-9))])


def distance(first: Array, second: Array) -> float:
    """The length of the `_displacement` between two poses."""
    shift, angle = difference(first, second)
    return float(np.hypot(shift, 2 * ROTATION_WEIGHT * np.sin(angle / 2)))


def _target(position: Any, rotation: Any, half: Any, play: Any) -> Any:
    """The first side is the part of the displacement beyond the length `play[0]`.

    A body on a joint can only move along it, so that describes a range of the joint by its middle and its ends.
    """
    displacement = _displacement(position, rotation)
    share = jnp.maximum(1 - play[0] / jnp.sqrt(displacement @ displacement + 1e-18), 0)
    return jnp.zeros((SIDES, SIDE_ROWS)).at[0].set(share * displacement)


def _listed(position: Any, rotation: Any, tools: Any) -> Any:
    """Each side is one pose (3, 4) of the tool in the body."""
    return jnp.stack([_displacement(position + rotation @ tool[:, 3], rotation @ tool[:, :3]) for tool in tools])


def _rail(position: Any, rotation: Any, half: Any, _: Any) -> Any:
    """A sliding body may stand anywhere on its rail, which it cannot leave."""
    return jnp.zeros((SIDES, SIDE_ROWS))


_FITS: dict[str, Callable[..., Any]] = {
    "jaws": _jaws,
    "cup": _cup,
    "surface": _surface,
    "listed": _listed,
    "target": _target,
    "rail": _rail,
}


def misfit(kind: str, pose: Array, constants: Array) -> float:
    """How far a body at `pose` in its parent's frame is from the best side of a fit."""
    data = np.concatenate([pose[:3].ravel(), constants, np.zeros(CONSTANTS - len(constants))])
    rows = compiled(kind)(data[None])[0, : SIDES * SIDE_ROWS, 0]
    return float(np.linalg.norm(rows.reshape(SIDES, SIDE_ROWS), axis=1).min())


@cache
def compiled(kind: str) -> autodiff.Differentiated:
    """Takes rows of a pose's upper 3 x 4 entries and `CONSTANTS`; differentiates by a shift and a turn of that pose."""

    def displaced(step: Any, data: Any) -> Residual:
        pose, constants = data[:POSE_ROWS].reshape(3, 4), data[POSE_ROWS:]
        given = [constants.reshape(SIDES, 3, 4)] if kind == "listed" else constants[:6].reshape(2, 3)
        position, rotation = pose[:, 3] + step[:3], pose[:, :3] + jnp.cross(step[3:], pose[:, :3].T).T
        return Residual([_FITS[kind](position, rotation, *given), position, ROTATION_WEIGHT / np.sqrt(2) * rotation])

    source = hashlib.sha256(Path(__file__).read_bytes() + Path(autodiff.__file__).read_bytes()).hexdigest()
    return autodiff.Differentiated(f"the fit '{kind}'", displaced, 6, POSE_ROWS + CONSTANTS, key=f"{kind} {source}")
