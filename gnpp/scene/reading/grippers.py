"""A robot's key `gripper`: what it states, and what is inferred for the keys that it leaves out."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.notes import note
from gnpp.geometry.poses import frame_of, inverse, placed, pose_at, poses_from
from gnpp.kinematics.jaws import pads_of, tips_of
from gnpp.scene.reading import values
from gnpp.scene.reading.concave_jaws import sliced
from gnpp.scene.reading.document import Entry
from gnpp.scene.reading.inference import Jaws, arm_ends, common_link, find_jaws, flange_of, following, hands_in, jaws_of
from gnpp.scene.reading.urdf import Urdf, UrdfJoint

KEYS = ("tool", "offset", "rpy", "fingers", "joint", "open", "jaws", "urdf", "mount", "mount_pose", "speed")
TIP_LENGTH = 0.01
"""How far behind the fingers' tips an inferred tool point lies."""
OFF_FIXED_PAD = 0.005
"""And how far from the pad of a fixed finger, so that it lies inside a thin body too."""


@dataclass(frozen=True, eq=False)
class Gripper:
    """`urdf` is the whole robot with this gripper on it, and `pose` the tool frame in its link `tool`.

    A cup has neither `fingers` nor a `joint`. `mount` is the link and the pose at which a file of its own was fixed.
    """

    urdf: Urdf
    tool: str
    pose: Array
    fingers: tuple[str, ...] = ()
    joint: str | None = None
    concave: bool = False
    mount: tuple[str, Array] | None = None


def read_gripper(
    entry: Entry, urdf: Urdf, read: Callable[[Entry], Urdf], stated: bool, taken: Collection[str]
) -> Gripper:
    """A `stated` robot infers nothing. `taken` are the tool links of the machine's other arms."""
    keys, mount = entry.fields([], KEYS), None
    if "urdf" in keys:
        hand = read(keys["urdf"])
        mount = _mount(entry, keys, urdf, hand, taken)
        urdf = urdf.carrying(hand, *mount)
    elif misplaced := keys.get("mount") or keys.get("mount_pose"):
        raise misplaced.error("only a gripper from its own `urdf` is mounted")
    tool = keys["tool"].choice("link", urdf.links) if "tool" in keys else None
    jaws, fingers, joint = None, _fingers(keys, urdf), None
    if fingers:
        joint = _joint(keys, urdf, fingers, tool)
        urdf = _coupled(urdf, _follower(urdf, fingers, joint), joint.name)
    elif not stated and "fingers" not in keys:
        if jaws := _found(entry, keys, urdf, tool or (mount and mount[0]), taken):
            fingers, joint, urdf = jaws.fingers, urdf.joints[jaws.joint], _coupled(urdf, jaws.follower, jaws.joint)
        else:
            note(f"{entry.path}: no fingers were found in {urdf.file.name}, so the gripper is a suction cup")
    if joint is None:
        if "joint" in keys or "open" in keys:
            raise entry.error("a gripper with `joint` or `open` needs `fingers`")
        if not tool and not taken and len(hands := hands_in(urdf)) == 1:  # Its fingers are not to be used.
            tool = hands[0]
        tool = tool or _arm_end(entry, urdf, "tool", taken)
        pose = np.eye(4) if stated or not urdf.moving_joints_to(tool) else flange_of(urdf, tool)
        return Gripper(urdf, tool, _as_given(keys, pose), mount=mount)
    concave = not stated or not all(_moves(urdf, joint, finger) for finger in fingers)
    if "jaws" in keys:
        concave = keys["jaws"].choice("kind of jaws", ("concave", "convex")) == "concave"
    if concave or not stated:
        jaws = jaws or jaws_of(urdf, fingers, joint)
    if concave and jaws:
        urdf = _with_sliced_fingers(urdf, jaws)
    tool, pose = tool or (jaws.palm if jaws else common_link(urdf, fingers)), np.eye(4)
    if jaws and not stated:
        pose = _between(urdf, jaws, tool, "tool" in keys)
    elif not stated and "offset" not in keys:
        raise entry.error(f"'{joint.name}' does not part the fingers, so the tool point is unknown; give its `offset`")
    return Gripper(urdf, tool, _as_given(keys, pose), fingers, joint.name, concave, mount)


def _as_given(keys: dict[str, Entry], inferred: Array) -> Array:
    turn = pose_at(rpy=values.angles(keys)) if "rpy" in keys else inferred
    return poses_from(turn[:3, :3], values.lengths(keys["offset"], 3) if "offset" in keys else inferred[:3, 3])


def _mount(entry: Entry, keys: dict[str, Entry], arm: Urdf, hand: Urdf, taken: Collection[str]) -> tuple[str, Array]:
    link = keys["mount"].choice("link", arm.links) if "mount" in keys else _arm_end(entry, arm, "mount", taken)
    if "mount_pose" in keys:
        return link, values.pose(keys["mount_pose"].fields([], ["position", "rpy"]))
    if "mount" in keys:
        return link, np.eye(4)
    ahead = next((hand.poses()[jaws.palm][:3, :3] @ jaws.turn[:, 2] for jaws in find_jaws(hand)), np.eye(3)[2])
    ahead = np.eye(3)[np.abs(ahead).argmax()] * np.sign(ahead)  # A hand may be built at a slant to its own flange.
    return link, flange_of(arm, link) @ poses_from(frame_of(np.eye(3)[int(ahead[0] != 0)], ahead).T, np.zeros(3))


def _arm_end(entry: Entry, urdf: Urdf, key: str, taken: Collection[str]) -> str:
    used = {joint for tool in taken if tool in urdf.links for joint in urdf.moving_joints_to(tool)}
    ends = [end for end in arm_ends(urdf) if urdf.moving_joints_to(end)[-1] not in used]
    if not ends:
        raise entry.error(
            f"{urdf.file.name} has no {'further ' * bool(taken)}chain of moving joints that could be an arm"
        )
    hub = common_link(urdf, ends)
    if len(ends) > 1 and all(len(_own_joints(urdf, ends, end)) < 3 for end in ends):
        if not urdf.moving_joints_to(hub):
            raise entry.error(f"{urdf.file.name} has no arm; a gripper's own file belongs under `gripper.urdf`")
        cause = f"the links {', '.join(ends)} may be fingers, but they have no shapes that close on each other"
        raise entry.error(f"{cause}; name two `fingers`, or for a suction cup a `{key}` such as {hub}")
    if len(ends) > 1:
        raise entry.error(f"{urdf.file.name} has {len(ends)} limbs; name one as the `{key}`: {', '.join(ends)}")
    return ends[0]


def _found(entry: Entry, keys: dict[str, Entry], urdf: Urdf, near: str | None, taken: Collection[str]) -> Jaws | None:
    """The one pair of jaws that fits the given keys. `near` is a link of its hand."""
    used = {link for tool in taken if tool in urdf.links for link in urdf.rigid_with(tool)}
    found = [jaws for jaws in find_jaws(urdf) if jaws.palm not in used and urdf.moving_joints_to(jaws.palm)]
    if near:
        found = [jaws for jaws in found if jaws.palm in urdf.rigid_with(near)]
    if "joint" in keys:
        found = [jaws for jaws in found if jaws.joint == keys["joint"].choice("joint", urdf.joints)]
    if len(found) < 2:
        return found[0] if found else None
    if len(palms := {urdf.rigid_with(jaws.palm)[0]: jaws.palm for jaws in found}) > 1:
        raise entry.error(
            f"{urdf.file.name} has {len(palms)} hands; name one as the `tool`: {', '.join(palms.values())}"
        )
    choices = "; ".join(f"[{', '.join(jaws.fingers)}] with {jaws.joint}" for jaws in found[:6])
    raise entry.error(f"the hand has more than two fingers; name two `fingers` and their `joint`: {choices}")


def _fingers(keys: dict[str, Entry], urdf: Urdf) -> tuple[str, ...]:
    if "fingers" not in keys or keys["fingers"].value == []:
        return ()
    fingers = tuple(finger.choice("link", urdf.links) for finger in keys["fingers"].items(2, "links"))
    if fingers[0] == fingers[1]:
        raise keys["fingers"].error("the two fingers must be different links")
    for finger in fingers:
        if not urdf.links[finger].pieces:
            raise keys["fingers"].error(f"the link '{finger}' has no collision geometry to grasp with")
    return fingers


def _joint(keys: dict[str, Entry], urdf: Urdf, fingers: Sequence[str], tool: str | None) -> UrdfJoint:
    place = keys.get("joint", keys["fingers"])
    if "joint" in keys:
        joint = urdf.joints[place.choice("joint", urdf.joints)]
    elif own := [joint for finger in fingers for joint in _own_joints(urdf, fingers, finger)]:
        joint = urdf.joints[urdf.source_of(own[0]).leader]
    else:
        raise place.error("no joint moves one of these links against the other")
    if joint.mimic:
        raise place.error(f"'{joint.name}' mimics '{urdf.source_of(joint).leader}'; name that one")
    if joint in urdf.moving_joints_to(tool or common_link(urdf, fingers)):
        raise place.error(f"'{joint.name}' moves the tool link, so it belongs to the arm")
    if not any(_moves(urdf, joint, finger) for finger in fingers):
        raise place.error(f"'{joint.name}' moves neither finger")
    if not np.isfinite(joint.upper):
        raise place.error(f"'{joint.name}' needs position limits in the URDF")
    return joint


def _moves(urdf: Urdf, joint: UrdfJoint, link: str) -> bool:
    return any(urdf.source_of(other).leader == joint.name for other in urdf.moving_joints_to(link))


def _own_joints(urdf: Urdf, fingers: Sequence[str], finger: str) -> list[UrdfJoint]:
    return urdf.moving_joints_to(finger)[len(urdf.moving_joints_to(common_link(urdf, fingers))) :]


def _follower(urdf: Urdf, fingers: Sequence[str], joint: UrdfJoint) -> UrdfJoint | None:
    """The joint of a finger that `joint` does not move, as its mimic."""
    for finger in fingers:
        for other in [] if _moves(urdf, joint, finger) else _own_joints(urdf, fingers, finger)[:1]:
            if not other.mimic and 0 < other.upper - other.lower < np.inf and joint.lower < joint.upper:
                return following(urdf, joint, other)
    return None


def _coupled(urdf: Urdf, follower: UrdfJoint | None, leader: str) -> Urdf:
    if not follower or not follower.mimic:
        return urdf
    rule = f"{follower.mimic.factor:g} * {leader} + {follower.mimic.offset + 0.0:g}"
    note(f"{follower.element.file.name}: the finger joint {follower.name} has no <mimic>, and moves as {rule}")
    return urdf.with_joint(follower)


def _with_sliced_fingers(urdf: Urdf, jaws: Jaws) -> Urdf:
    poses = urdf.poses({jaws.joint: jaws.shut})
    turn = poses[jaws.palm][:3, :3] @ jaws.turn
    return urdf.with_pieces(
        {
            finger: sliced(urdf.links[finger], (turn * [sign, sign, 1]).T @ poses[finger][:3, :3])
            for finger, sign in zip(jaws.fingers, (-1, 1))
        }
    )


def _between(urdf: Urdf, jaws: Jaws, tool: str, is_named: bool) -> Array:
    """The tool frame between the pads, in the link `tool`. A link that the scene names keeps what is right about it."""
    poses = urdf.poses({jaws.joint: jaws.shut + (jaws.opened - jaws.shut) / 4})
    turn = poses[tool][:3, :3].T @ poses[jaws.palm][:3, :3] @ jaws.turn
    frame = poses_from(turn, np.zeros(3))
    pieces = [urdf.links[finger].pieces for finger in jaws.fingers]
    fingers = inverse(poses[tool] @ frame) @ np.array([[poses[finger] for finger in jaws.fingers]])
    points = [np.vstack([placed(pose, piece.vertices) for piece in own]) for pose, own in zip(fingers[0], pieces)]
    length = min(TIP_LENGTH, *(float(np.ptp(own[:, 2])) / 2 for own in points))
    depth = tips_of(pieces, fingers).min() - length
    ahead = [own[own[:, 2] >= min(depth, own[:, 2].max()), 0] for own in points]
    across = (max(own.min() for own in ahead) + min(own.max() for own in ahead)) / 2
    first, second = pads_of(pieces, pose_at([0, 0, -depth]) @ fingers, np.eye(3)[1])[0]
    moves = [_moves(urdf, urdf.joints[jaws.joint], finger) for finger in jaws.fingers]
    middle = (first - second) / 2 if all(moves) else OFF_FIXED_PAD - second if moves[0] else first - OFF_FIXED_PAD
    point = np.array([across, middle, depth])
    if is_named and np.abs(point[:2]).max() < 0.002 and -length < depth < 0.02:
        point = np.zeros(3)
    point = (turn @ point).round(4)
    if is_named and turn[2, 2] > 0.9999:
        return pose_at(point)
    return poses_from(turn * [-1, -1, 1] if np.trace(turn[:2, :2]) < -1e-9 else turn, point)
