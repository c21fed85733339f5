"""What a body stands on, seen from above: contact patches, and whether a weight lies over them."""

import itertools

import numpy as np

from gnpp.base.arrays import Array
from gnpp.geometry.poses import placed
from gnpp.geometry.shapes import Shape
from gnpp.geometry.tolerances import GAP, TILT


def outline(points: Array) -> Array:
    """The convex hull of points (k, 2), counter-clockwise. It may be a segment, a point or nothing."""
    ordered = sorted(set(map(tuple, points.round(9).tolist())))
    hull: list[tuple[float, float]] = []
    for side in (ordered, ordered[::-1]):
        first = len(hull)
        for x, y in side:
            while len(hull) > first + 1:
                (ax, ay), (bx, by) = hull[-2:]
                if (bx - ax) * (y - ay) > (by - ay) * (x - ax) + 1e-14:
                    break
                hull.pop()
            hull.append((x, y))
        del hull[-1:]
    return np.array(hull or ordered).reshape(-1, 2)


def margin_inside(points: Array, point: Array) -> float:
    """How far `point` lies inside the hull of `points`; negative outside."""
    corners = outline(points)
    if not len(corners):
        return -np.inf
    edges, offsets = np.roll(corners, -1, 0) - corners, point - corners
    along = np.clip((offsets * edges).sum(1) / np.maximum((edges * edges).sum(1), 1e-30), 0, 1)
    distance = float(np.linalg.norm(offsets - along[:, None] * edges, axis=1).min())
    inside = len(corners) > 2 and (edges[:, 0] * offsets[:, 1] >= edges[:, 1] * offsets[:, 0]).all()
    return distance if inside else -distance


def base_of(shape: Shape, pose: Array) -> tuple[Array, float]:
    """The outline of the points that a body would touch a floor with, and the height of that floor."""
    points = placed(pose, shape.vertices)
    lowest = points[:, 2].min()
    play = min(GAP, np.sin(TILT) * shape.size.max()) if shape.kind != "box" else 2 * np.sin(TILT) * shape.size.max()
    return outline(points[points[:, 2] <= lowest + min(play, shape.size.min() / 2), :2]), lowest - shape.radius


def contact_patch(upper: Shape, pose: Array, lower: Shape, lower_pose: Array) -> Array:
    """Points (k, 2) that span where the base of `upper` lies on `lower`."""
    base, height = base_of(upper, pose)
    patches: list[Array] = [np.zeros((0, 2))]
    for piece in lower.pieces:
        points = placed(lower_pose, piece.vertices)
        low, high = points.min(0), points.max(0)
        reaches = low[2] - piece.radius < height < high[2] + piece.radius + GAP
        if reaches and (low[:2] <= base.max(0)).all() and (high[:2] >= base.min(0)).all():
            patches.append(_clipped(base, _section(points, height - piece.radius)))
    return np.concatenate(patches)


def _section(points: Array, height: float) -> Array:
    """The outline of a convex solid within `GAP` of a height."""
    found = [points[np.abs(points[:, 2] - height) <= GAP]]
    for level in (height - GAP, height + GAP):
        below, above = points[points[:, 2] < level, None], points[points[:, 2] > level]
        if len(below) * len(above) < 2000:  # Else the vertices are dense, and near the level anyway.
            found.append((below + (above - below) * (level - below[..., 2:]) / (above - below)[..., 2:]).reshape(-1, 3))
    return outline(np.concatenate(found)[:, :2])


def _clipped(subject: Array, window: Array) -> Array:
    """The part of one convex polygon within another (Sutherland and Hodgman)."""
    if len(window) < 3:
        return np.zeros((0, 2))
    for first, second in itertools.pairwise([*window, window[0]]):
        inward = (subject - first) @ [first[1] - second[1], second[0] - first[0]]
        if (inward < 0).any():
            following, next_inward = np.roll(subject, -1, 0), np.roll(inward, -1)
            crosses = (inward < 0) != (next_inward < 0)
            share = inward / np.where(crosses, inward - next_inward, 1)
            both = np.stack([subject, subject + share[:, None] * (following - subject)], 1)
            subject = both[np.column_stack([inward >= 0, crosses])]
    return subject
