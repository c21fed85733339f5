"""Finding a gripper in a URDF, from its solids as its joints move them. Names play no part in finding jaws."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gnpp.base.arrays import Array
from gnpp.geometry.poses import frame_of, inverse, placed, poses_from
from gnpp.kinematics.robot import Joint
from gnpp.scene.reading.urdf import Mimic, Urdf, UrdfJoint

LONGEST_FINGER = 0.35
LEAST_STROKE = 0.005
TIP_ZONE = 0.015
"""The stretch at a finger's end in which its pad is looked for."""
FLANGE_NAMES = ("tcp", "tool0", "tool_link", "eef", "ee_link", "flange")
"""The usual names of a bare frame at an arm's end, the most telling first."""
_SNAP = np.cos(np.radians(30))

Poses = Mapping[str, Array]


@dataclass(frozen=True, eq=False)
class Jaws:
    """`joint` closes the `fingers`, together with `follower` if the file leaves the second finger a joint of its own.

    `turn` is the tool frame's rotation in the link `palm`: z approaches, and y runs from the second finger to the
    first. The joint's value is `shut` at one end of the stroke and `opened` at the other.
    """

    palm: str
    fingers: tuple[str, str]
    joint: str
    follower: UrdfJoint | None
    turn: Array
    shut: float
    opened: float


def find_jaws(urdf: Urdf) -> list[Jaws]:
    """Every pair of fingers that one joint closes, or else two joints that face each other."""
    drives = [joint for joint in urdf.joints.values() if _can_grip(joint) and not joint.mimic]
    branches = {joint.name: _branches(urdf, joint) for joint in drives}
    drives = [joint for joint in drives if branches[joint.name] and _is_small(urdf, branches[joint.name])]
    found = [jaws for joint in drives if len(branches[joint.name]) > 1 and (jaws := _jaws(urdf, joint))]
    single = [joint for joint in drives if len(branches[joint.name]) == 1]
    for first, second in itertools.combinations(single, 2):
        if first.kind == second.kind and second.parent in urdf.rigid_with(first.parent):
            follower = following(urdf, first, second)
            if jaws := _jaws(urdf.with_joint(follower), first):
                found.append(replace(jaws, follower=follower))
    taken = {link for jaws in found for link in urdf.below(jaws.palm)}
    last = [joint for joint in single if joint.child not in taken and not _has_joints_below(urdf, joint)]
    return found + [jaws for joint in last if (jaws := _jaws(urdf, joint))]


def hands_in(urdf: Urdf) -> list[str]:
    """A link of each hand that has jaws and is on an arm."""
    palms = (jaws.palm for jaws in find_jaws(urdf) if urdf.moving_joints_to(jaws.palm))
    return list({urdf.rigid_with(palm)[0]: palm for palm in palms}.values())


def jaws_of(urdf: Urdf, fingers: Sequence[str], joint: UrdfJoint) -> Jaws | None:
    """For fingers that the scene names. None if they do not move as jaws do."""
    moved = [joint.name in {urdf.source_of(j).leader for j in urdf.moving_joints_to(finger)} for finger in fingers]
    sides = [[finger] for finger in (fingers if moved[0] else fingers[::-1])]
    jaws = _measured(urdf, joint, common_link(urdf, fingers), sides, all(moved), strict=False)
    if jaws and not moved[0]:
        return replace(jaws, fingers=jaws.fingers[::-1], turn=jaws.turn * [-1, -1, 1])
    return jaws


def following(urdf: Urdf, leader: UrdfJoint, other: UrdfJoint) -> UrdfJoint:
    """`other` as a mimic of `leader`, so that over their ranges they move their links in opposite directions."""
    shifts = []
    for joint in (leader, other):
        middle, step = (joint.lower + joint.upper) / 2, (joint.upper - joint.lower) / 10
        ends = [_middle(urdf, urdf.below(joint.child), urdf.poses({joint.name: middle + s})) for s in (-step, step)]
        shifts.append(ends[1] - ends[0])
    first, last = (other.lower, other.upper) if shifts[0] @ shifts[1] < 0 else (other.upper, other.lower)
    factor = (last - first) / (leader.upper - leader.lower)
    return replace(other, mimic=Mimic(leader.name, factor, first - factor * leader.lower))


def common_link(urdf: Urdf, links: Iterable[str]) -> str:
    """The last link that all of these are or hang from."""
    return [names[0] for names in zip(*map(urdf.lineage, links)) if len(set(names)) == 1][-1]


def arm_ends(urdf: Urdf) -> list[str]:
    """A link at the end of each chain of joints that is long enough, against the longest, to be an arm."""
    last = [joint for joint in urdf.joints.values() if joint.kind != Joint.FIXED and not _has_joints_below(urdf, joint)]
    counts = {joint.child: sum(not j.mimic for j in urdf.moving_joints_to(joint.child)) for joint in last}
    ends = []
    for link, count in counts.items():
        if count >= min(max(counts.values()), max(4, max(counts.values()) - 3)):
            bare = [name for name in urdf.rigid_with(link) if not urdf.links[name].pieces]
            ends.append(next((name for word in FLANGE_NAMES for name in bare if word in name.lower()), link))
    return ends


def flange_of(urdf: Urdf, link: str) -> Array:
    """The pose in `link` of the arm's end face, with z pointing out of it."""
    poses, rigid, last = _seen_from(urdf, link), urdf.rigid_with(link), urdf.moving_joints_to(link)[-1]
    pivot, axis = poses[last.child][:3, 3], poses[last.child][:3, :3] @ last.axis
    middle = _middle(urdf, rigid, poses)
    sideways = middle - pivot - axis * (axis @ (middle - pivot))
    if np.linalg.norm(sideways) > np.maximum(0.02, abs(axis @ (middle - pivot))):  # It bends the wrist.
        outwards = _snapped(sideways, axis)
    else:
        outwards = axis if axis @ (middle - _middle(urdf, urdf.rigid_with(last.parent), poses)) >= 0 else -axis
    if not urdf.links[link].pieces and link != last.child and np.abs(outwards).max() < 0.99:
        outwards = np.eye(3)[2]  # The file has given this frame a slant of its own.
    turn = frame_of(np.eye(3)[int(abs(outwards[0]) > 0.9)], outwards)
    face = 0.0
    for name in rigid:
        for piece in urdf.links[name].pieces:
            points = placed(poses[name], piece.vertices) @ turn
            if (points.min(0)[:2] < piece.radius + 0.01).all() and (points.max(0)[:2] > -piece.radius - 0.01).all():
                face = max(face, points[:, 2].max() + piece.radius)
    return poses_from(turn, outwards * face * (face > 0.002))


def _can_grip(joint: UrdfJoint) -> bool:
    return joint.kind != Joint.FIXED and 0 < joint.upper - joint.lower < (0.4 if joint.kind == Joint.PRISMATIC else 4)


def _has_joints_below(urdf: Urdf, joint: UrdfJoint) -> bool:
    below = (urdf.links[name].joint for name in urdf.below(joint.child)[1:])
    return any(other and other.kind != Joint.FIXED and (joint.mimic or not other.mimic) for other in below)


def _branches(urdf: Urdf, leader: UrdfJoint) -> list[UrdfJoint]:
    """The uppermost of the joints that move with `leader`, as far as they carry solids."""
    group = [joint for joint in urdf.joints.values() if urdf.source_of(joint).leader == leader.name]
    uppermost = [joint for joint in group if not set(urdf.moving_joints_to(joint.parent)) & set(group)]
    return [joint for joint in uppermost if any(urdf.links[name].pieces for name in urdf.below(joint.child))]


def _is_small(urdf: Urdf, branches: list[UrdfJoint]) -> bool:
    poses = urdf.poses()
    return all(np.ptp(_points(urdf, urdf.below(j.child), poses), axis=0).max() < LONGEST_FINGER for j in branches)


def _jaws(urdf: Urdf, joint: UrdfJoint) -> Jaws | None:
    """The jaws that `joint` closes, if it closes any."""
    branches = _branches(urdf, joint)
    palm, (lower, upper, _) = common_link(urdf, (branch.parent for branch in branches)), urdf.true_limits(joint)
    states = [_seen_from(urdf, palm, {joint.name: lower + share * (upper - lower)}) for share in (0.4, 0.6)]
    links = [urdf.below(branch.child) for branch in branches]
    shifts = [_middle(urdf, own, states[1]) - _middle(urdf, own, states[0]) for own in links]
    greatest = max(shifts, key=lambda shift: float(shift @ shift))
    sides = [
        [name for own, shift in zip(links, shifts) if (shift @ greatest > 0) == along for name in own]
        for along in (shifts[0] @ greatest > 0, shifts[0] @ greatest <= 0)
    ]
    both_move = bool(sides[1])
    sides = [[name for name in side or urdf.rigid_with(palm) if urdf.links[name].pieces] for side in sides]
    return _measured(urdf, joint, palm, sides, both_move, strict=True) if all(sides) else None


def _measured(
    urdf: Urdf, joint: UrdfJoint, palm: str, sides: list[list[str]], both_move: bool, strict: bool
) -> Jaws | None:
    """The first of the two `sides` moves. With `strict`, they must look like fingers."""
    values = np.linspace(*urdf.true_limits(joint)[:2], 9)
    states = [_seen_from(urdf, palm, {joint.name: value}) for value in values]
    axes = _axes(urdf, joint, palm, sides, both_move, states, strict)
    if axes is None:
        return None
    turn = frame_of(np.cross(*axes), axes[1])
    middles = np.array([[_tip(urdf, side, state, turn) for side in sides] for state in states])
    apart = middles[:, 0] - middles[:, 1]
    opened = 0 if np.linalg.norm(apart[0]) > np.linalg.norm(apart[-1]) else -1
    if apart[opened, 1] < 0:
        turn, apart = turn * [-1, -1, 1], apart * [-1, -1, 1]
    shut, nearest = -1 - opened, apart[np.abs(apart[:, 1]).argmin()]
    length = np.ptp(_points(urdf, sides[0], states[shut]) @ turn[:, 2])
    meet = np.abs(nearest[::2]).max() < 0.4 * length + 0.005 and nearest[1] < 0.15
    if apart[:, 1].max() - apart[shut, 1] < (LEAST_STROKE if strict else 1e-6) or (strict and not meet):
        return None
    first, second = (_innermost(urdf, side, states[shut], turn * [1, sign, 1]) for side, sign in zip(sides, (1, -1)))
    return Jaws(palm, (first, second), joint.name, None, turn, float(values[shut]), float(values[opened]))


def _axes(
    urdf: Urdf,
    joint: UrdfJoint,
    palm: str,
    sides: list[list[str]],
    both_move: bool,
    states: Sequence[Poses],
    strict: bool,
) -> tuple[Array, Array] | None:
    """The directions of closing, up to its sign, and of the approach."""
    moving, half = sides[: 1 + both_move], states[len(states) // 2]
    roots = [
        next(other for other in urdf.moving_joints_to(side[0]) if urdf.source_of(other).leader == joint.name)
        for side in moving
    ]
    axis = half[roots[0].child][:3, :3] @ roots[0].axis
    fingers = np.mean([_middle(urdf, side, half) for side in moving], axis=0)
    hinge = np.mean([half[root.child][:3, 3] for root in roots], axis=0)
    if roots[0].kind == Joint.PRISMATIC:
        solid = [name for name in urdf.lineage(palm) if urdf.links[name].pieces]
        ahead = fingers - _middle(urdf, solid[-1:] or [palm], half)
    elif both_move:
        ahead = fingers - hinge
    else:
        # A single jaw is shut where its tip comes nearest to the fixed finger, and it points away from the wrist then.
        flat = np.eye(3) - np.outer(axis, axis)
        fixed = (_points(urdf, sides[1], half) - hinge) @ flat
        jaws = [(_points(urdf, sides[0], state) - hinge) @ flat for state in states]
        tips = [points[np.linalg.norm(points, axis=1).argmax()] for points in jaws]
        gaps = [np.linalg.norm(fixed - tip, axis=1).min() for tip in tips]
        ahead, wrist = tips[int(np.argmin(gaps))], half[urdf.rigid_with(palm)[0]][:3, 3]
        if strict and (min(gaps) > 0.3 * np.linalg.norm(ahead) or ahead @ (hinge - wrist) <= 0):
            return None
    if np.linalg.norm(np.cross(ahead, axis)) < 1e-4:
        return None
    approach = _snapped(ahead, axis)
    return axis if roots[0].kind == Joint.PRISMATIC else np.cross(axis, approach), approach


def _snapped(direction: Array, normal: Array) -> Array:
    """The unit vector along `direction` in the plane of `normal`, or an axis of the frame if one lies near."""
    direction = direction - normal * (normal @ direction)
    direction = direction / np.linalg.norm(direction)
    axis = np.eye(3)[np.abs(direction).argmax()] * np.sign(direction)
    if axis @ direction < _SNAP or abs(axis @ normal) > 0.02:
        return direction
    axis = axis - normal * (normal @ axis)
    return axis / np.linalg.norm(axis)


def _tip(urdf: Urdf, links: Sequence[str], poses: Poses, turn: Array) -> Array:
    """The middle of the links' foremost stretch, along the axes of `turn`."""
    points = _points(urdf, links, poses) @ turn
    zone = points[points[:, 2] > points[:, 2].max() - TIP_ZONE]
    return np.array([*(zone.min(0) + zone.max(0))[:2] / 2, zone[:, 2].max()])


def _innermost(urdf: Urdf, links: Sequence[str], poses: Poses, turn: Array) -> str:
    """The link that reaches farthest against y in the foremost stretch; of two that tie, the later."""
    points = {name: _points(urdf, [name], poses) @ turn for name in reversed(links)}
    zone = max(own[:, 2].max() for own in points.values()) - TIP_ZONE
    return min(points, key=lambda name: points[name][points[name][:, 2] > zone, 1].min(initial=np.inf).round(4))


def _seen_from(urdf: Urdf, link: str, values: Mapping[str, float] = {}) -> Poses:
    poses = urdf.poses(values)
    return dict(zip(poses, inverse(poses[link]) @ np.array(list(poses.values()))))


def _points(urdf: Urdf, links: Sequence[str], poses: Poses) -> Array:
    """The vertices of the links' solids, or without any the links' origins."""

    def solids() -> Iterator[Array]:
        for name in links:
            yield from (placed(poses[name], piece.vertices) for piece in urdf.links[name].pieces)

    return np.vstack(list(solids()) or [poses[name][:3, 3] for name in links])


def _middle(urdf: Urdf, links: Sequence[str], poses: Poses) -> Array:
    """A point that is rigid with each link, averaged over them: the middle of its solids' box, or else its origin."""
    own = [name for name in links if urdf.links[name].pieces] or links
    boxes = [_points(urdf, [name], {name: np.eye(4)}) for name in own]
    return np.mean([placed(poses[name], (b.min(0) + b.max(0))[None] / 2)[0] for name, b in zip(own, boxes)], axis=0)
