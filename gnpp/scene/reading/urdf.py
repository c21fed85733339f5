"""A URDF file as links with their joints and geometry, before a scene says which joints are the arm's."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.errors import InputError, unknown
from gnpp.base.files import read_text
from gnpp.geometry.poses import motion_along
from gnpp.geometry.shapes import Convex
from gnpp.kinematics.robot import Inertial, Joint, Visual
from gnpp.scene.reading.urdf_shapes import MESH_MARGIN, collisions_of, origin_of, visuals_of
from gnpp.scene.reading.xml_tree import Element, parse_xml

__all__ = ["MESH_MARGIN", "Mimic", "Urdf", "UrdfJoint", "UrdfLink", "read_urdf"]

MAX_LINKS = 500
KINDS = {"fixed": Joint.FIXED, "revolute": Joint.REVOLUTE, "continuous": Joint.REVOLUTE, "prismatic": Joint.PRISMATIC}
_UNTURNED = np.eye(3)


class Mimic(NamedTuple):
    leader: str
    factor: float
    offset: float


@dataclass(frozen=True, eq=False)
class UrdfJoint:
    """`lower` and `upper` are its <limit>, and `soft` the range of its <safety_controller>."""

    name: str
    kind: Joint
    parent: str
    child: str
    origin: Array
    axis: Array
    lower: float
    upper: float
    speed: float
    effort: float
    mimic: Mimic | None
    element: Element
    soft: tuple[float, float] = (-math.inf, math.inf)
    acceleration: float | None = None

    @property
    def rest(self) -> float:
        """Where it stands if nothing sets it: at 0, or the nearer limit."""
        return min(max(0.0, self.lower), self.upper)

    def pose_at(self, value: float) -> Array:
        """The child link in the parent's frame."""
        if self.kind == Joint.FIXED or not value:
            return self.origin
        return self.origin @ motion_along(self.axis, value, self.kind == Joint.REVOLUTE)


@dataclass(frozen=True, eq=False)
class UrdfLink:
    """`joint` leads to it from its parent; the root has none. `pieces` are made of `collisions`."""

    joint: UrdfJoint | None
    pieces: tuple[Convex, ...]
    visuals: tuple[Visual, ...]
    inertial: Inertial
    collisions: tuple[Visual, ...] = ()


@dataclass(frozen=True, eq=False)
class Urdf:
    """`links` has parents before children."""

    file: Path
    links: dict[str, UrdfLink]
    joints: dict[str, UrdfJoint]

    def lineage(self, link: str) -> list[str]:
        """The links from the root down to this one."""
        chain = [link]
        while joint := self.links[chain[-1]].joint:
            chain.append(joint.parent)
        return chain[::-1]

    def moving_joints_to(self, link: str) -> list[UrdfJoint]:
        return [joint for name in self.lineage(link) if (joint := self.links[name].joint) and joint.kind != Joint.FIXED]

    def below(self, link: str) -> list[str]:
        """This link and all that hang from it."""
        found = {link: None}
        for name, other in self.links.items():
            if other.joint and other.joint.parent in found:
                found[name] = None
        return list(found)

    def rigid_with(self, link: str) -> list[str]:
        """The links that no joint moves against this one. The first is the one that the others hang from."""
        chain = self.moving_joints_to(link)
        found = {chain[-1].child if chain else next(iter(self.links)): None}
        for name, other in self.links.items():
            if other.joint and other.joint.kind == Joint.FIXED and other.joint.parent in found:
                found[name] = None
        return list(found)

    def poses(self, values: Mapping[str, float] = {}) -> dict[str, Array]:
        """Each link in the root's frame. Joints without a value are at rest."""
        poses: dict[str, Array] = {}
        for name, link in self.links.items():
            poses[name] = np.eye(4)
            if joint := link.joint:
                leader, factor, offset = self.source_of(joint)
                value = factor * values.get(leader, self.joints[leader].rest) + offset
                poses[name] = poses[joint.parent] @ joint.pose_at(value)
        return poses

    def with_joint(self, joint: UrdfJoint) -> Urdf:
        """With `joint` in place of the one of its name."""
        links = self.links | {joint.child: replace(self.links[joint.child], joint=joint)}
        return Urdf(self.file, links, self.joints | {joint.name: joint})

    def with_pieces(self, pieces: Mapping[str, tuple[Convex, ...]]) -> Urdf:
        links = {name: replace(self.links[name], pieces=own) for name, own in pieces.items()}
        return Urdf(self.file, self.links | links, self.joints)

    def holding(self, values: Mapping[str, float]) -> Urdf:
        """With these joints, and those that mimic them, fixed at these values."""
        urdf = self
        for joint in self.joints.values():
            leader, factor, offset = self.source_of(joint)
            if leader in values:
                origin = joint.pose_at(factor * values[leader] + offset)
                urdf = urdf.with_joint(replace(joint, kind=Joint.FIXED, origin=origin, mimic=None))
        return urdf

    def source_of(self, joint: UrdfJoint) -> Mimic:
        """The joint that sets this one's value in the end: itself, unless it mimics another."""
        factor, offset = 1.0, 0.0
        for _ in self.joints:
            if joint.mimic is None:
                return Mimic(joint.name, factor, offset)
            factor, offset = factor * joint.mimic.factor, offset + factor * joint.mimic.offset
            joint = self.joints[joint.mimic.leader]
        raise joint.element.error(f"joint '{joint.name}' mimics itself, directly or through others")

    def true_limits(self, joint: UrdfJoint) -> tuple[float, float, float]:
        """The range and the speed within which this joint and all that mimic it keep their limits.

        A follower whose range would leave its leader next to none has its limits the wrong way round, and is ignored.
        """
        lower, upper, speed = max(joint.lower, joint.soft[0]), min(joint.upper, joint.soft[1]), joint.speed
        for follower in self.joints.values():
            leader, factor, offset = self.source_of(follower)
            if follower.mimic and leader == joint.name and factor:
                ends = max(follower.lower, follower.soft[0]), min(follower.upper, follower.soft[1])
                low, high = sorted((end - offset) / factor for end in ends)
                if min(high, upper) - max(low, lower) > min(0.05 * (upper - lower), 0.01):
                    lower, upper = max(low, lower), min(high, upper)
                speed = min(speed, follower.speed / abs(factor))
        return lower, upper, speed

    def carrying(self, other: Urdf, link: str, pose: Array) -> Urdf:
        """With the root of `other` fixed at `pose` in `link`. Its names that are taken get the prefix `gripper_`."""

        def free(name: str, taken: Iterable[str]) -> str:
            return free(f"gripper_{name}", {*taken, *other.links, *other.joints}) if name in taken else name

        links, joints = dict(self.links), dict(self.joints)
        for name, added in other.links.items():
            if joint := added.joint:
                mimic = joint.mimic and joint.mimic._replace(leader=free(joint.mimic.leader, self.joints))
                joint = replace(
                    joint, name=free(joint.name, self.joints), parent=free(joint.parent, self.links), mimic=mimic
                )
            else:
                nowhere = Element("joint", {}, other.file, None)
                joint = UrdfJoint("", Joint.FIXED, link, name, pose, np.eye(3)[0], 0, 0, 0, 0, None, nowhere)
            joint = replace(joint, child=free(name, self.links))
            links[joint.child], joints[joint.name] = replace(added, joint=joint), joint
        return Urdf(self.file, links, joints)


def read_urdf(file: Path, turn: Array = _UNTURNED) -> Urdf:
    """`turn` is the rotation that brings the up axis of its GLB meshes to z."""
    text = read_text(file)
    if file.suffix.lower() == ".xacro" or re.search("<xacro:", re.sub(r"(?s)<!--.*?(-->|$)", "", text)):
        # Expanding runs the Python expressions in the file, which reading a scene must never do.
        plain = file.name.removesuffix(".xacro").removesuffix(".urdf") + ".expanded.urdf"
        command = f"xacro '{file}' -o '{file.with_name(plain)}'"
        raise InputError(f"is a xacro file; expand it with `{command}` (pip install xacro) and name the result", file)
    robot = parse_xml(text, file)
    if robot.tag != "robot":
        raise robot.error(f"is not a URDF: it begins with <{robot.tag}>, not <robot>")
    links = _by_name(robot, "link")
    if not 0 < len(links) <= MAX_LINKS:
        raise robot.error(f"has {len(links)} links; a robot has 1 to {MAX_LINKS}")
    elements = _by_name(robot, "joint")
    joints = {name: _joint(element, links, elements) for name, element in elements.items()}
    materials = {material.attributes.get("name"): material for material in robot.all("material")}
    tree = {}
    for name, joint in _from_the_root(robot, links, joints).items():
        collisions, pieces = collisions_of(links[name], turn)
        tree[name] = UrdfLink(
            joint, pieces, visuals_of(links[name], materials, turn), _inertial(links[name]), collisions
        )
    return Urdf(file, tree, joints)


def _by_name(robot: Element, tag: str) -> dict[str, Element]:
    found: dict[str, Element] = {}
    for element in robot.all(tag):
        name = element.text("name")
        if found.setdefault(name, element) is not element:
            raise element.error(f"{tag} '{name}' is defined twice, first in line {found[name].line}")
    return found


def _from_the_root(
    robot: Element, links: dict[str, Element], joints: dict[str, UrdfJoint]
) -> dict[str, UrdfJoint | None]:
    above: dict[str, UrdfJoint] = {}
    for joint in joints.values():
        if above.setdefault(joint.child, joint) is not joint:
            raise joint.element.error(f"link '{joint.child}' is already the child of joint '{above[joint.child].name}'")
    waiting = [name for name in links if name not in above]
    if len(waiting) > 1:
        raise links[waiting[1]].error(f"no joint connects the links '{waiting[0]}' and '{waiting[1]}'")
    ordered: dict[str, UrdfJoint | None] = {}
    while waiting:
        name = waiting.pop()
        ordered[name] = above.get(name)
        waiting += [joint.child for joint in reversed(joints.values()) if joint.parent == name]
    if len(ordered) < len(links):
        raise robot.error(f"its joints form a loop at link '{next(name for name in links if name not in ordered)}'")
    return ordered


def _joint(element: Element, links: dict[str, Element], joints: dict[str, Element]) -> UrdfJoint:
    def reference(tag: str, attribute: str, valid: dict[str, Element]) -> str:
        name = element.first(tag).text(attribute)
        if name not in valid:
            raise element.first(tag).error(unknown(attribute, name, valid))
        return name

    name, kind = element.text("name"), element.text("type")
    if kind in ("floating", "planar"):
        raise element.error(f"joint '{name}' is {kind}, which is not supported; give the robot a `base` in the scene")
    if kind not in KINDS:
        raise element.error(unknown("joint type", kind, KINDS))
    axis, lower, upper, speed, mimic = np.array([1.0, 0, 0]), -math.inf, math.inf, math.inf, None
    if kind != "fixed":
        if element.all("axis"):
            axis = element.first("axis").numbers("xyz", 3)
        if np.linalg.norm(axis) < 1e-9:
            raise element.first("axis").error(f"the axis of joint '{name}' is zero")
        limit = element.first("limit")
        speed = abs(limit.number("velocity", 0)) or math.inf
        if kind != "continuous":
            if not limit.attributes:
                raise element.error(f"joint '{name}' is {kind} and needs a <limit>")
            lower, upper = limit.number("lower", 0), limit.number("upper", 0)
            if lower > upper:  # PyBullet's way to say that there is no limit.
                lower, upper = -math.inf, math.inf
        for tag in element.all("mimic"):
            mimic = Mimic(reference("mimic", "joint", joints), tag.number("multiplier", 1), tag.number("offset", 0))
    parent, child = reference("parent", "link", links), reference("child", "link", links)
    # Exporters write an effort of 0 or -1 where they know none.
    axis, effort = axis / np.linalg.norm(axis), max(element.first("limit").number("effort", 0), 0) or math.inf
    origin = origin_of(element)
    safety = element.first("safety_controller")
    soft = safety.number("soft_lower_limit", -math.inf), safety.number("soft_upper_limit", math.inf)
    # Exporters write an empty range where they have none.
    soft = soft if max(soft[0], lower) < min(soft[1], upper) and kind != "continuous" else (-math.inf, math.inf)
    acceleration = abs(element.first("limit").number("drake:acceleration", 0)) or None
    limits = lower, upper, speed, effort
    return UrdfJoint(name, KINDS[kind], parent, child, origin, axis, *limits, mimic, element, soft, acceleration)


def _inertial(link: Element) -> Inertial:
    inertial = link.first("inertial")
    origin, tensor = origin_of(inertial), inertial.first("inertia")
    inertia = np.array([[tensor.number("i" + "".join(sorted(a + b)), 0) for b in "xyz"] for a in "xyz"])
    turn = origin[:3, :3]
    return Inertial(inertial.first("mass").number("value", 0), origin[:3, 3], turn @ inertia @ turn.T)
