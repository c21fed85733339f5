"""The variables and factors of one keyframe.

Keyframe t is the instant between states t - 1 and t. It has its own variables: a pose for each body that has moved, a
second one for a body that changes its parent here, and joints for the robots that take part. All that ties keyframes
together is `Equal`. A body that never left its first parent is a constant, caused by an `always` fact.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from gnpp.graph.factors import NO_TAGS, Cause, Factor, Variable, equal, ref
from gnpp.keyframes.constants import ZONE
from gnpp.keyframes.frames import ArmFrame, Clearance, Closure, Frame, Hold, RelationTerm
from gnpp.logic.facts import Atom, Fact, spell
from gnpp.relations import BUILT_IN, DRIVE, GRASP, REST
from gnpp.relations.arms import is_at, is_outside
from gnpp.relations.relation import Relation
from gnpp.relations.rest import BALANCED, LEVEL, SPANNING, UPRIGHT
from gnpp.relations.surfaces import region_frame

if TYPE_CHECKING:
    from gnpp.keyframes.builder import GraphBuilder

ROBOT, COLLISION, BYSTANDER = (frozenset({tag}) for tag in ("robot", "collision", "bystander"))
_UNBOUNDED = np.full(7, np.inf)
_IDENTITY = np.eye(4)
_BULK = 0.25
"""No link reaches this far beyond the sphere that the tool point stays in."""


@dataclass
class Mode:
    """What one state means. `unmoved` are the bodies that have had the same hold, or none, since the start."""

    relations: dict[Atom, Atom]
    holds: dict[str, Hold]
    props: dict[str, list[Hold]]
    """For a body on several supports: its holds beside the one that gives it its parent."""
    unmoved: frozenset[str]
    has_driven: frozenset[str]


@dataclass
class Slice:
    """One keyframe. `frames` has the bodies as they are after it, and `before` the switched ones as they were."""

    time: int
    mode: Mode
    frames: dict[str, Frame] = field(default_factory=dict)
    before: dict[str, Frame] = field(default_factory=dict)
    arms: dict[str, ArmFrame] = field(default_factory=dict)
    factors: list[Factor] = field(default_factory=list)


class SliceBuilder:
    def __init__(self, builder: GraphBuilder, previous: Slice, now: Mode) -> None:
        self.builder, self.layout, self.constants = builder, builder.layout, builder.constants
        self.previous, self.then, self.now = previous, previous.mode, now
        self.time = previous.time + 1
        self.slice = Slice(self.time, now)
        self.switched = [name for name, hold in now.holds.items() if hold != self.then.holds.get(name)]
        self.known_ties: dict[tuple[str, int], Frame] = {}
        self.ties: dict[Frame, Frame] = {}
        """For each body's frame, the same pose seen from its parent alone."""
        self.loose = {
            relation: (time, Fact(atom))
            for time, mode in ((self.time - 1, self.then), (self.time, now))
            for relation, atom in mode.relations.items()
            if not DRIVE.matches(relation) and not builder.relations[relation[0]].carries
        }
        """The relations that carry nothing, each with its cause."""

    def build(self) -> Slice:
        changed = [
            relation for relation in self.loose if (relation in self.then.relations) != (relation in self.now.relations)
        ]
        named = [*self.switched, *(name for relation in changed for name in relation[1:])]
        acting = {self._root(name, mode) for name in named for mode in (self.then, self.now)}
        acting |= {
            self._root(self.then.holds[name].parent, self.now) for name in self.switched if name in self.then.holds
        }
        # What stays as it is may be dated by either state. For a pick, the earlier one lets a pattern wait in between.
        picks = all(self._root(name, self.then) not in self.layout.robots for name in self.switched)
        self.dated = self.time - 1 if self.switched and picks else self.time
        for name in self.layout.robots:
            self._add_arm(name, name in acting)
        for name in self.layout.bodies:
            self._frame(name)
        for name in self.switched:
            self.slice.before[name] = self._place(name, self.then, self.time - 1)
        present = {name: frame for name, frame in self.slice.frames.items() if not frame.arm or frame.arm.joints}
        active = {link.name for name in named if name in present for link in present[name].chain}
        active |= {link.name for frame in self.slice.before.values() for link in frame.chain}
        active |= {
            name for name, frame in present.items() if frame.arm or any(f.name in self.switched for f in frame.chain)
        }
        for name, frame in (*self.slice.before.items(), *self.slice.frames.items()):
            self._add_hold(frame, name in present, NO_TAGS if name in active else BYSTANDER)
        for name, before in self.slice.before.items():
            after = self.slice.frames[name]
            self._add(("switch",), Closure(before, after), (before, after))
            for frame in (after, *(other for other in present.values() if after in other.chain[:-1])):
                if frame.variables and self.layout.bodies[frame.name].upright is not None:
                    self._add_relation(UPRIGHT, [frame], NO_TAGS)
            if not before.arm:
                present[name] = before
        self._add_loose(present)
        self._add_collisions(present, active)
        return self.slice

    def _root(self, name: str, mode: Mode) -> str:
        while (name := self.layout.body_of(name)) in mode.holds:
            name = mode.holds[name].parent
        return name

    def _add_arm(self, name: str, acts: bool) -> None:
        robot, arm = self.layout.robots[name], ArmFrame(name, name)
        drives = [DRIVE.of(name) in mode.relations for mode in (self.then, self.now)]
        atoms = self.builder.driving[name]
        if name not in self.now.has_driven:
            arm.causes = tuple((self.time - 1, Fact(atom, False, True)) for atom in atoms)
        elif acts or not all(drives):
            arm.base = Variable(
                f"base of {name}", self.time, robot.lower[:3], robot.upper[:3], ROBOT, robot.start[:3], 0.002
            )
            arm.variables, arm.label = (arm.base,), f"{name} driven"
            if not drives[0] and (earlier := self.previous.arms[name].base):
                parked = tuple((self.time - 1, Fact(atom, False)) for atom in atoms)
                self.slice.factors.append(equal(earlier, arm.base, parked))
        else:
            arm.label = ""  # On its way, and so nowhere in particular.
        if acts:
            span = robot.arm
            arm.joints = Variable(name, self.time, robot.lower[span], robot.upper[span], ROBOT, robot.start[span])
            arm.variables += (arm.joints,)
            for mode, time in ((self.now, self.time), (self.then, self.time - 1)):
                for hold in mode.holds.values():
                    if not arm.grip and hold.relation[:2] == GRASP.of(name):
                        arm.grip = self._tie(hold.child, mode, time)
                        arm.variables += arm.grip.variables
                        arm.causes += arm.grip.causes
                        arm.label += f" shut on {arm.grip.label}"
        else:
            arm.label = arm.label and f"foot of {arm.label}"
        self.slice.arms[name] = arm

    def _frame(self, name: str) -> Frame:
        """A robot, a body as it is after this keyframe, a region or a target."""
        if name in self.layout.robots:
            return self.slice.arms[name]
        if name in self.layout.targets:
            return Frame(name, name, pose=self.layout.targets[name])
        if name in self.layout.regions:
            body = self._frame(self.layout.body_of(name))
            return Frame(
                name, f"{name} of {body.label}", body.variables, body.causes, body, region_frame(self.layout, name)
            )
        if name not in self.slice.frames:
            self.slice.frames[name] = self._place(name, self.now, self.time)
        return self.slice.frames[name]

    def _place(self, name: str, mode: Mode, time: int) -> Frame:
        tie = self._tie(name, mode, time)
        if not tie.hold:
            return tie
        parent = self._frame(tie.hold.parent)
        label, causes = f"{tie.label} on {parent.label}", parent.causes + tie.causes
        variables = tuple(dict.fromkeys(parent.variables + tie.variables))
        frame = Frame(name, label, variables, causes, parent, tie.pose, tie.variable, tie.hold)
        self.ties[frame] = tie
        return frame

    def _tie(self, name: str, mode: Mode, time: int) -> Frame:
        """A body's pose in its parent in state `time`, as a frame without that parent."""
        if name not in self.switched:
            mode, time = self.now, self.time
        known = self.known_ties
        if (name, time) in known:
            return known[name, time]
        hold = mode.holds.get(name)
        tie = known[name, time] = Frame(name, f"{name} at start", hold=hold)
        dated = time if name in self.switched else self.dated
        if not hold:
            tie.pose = self.layout.bodies[name].pose
            tie.causes = tuple((dated, Fact(other.atom, False, True)) for other in self.builder.holding[name])
        elif name in mode.unmoved:
            tie.pose, tie.causes = self.constants.start_in(hold.parent, name), ((dated, Fact(hold.atom, True, True)),)
        elif REST.matches(hold.relation) and hold.parent in self.layout.targets.keys() - self.layout.ranges.keys():
            tie.label, tie.pose, tie.causes = name, _IDENTITY, ((dated, Fact(hold.atom)),)
        else:
            tie.variable = Variable(spell(hold.relation), self.time, -_UNBOUNDED, _UNBOUNDED)
            tie.label, tie.variables, tie.causes = name, (tie.variable,), ((dated, Fact(hold.atom)),)
            if mode is self.then or name not in self.switched:
                earlier = self.previous.frames[name].variable
                assert earlier
                self.slice.factors.append(equal(earlier, tie.variable, ((self.time - 1, Fact(hold.atom)),)))
        return tie

    def _add_hold(self, frame: Frame, present: bool, tags: frozenset[str]) -> None:
        if not frame.hold or not frame.parent:
            return
        relation = self.builder.relations[frame.hold.relation[0]]
        if relation.relative and frame.variable:
            ends = {
                frame.name: self.ties[frame],
                frame.parent.name: Frame(frame.parent.name, frame.parent.name, pose=_IDENTITY),
            }
            self._add_relation(relation, [ends[name] for name in frame.hold.relation[1:]], tags)
        if relation.relative or not present:
            return
        mode, time = (self.now, self.time) if frame is self.slice.frames[frame.name] else (self.then, self.time - 1)
        names, causes = frame.hold.relation[1:], tuple[Cause, ...]()
        if props := mode.props.get(frame.name):
            relation, names = SPANNING, (*names, *(prop.parent for prop in props))
            causes = tuple((time, Fact(prop.atom)) for prop in props)
        elif relation is REST and self.builder.spans:  # With a second support, these constraints would not be there.
            others = (hold for hold in self.builder.holding[frame.name] if REST.matches(hold.relation))
            causes = tuple((time, Fact(hold.atom, False)) for hold in others if hold != frame.hold)
        if frame.variable or (frame.variables and not REST.matches(frame.hold.relation)):
            self._add_relation(
                relation, [frame if name == frame.name else self._frame(name) for name in names], tags, causes
            )
        if relation is not REST or not frame.variables:
            return
        below = frame.parent
        if below.arm and below.hold and not REST.matches(below.hold.relation):
            self._add_relation(LEVEL, [below], tags, frame.causes)
        while frame.variable and below.hold and REST.matches(below.hold.relation) and below.parent:
            below = below.parent
            if below.name in self.layout.bodies and self.layout.bodies[below.name].movable:
                self._add_relation(BALANCED, [frame, below], tags)

    def _add_loose(self, present: dict[str, Frame]) -> None:
        for relation, cause in self.loose.items():
            frames = [present.get(name) or self._frame(name) for name in relation[1:]]
            if not all(not frame.arm or frame.arm.joints for frame in frames):
                continue
            kind, (arm, *others) = self.builder.relations[relation[0]], frames
            if is_outside(kind):
                for thing in (arm, *(frame for frame in present.values() if frame.arm is arm)):
                    self._add((kind.name,), Clearance(thing, others[0], ZONE), (thing, *others), NO_TAGS, (cause,))
                continue
            self._add_relation(kind, frames, NO_TAGS, (cause,))
            if is_at(kind) and (posture := self.layout.postures.get(relation[2])) and posture[0] == arm.name:
                self.slice.factors.append(ref(arm.variables[0], posture[1], (cause,)))

    def _add_relation(
        self, relation: Relation, frames: Sequence[Frame], tags: frozenset[str], causes: tuple[Cause, ...] = ()
    ) -> None:
        if relation.name in self.builder.relations.keys() - BUILT_IN.keys():
            tags |= {relation.name}  # So that a ladder can leave it out.
        self._add((relation.name,), RelationTerm(relation, tuple(frames)), frames, tags, causes)

    def _add(
        self,
        kind: tuple[str, ...],
        data: object,
        frames: Sequence[Frame],
        tags: frozenset[str] = NO_TAGS,
        causes: tuple[Cause, ...] = (),
    ) -> None:
        variables: tuple[Variable, ...] = ()
        for frame in frames:
            kind, variables, causes = (*kind, frame.label), variables + frame.variables, causes + frame.causes
        names, binds = tuple([frame.name for frame in frames]), not isinstance(data, Clearance)
        self.slice.factors.append(Factor(kind, self.time, variables, causes, data, binds, names, tags))

    def _add_collisions(self, present: dict[str, Frame], active: set[str]) -> None:
        arms = [arm for arm in self.slice.arms.values() if arm.joints]
        if arms and not any(arm.base for arm in self.slice.arms.values()):
            load = sum(
                self.constants.diameter(name) for name in active & present.keys() if self.layout.bodies[name].movable
            )
            present = {
                name: frame
                for name, frame in present.items()
                if name in active or any(self._gap(arm.name, frame) < load for arm in arms)
            }
        feet = [arm for arm in self.slice.arms.values() if arm.label and not arm.joints]
        # A body that is only now being picked up was tested where it stands when it got there.
        moved = {name: frame for name, frame in present.items() if name in active and self._is_arriving(frame)}

        def keep_apart(first: Frame, second: Frame, contact: str = "") -> None:
            if len(self.constants.pair_table(Clearance(first, second, "")).pairs):
                idle = any(f.variables and f.name not in active and f not in arms for f in (first, second))
                tags = COLLISION | BYSTANDER if idle else COLLISION
                self._add(("collision", contact), Clearance(first, second, contact), (first, second), tags)

        for first, second in (*itertools.combinations_with_replacement(arms, 2), *itertools.product(arms, feet)):
            keep_apart(first, second)
        for arm, (name, frame) in itertools.product(arms, present.items()):
            sides = (self.slice.frames[name], self.slice.before.get(name, frame))
            held = next((side for side in sides if side.parent is arm and side.hold), None)
            if held and held.hold:
                keep_apart(arm, held, "grasp" if GRASP.matches(held.hold.relation) else "touch")
            else:
                keep_apart(arm, frame)
        for foot in feet:
            for other in present.values() if foot.base else moved.values():
                keep_apart(foot, other)
        for first, second in itertools.combinations(feet, 2):
            if first.base or second.base:
                keep_apart(first, second)
        sharing: dict[str, list[Frame]] = {}
        for name, frame in present.items():
            if name not in moved and frame.variable and frame.hold and frame.hold.parent in self.layout.regions:
                sharing.setdefault(frame.hold.parent, []).append(frame)
        others = [frame for name, frame in present.items() if name not in moved]
        pairs = [*itertools.combinations(moved.values(), 2), *itertools.product(moved.values(), others)]
        for pair in (*pairs, *(pair for group in sharing.values() for pair in itertools.combinations(group, 2))):
            one, another = sorted(pair, key=lambda frame: frame.name)
            contact = self._contact(one.name, another.name) or self._contact(another.name, one.name)
            if contact != "flat":
                keep_apart(one, another, contact)

    def _gap(self, robot: str, frame: Frame) -> float:
        """How far the body at least is from all that a robot with a fixed base can touch."""
        spread = 0.0
        while frame.variables and frame.parent and frame.hold and REST.matches(frame.hold.relation):
            spread, frame = spread + self.constants.diameter(frame.name), frame.parent
        if frame.variables or frame.arm or any(link.name in self.layout.targets for link in frame.chain):
            return 0.0
        return self.constants.gap(robot, frame.name) - spread - _BULK

    def _is_arriving(self, frame: Frame) -> bool:
        return bool(frame.arm) or any(
            link is self.slice.frames.get(link.name) and link.name in self.switched for link in frame.chain
        )

    def _contact(self, child: str, parent: str) -> str:
        """How `child` is meant to touch `parent` here. A "flat" contact is fully described by `rest`."""
        for mode in (self.now, self.then):
            for hold in filter(None, [mode.holds.get(child), *mode.props.get(child, ())]):
                if self.layout.body_of(hold.parent) == parent:
                    flat = REST.matches(hold.relation) and len(self.layout.bodies[parent].shape.pieces) == 1
                    return "flat" if flat else "touch"
        return ""
