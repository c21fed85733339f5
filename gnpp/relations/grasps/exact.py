"""The exact test of a grasp. The body is rigid with its holder, so one relative pose tells all."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from gnpp.base.arrays import Array
from gnpp.geometry.nearest import nearest_surface, to_pieces, to_point
from gnpp.geometry.poses import difference, inverse, placed
from gnpp.geometry.shapes import CORNER_SIGNS, Convex, Shape
from gnpp.geometry.tolerances import GAP, JAW_TILT
from gnpp.kinematics.arm import Arm
from gnpp.relations.grasps import Grasp, grasps_of, is_free
from gnpp.relations.grasps.given import tool_pose
from gnpp.relations.grasps.pads import pad_table
from gnpp.relations.limits import Limit, first_breach
from gnpp.scene.layout import Body

_MOST_UNREFINED = 96
BOX_ROUNDING = 0.001  # PyBullet rounds a box's edges by this much, so a finger on an edge must come that much nearer.


def grasp_limits(arm: Arm, configurations: Array, body: Body, relative: Array) -> Iterator[Limit]:
    """`configurations` are the robot's own, and `relative` is the body's pose in its tool frame."""
    robot, shape, tool = arm.robot, body.shape, inverse(relative)
    if body.grasps:
        yield from _given_limits(arm, body, tool)
    if not robot.fingers:
        distance, normal = nearest_surface(shape, tool[:3, 3])
        yield Limit(np.array([abs(distance)]), GAP, f"the cup of {robot.name} is {{}} from the surface of {body.name}")
        askew = np.arccos(np.clip([-normal @ tool[:3, 2]], -1, 1))
        yield Limit(askew, JAW_TILT, f"the cup of {robot.name} is {{}} askew on {body.name}", "degrees")
        return
    if not body.grasps:
        if (outside := _outside(shape, tool[:3, 3])) > 0:  # Lopsided jaws hold the body beside their tool point.
            outside = min(outside, _outside(shape, placed(tool, pad_table(arm).centre(configurations[:1, -1]))[0]))
        yield Limit(np.array([outside]), 0.0, f"the tool point of {robot.name} is {{}} outside {body.name}")
    _, first_rows, opening = np.unique(configurations[:, -1], return_index=True, return_inverse=True)
    links = arm.tree.poses(configurations[first_rows])
    fingers = tool @ inverse(links[:, -1:]) @ links[:, list(robot.fingers)]
    if shape.kind == "box":
        between = fingers[:, 0, :3, 3] - fingers[:, 1, :3, 3]
        along = np.abs(between).max(1) + 1e-30
        askew = np.arccos(np.minimum(along / (np.linalg.norm(between, axis=1) + 1e-30), 1))
        # The fingers' origins may be staggered, or one may be a hinge.
        askew = np.minimum(askew, np.arccos(min(np.abs(tool[:3, :3] @ arm.jaw_axis).max(), 1)))
        yield Limit(askew[opening], JAW_TILT, f"the jaws of {robot.name} are {{}} askew on {body.name}", "degrees")
    for side, finger in enumerate(robot.fingers):
        link = robot.links[finger]
        gaps, _ = to_pieces(_rounded(shape), link.pieces, fingers[:, side])
        yield Limit(gaps[opening], GAP, f"the finger {link.name} of {robot.name} is {{}} from {body.name}")


def valid_grasps(arm: Arm, body: Body) -> list[Grasp]:
    """Those that pass the check as they are, for engines that do not refine them. Of many, only the best."""

    def is_valid(grasp: Grasp) -> bool:
        configuration = np.append(arm.robot.start[:-1], grasp.shut)
        return first_breach(grasp_limits(arm, configuration[None], body, inverse(grasp.tool))) is None

    roomy = (
        grasp for grasp in grasps_of(arm, body) if not arm.robot.fingers or arm.width_at(grasp.shut) + GAP < arm.widest
    )
    if is_free(arm, body):
        return list(roomy)
    return list(itertools.islice(filter(is_valid, roomy), None if body.grasps else _MOST_UNREFINED))


def _given_limits(arm: Arm, body: Body, tool: Array) -> Iterator[Limit]:
    distances, angles = difference(np.array([tool_pose(arm, given) for given in body.grasps]), tool)
    nearest = [np.maximum(distances / GAP, angles / JAW_TILT).argmin()]
    message = f"{arm.robot.name} is {{}} from the nearest of the `grasps` of {body.name}"
    yield Limit(distances[nearest], GAP, message)
    yield Limit(angles[nearest], JAW_TILT, message, "degrees")


def _outside(shape: Shape, point: Array) -> float:
    """From the hull, since jaws around a mug have their tool point in its hollow."""
    if shape.kind == "box":
        return nearest_surface(shape, point)[0]
    return to_point([Convex(shape.vertices, shape.radius)], point)[0]


def _rounded(shape: Shape) -> Sequence[Convex]:
    if shape.kind != "box":
        return shape.pieces
    radius = min(BOX_ROUNDING, shape.size.min() / 2)
    return [Convex(CORNER_SIGNS * (shape.size / 2 - radius), radius)]
