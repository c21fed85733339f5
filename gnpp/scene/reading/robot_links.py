"""A robot's `Link`s: those of its URDF, its platform and its tool frame."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.errors import InputError
from gnpp.base.notes import note
from gnpp.geometry import shapes
from gnpp.geometry.poses import inverse, placed, pose_at
from gnpp.geometry.shapes import Convex
from gnpp.kinematics.robot import Joint, Link, Visual
from gnpp.scene.reading.grippers import Gripper
from gnpp.scene.reading.urdf import Urdf
from gnpp.scene.reading.urdf_shapes import MAX_LINK_SIZE, pieces_of, size_of

PLATFORM_COLOR = (0.3, 0.32, 0.36, 1.0)
X, Y, Z = np.eye(3)


def platform_links(size: Array, height: float) -> list[Link]:
    """Three links that carry a box, whose top is where the arm stands."""
    box = shapes.box(size)
    below = pose_at([0, 0, -box.size[2] / 2])
    pieces, visuals = (Convex(placed(below, box.pieces[0].vertices)),), (Visual(box, below, PLATFORM_COLOR),)
    return [
        Link("base_x", -1, pose_at([0, 0, height]), Joint.PRISMATIC, X, 0, 1.0, 0.0, 0, (), ()),
        Link("base_y", 0, np.eye(4), Joint.PRISMATIC, Y, 1, 1.0, 0.0, 0, (), ()),
        Link("platform", 1, np.eye(4), Joint.REVOLUTE, Z, 2, 1.0, 0.0, 0, pieces, visuals),
    ]


def links_of(
    gripper: Gripper, owned: Collection[str], joints: Sequence[str], platform: list[Link], mount: Array, stated: bool
) -> list[Link]:
    """The `owned` links of the URDF, and as bare frames those that they hang from. `joints` are the driven ones."""
    urdf, links, index = gripper.urdf, list(platform), dict[str, int]()
    arm, above, markers = set(urdf.moving_joints_to(gripper.tool)), urdf.lineage(gripper.tool), _markers(gripper)
    displaced: set[str] = set()
    for name, link in urdf.links.items():
        if name not in owned and name not in above:
            continue
        made = Link(name, len(links) - 1, np.eye(4) if platform else mount, Joint.FIXED, Z, -1, 1.0, 0.0, 0, (), ())
        if joint := link.joint:
            depth = links[index[joint.parent]].depth + (joint in arm and not joint.mimic)
            made = replace(made, parent=index[joint.parent], axis=joint.axis, effort=joint.effort, depth=depth)
            leader, factor, offset = urdf.source_of(joint)
            if leader in joints:
                driver = joints.index(leader)
                made = replace(made, origin=joint.origin, joint=joint.kind, driver=driver, factor=factor, offset=offset)
            else:
                rest = urdf.joints[leader].rest if joint.kind != Joint.FIXED else 0.0
                made = replace(made, origin=joint.pose_at(factor * rest + offset))
                if rest:
                    note(f"{urdf.file.name}: {leader} stands at {rest:g}, the limit nearest to 0; `joints` can set it")
                    displaced.update(urdf.below(name))
        if name in owned:
            assumed = stated and name not in gripper.fingers and (name in displaced or not link.collisions)
            made = replace(made, visuals=link.visuals, inertial=link.inertial)
            if link.pieces and name not in markers:
                made = replace(made, pieces=link.pieces, assumed=assumed)
        index[name] = len(links)
        links.append(made)
    if visual := [link.name for link in links[len(platform) :] if link.pieces and not urdf.links[link.name].collisions]:
        names = ", ".join(visual[:6]) + (f" and {len(visual) - 6} more" if len(visual) > 6 else "")
        note(f"{urdf.file.name}: links without <collision> collide with their visual shapes: {names}")
    depth = links[index[gripper.tool]].depth
    return [*links, Link("tool", index[gripper.tool], gripper.pose, Joint.FIXED, Z, -1, 1.0, 0.0, depth, (), ())]


def with_visual_solids(urdf: Urdf) -> Urdf:
    """Links without collision shapes get the pieces of their visual shapes, but for translucent ones."""
    solids = {}
    for name, link in urdf.links.items():
        if not link.pieces and (opaque := [v for v in link.visuals if not v.color or v.color[3] > 0.5]):
            try:
                pieces = tuple(piece for visual in opaque for piece in pieces_of(visual))
                if size_of(pieces) > MAX_LINK_SIZE:
                    raise InputError(f"it is {size_of(pieces):.0f} m across")
                solids[name] = pieces
            except InputError as fault:
                note(f"{urdf.file.name}: link '{name}' has no <collision>, and its visual shape is of no use: {fault}")
    return urdf.with_pieces(solids)


def _markers(gripper: Gripper) -> set[str]:
    """Links that are only drawn, and whose solids would keep every body out of the hand."""
    urdf = gripper.urdf
    drawn = {name for name, link in urdf.links.items() if link.pieces and not link.collisions} - set(gripper.fingers)
    markers = drawn & {name for finger in gripper.fingers for name in urdf.below(finger)}
    for name in drawn & set(urdf.rigid_with(gripper.tool)):
        poses = urdf.poses()
        pose = inverse(poses[gripper.tool] @ gripper.pose) @ poses[name]
        for piece in urdf.links[name].pieces:
            points = placed(pose, piece.vertices) - [0, 0, 0.0015]
            if (points.min(0) < piece.radius).all() and (points.max(0) > -piece.radius).all():
                markers.add(name)
    return markers
