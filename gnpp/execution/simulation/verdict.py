"""Whether a relation holds in the simulated world. Physics is never exact, so this is more lenient than the check."""

import numpy as np

from gnpp.execution.simulation.physics import CAPTURE, Physics
from gnpp.geometry.poses import difference, placed
from gnpp.keyframes.explanations import length
from gnpp.logic.facts import Atom
from gnpp.relations import ATTACH, GRASP, REST
from gnpp.relations.surfaces import real_surfaces, stated_surface
from gnpp.scene.layout import Body

GAP = 0.005
TILT = np.radians(5)
TARGET_DISTANCE = 0.01
FINGER_GAP = 0.002


def fault_of(physics: Physics, relation: Atom, shared: bool = False) -> str | None:
    """Why `relation` does not hold, or None if it does or if physics has nothing to say of it.

    The load on a support may be `shared` with others.
    """
    match relation:
        case (GRASP.name, robot, body) if physics.layout.robots[robot].fingers:
            gap = physics.finger_gap(robot, body)
            return f"a finger of {robot} is {length(gap)} from {body}" if gap > FINGER_GAP else None
        case (GRASP.name | ATTACH.name, holder, body):
            gap = physics.tip_gap(holder, body)
            held = physics.is_bonded(holder, body) and gap <= 2 * CAPTURE
            return None if held else f"{holder} has no hold of {body}, which is {length(gap)} from its tip"
        case (REST.name, body, target) if target in physics.layout.targets:
            distance, angle = difference(pose := physics.pose(body), physics.layout.nearest_on(target, pose))
            near = distance <= TARGET_DISTANCE and angle <= TILT
            return None if near else f"{body} is {length(float(distance))} and {np.degrees(angle):.0f}° from {target}"
        case (REST.name, body, support):
            return _rest_fault(physics, physics.layout.bodies[body], support, shared)
    return None


def _rest_fault(physics: Physics, body: Body, support: str, shared: bool) -> str | None:
    below, pose = physics.layout.bodies[physics.layout.body_of(support)], physics.pose(body.name)
    frame = physics.pose(below.name)
    centre, axes, half = stated_surface(physics.layout, support, frame).placed(frame)
    points = placed(pose, body.shape.vertices) - centre
    radius = body.shape.radius
    if below.movable:
        outside, allowed = (np.abs((placed(pose, body.shape.centroid[None]) - centre) @ axes) - half).max(), 0.0
    else:
        outside, allowed = (np.abs(points @ axes) - half).max() + radius, GAP
    surfaces = real_surfaces(physics.layout, support, None if below.shape.kind != "box" else frame)
    tops = [surface.placed(frame)[0][2] - centre[2] for surface in surfaces] or [0.0]
    height = min((points[:, 2].min() - radius - top for top in tops), key=abs)
    tilt = np.arccos(min(np.abs(pose[2, :3]).max(), 1.0)) if body.shape.kind == "box" else 0.0
    if outside > allowed and not shared:
        return f"{body.name} is off {support} by {length(outside)}"
    if abs(height) > GAP:
        return f"{body.name} is {length(abs(height))} {'above' if height > 0 else 'below'} the top of {support}"
    if tilt > TILT:
        return f"{body.name} leans by {np.degrees(tilt):.0f}° on {support}"
    return None
