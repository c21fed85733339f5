"""What two fingers' shapes and motion say of a gripper: which way it closes, and how wide.

`fingers` has the pieces of both, and `poses` (k, 2, 4, 4) their poses in the tool's frame along the stroke.
"""

from collections.abc import Sequence

import numpy as np

from gnpp.base.arrays import Array, Mask
from gnpp.geometry.poses import difference, placed
from gnpp.geometry.shapes import Convex

Fingers = Sequence[Sequence[Convex]]

PAD_DEPTH = 0.01
"""What lies farther than this behind the tool point is no part of a pad."""
MOST_TURN = np.radians(45)
"""A hinged jaw that has swung farther from shut can no longer press a body against the other."""
_PARALLEL = np.cos(np.radians(1))


def closing_direction(fingers: Fingers, poses: Array) -> Array:
    """The unit vector from the second finger to the first along which they part."""
    ends = poses[[0, -1]]
    origins, apart = ends[:, 0, :3, 3] - ends[:, 1, :3, 3], _between_middles(fingers, ends)
    opened = int(np.linalg.norm(apart, axis=1).argmax())
    parting = apart[opened] - apart[1 - opened]
    if np.linalg.norm(parting) < 1e-6:  # The joint is locked.
        parting = apart[opened] if apart[opened].any() else np.array([0, 1.0, 0])
    parting = parting / np.linalg.norm(parting)
    if origins[opened] @ parting > _PARALLEL * np.linalg.norm(origins[opened]) > 1e-6:
        return origins[opened] / np.linalg.norm(origins[opened])
    # A single hinged jaw also draws back as it opens.
    across = parting * [1, 1, 0]
    return across / np.linalg.norm(across) if np.linalg.norm(across) > 0.3 else parting


def tips_of(fingers: Fingers, poses: Array) -> Array:
    """(k, 2): how far along z each finger reaches."""
    return np.transpose(
        [
            np.max([placed(poses[:, side], piece.vertices)[..., 2].max(1) + piece.radius for piece in pieces], axis=0)
            for side, pieces in enumerate(fingers)
        ]
    )


def pads_of(fingers: Fingers, poses: Array, axis: Array) -> Array:
    """(k, 2): how far each pad's innermost point lies from the tool point, outwards along `axis`."""
    behind = np.minimum(tips_of(fingers, poses).min(1), 0) - PAD_DEPTH
    pads = np.full((len(poses), 2), np.inf)
    for side, (pieces, outwards) in enumerate(zip(fingers, (axis, -axis))):
        for piece in pieces:
            points = placed(poses[:, side], piece.vertices)
            inner = _least_ahead(points @ outwards, points[..., 2] + piece.radius - behind[:, None]) - piece.radius
            pads[:, side] = np.minimum(pads[:, side], inner)
    return pads


def gaps_between(fingers: Fingers, poses: Array, axis: Array) -> tuple[Array, Mask]:
    """The width between the pads in each state, and whether the jaws can grip in it."""
    shut = (_between_middles(fingers, poses) @ axis).argmin()
    return pads_of(fingers, poses, axis).sum(1), difference(poses, poses[shut])[1].max(1) <= MOST_TURN


def _between_middles(fingers: Fingers, poses: Array) -> Array:
    middles = []
    for side, pieces in enumerate(fingers):
        vertices = np.vstack([piece.vertices for piece in pieces])
        middles.append(placed(poses[:, side], (vertices.min(0) + vertices.max(0))[None] / 2)[:, 0])
    return middles[0] - middles[1]


def _least_ahead(heights: Array, ahead: Array) -> Array:
    """For each row of points, the least height in their hull where `ahead` >= 0; infinite if there is no such place.

    Unless the lowest point lies ahead, that is on an edge from a point behind to one ahead.
    """
    rows = np.arange(len(heights))
    back, front = heights.argmin(1), np.where(ahead >= 0, heights, np.inf).argmin(1)
    least = np.where(ahead[rows, front] >= 0, heights[rows, front], np.inf)
    rows = np.flatnonzero(np.isfinite(least) & (ahead[rows, back] < 0))
    back, front = back[rows], front[rows]
    while len(rows):
        slope = (heights[rows, front] - heights[rows, back]) / (ahead[rows, front] - ahead[rows, back])
        least[rows] = heights[rows, front] - slope * ahead[rows, front]
        sheared = heights[rows] - slope[:, None] * ahead[rows]
        lowest, improves = sheared.argmin(1), sheared.min(1) < least[rows] - 1e-7
        is_ahead = ahead[rows, lowest] >= 0
        back, front = np.where(is_ahead, back, lowest)[improves], np.where(is_ahead, lowest, front)[improves]
        rows = rows[improves]
    return least
