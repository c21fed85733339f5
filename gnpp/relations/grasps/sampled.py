"""Grasps from a shape's surface, found once for each gripper and kept in the cache."""

from __future__ import annotations

import hashlib
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from gnpp.base.arrays import Array
from gnpp.geometry.meshes import cached_arrays
from gnpp.geometry.shapes import Shape
from gnpp.relations.grasps.grasp import Grasp
from gnpp.relations.grasps.ranking import Load, Pull, unit

if TYPE_CHECKING:
    from gnpp.kinematics.arm import Arm
    from gnpp.relations.grasps.hand import Hand


def sampled_grasps(arm: Arm, shape: Shape, side: tuple[float, ...], weight: float | None) -> list[Grasp]:
    """The best first. `side` is the `up` of a `Load` of this `weight`, or without a weight the `front` of a `Pull`."""
    from gnpp.relations.grasps.hand import Hand  # Reading a scene must not import compiled code.

    hand = Hand(arm, shape)

    def search() -> list[Array]:
        from gnpp.relations.grasps.cups import cup_grasps
        from gnpp.relations.grasps.jaws import jaw_grasps
        from gnpp.relations.grasps.solid import Solid

        method = jaw_grasps if arm.robot.fingers else cup_grasps
        direction = unit(np.array(side))
        found = method(hand, Solid(shape), Pull(direction) if weight is None else Load(direction, weight))
        numbers = np.column_stack([found.shut, found.loose, found.costs, found.swivels, np.zeros((len(found.shut), 2))])
        rows = np.hstack([found.tools[:, :3].reshape(-1, 12), found.pivots, numbers])
        return [rows[np.argsort(found.costs, kind="stable")].reshape(-1, 3)]

    (rows,) = cached_arrays(_key(hand, shape, (side, weight)), search)
    grasps = []
    for row in rows.reshape(-1, 21):
        tool, (shut, loose, cost, swivel) = np.vstack([row[:12].reshape(3, 4), [0, 0, 0, 1]]), row[15:19].tolist()
        grasps.append(Grasp(tool, tool[:3, :3] @ arm.jaw_axis, shut, loose, cost, None, swivel, row[12:15]))
    return grasps


def _key(hand: Hand, shape: Shape, load: object) -> str:
    """It covers the gripper's geometry in the tool's frame, so equal grippers on other arms share their grasps."""
    robot = hand.arm.robot
    values = np.linspace(robot.lower[-1], robot.upper[-1], 3) if robot.fingers else np.zeros(1)
    outline, skin = hand.outline(values)
    digest = hashlib.sha256(
        _source() + repr((shape.kind, load, skin, [robot.links[f].name for f in robot.fingers])).encode()
    )
    pieces = (np.append(piece.vertices, piece.radius) for piece in shape.pieces)
    for numbers in (outline, values, hand.arm.jaw_axis, shape.centroid, *pieces):
        digest.update((numbers * 1e6 + 0.2718).round().astype("<i8").tobytes())
    return f"grasps-{digest.hexdigest()}"


@cache
def _source() -> bytes:
    return b"".join(file.read_bytes() for file in sorted(Path(__file__).parent.glob("*.py")))
