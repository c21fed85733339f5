"""The factors of one keyframe: those that its relations ask for, a closure for each switch, and collisions."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.words import listed
from gnpp.geometry.tolerances import PENETRATION
from gnpp.graph.factors import EXACT, NO_TAGS, Approximation, Cause, Factor, Label, Tolerance, Variable, false, ref
from gnpp.keyframes.constants import Constant
from gnpp.keyframes.frames import ORIGIN, ArmFrame, Clearance, Closure, Frame, RelationTerm
from gnpp.keyframes.margins import ZONE
from gnpp.keyframes.slices import Slice
from gnpp.kinematics.robot import JAW_SLACK
from gnpp.logic.facts import Atom, Fact
from gnpp.relations.base import GroundRelation, Touch
from gnpp.relations.bindings import RESERVED
from gnpp.relations.mode import Mode

COLLISION, BYSTANDER = frozenset({"collision"}), frozenset({"bystander"})
_BULK = 0.25
"""No link reaches this far beyond the sphere that the tool point stays in."""


def add_factors(keyframe: Slice) -> None:
    frames, before = keyframe.frames, keyframe.before
    # A body that hangs from an idle robot may be anywhere.
    present = {name: frame for name, frame in frames.items() if _is_placed(frame)}
    active = {link.name for name in keyframe.named if name in present for link in present[name].chain}
    active |= {link.name for frame in before.values() for link in frame.chain}
    active |= {name for name, frame in present.items() if frame.arm or any(f.name in before for f in frame.chain)}
    for mode, time, placed in ((keyframe.then, keyframe.time - 1, before), (keyframe.mode, keyframe.time, frames)):
        for name, frame in placed.items():
            if frame.variables or name not in mode.unmoved:
                _add_holds(keyframe, mode, time, frame, NO_TAGS if name in active else BYSTANDER)
    for name, frame in before.items():
        closure = Closure(frame, frames[name])
        unheld = Approximation(f"gnpp cannot tell from that action that a robot is to move {name}", True)
        _add(keyframe, "switch", closure, closure, EXACT if frame.arm or frames[name].arm else unheld)
    for relation in keyframe.mode.implied:
        chains = [frames[name] for name in relation.names]
        if any(frame.variables and any(link.name in before for link in frame.chain) for frame in chains):
            _Writer(keyframe, keyframe.mode, {}).add(relation)
    present |= {name: frame for name, frame in before.items() if not frame.arm}
    sides = ((keyframe.then, keyframe.time - 1), (keyframe.mode, keyframe.time))
    loose = {r: (mode, (t, Fact(atom))) for mode, t in sides for r, atom in mode.relations.items() if not r.carries}
    for relation, (mode, cause) in loose.items():
        _Writer(keyframe, mode, present, (cause,)).add(relation)
    _add_collisions(keyframe, present, active)


def _add_holds(keyframe: Slice, mode: Mode, time: int, frame: Frame, tags: frozenset[str]) -> None:
    holds, causes, premises = mode.all_holds(frame.name), frame.causes, tuple[Constant[Any], ...]()
    causes += tuple((time, Fact(prop.atom)) for prop in holds[1:])
    if holds and holds[0].relation.by_gravity:  # With another support, the constraints would be others.
        premises = (keyframe.constants["rivals", frame.name],)
        causes += tuple((time, Fact(a, False)) for a in premises[0].value if all(a != hold.atom for hold in holds))
    for hold in holds:
        if hold.relation.is_relative:
            tie, parent = keyframe.ties[frame], Frame(hold.parent, hold.parent, pose=ORIGIN)
            _Writer(keyframe, mode, {frame.name: tie, hold.parent: parent}, tie.causes, tags).add(hold.relation)
        else:
            _Writer(keyframe, mode, {frame.name: frame}, causes, tags, premises).add(hold.relation)


@dataclass(slots=True)
class _Writer:
    """`Requirements` for one relation, which sees these `frames` in place of the keyframe's own."""

    keyframe: Slice
    mode: Mode
    frames: Mapping[str, Frame]
    causes: tuple[Cause, ...] = ()
    tags: frozenset[str] = NO_TAGS
    premises: tuple[Constant[Any], ...] = ()

    def add(self, relation: GroundRelation) -> None:
        if relation.name not in RESERVED:
            self.tags |= {relation.name}  # So that a ladder can leave it out.
        if (objection := self.mode.objection_to(relation)) and relation.child not in self.mode.unmoved:
            keyframe, (words, unless, _) = self.keyframe, objection
            read = keyframe.constants["objection", *relation.atom], *self.premises
            keyframe.factors.append(false(words, relation.names, keyframe.time, self.causes, unless, read))
        else:
            relation.constrain(self)

    def is_free(self, body: str) -> bool:
        return self._frame(body).variable is not None

    def require(self, relation: Atom) -> None:
        frames, constants = tuple(map(self._frame, relation[1:])), self.keyframe.constants
        if all(map(_is_placed, frames)):
            formula = constants["formula", *relation]
            term = RelationTerm(constants.bindings.ground(relation), frames, formula, self.premises)
            _add(self.keyframe, relation[0], term, frames, formula.value.tolerance, self.tags, self.causes)

    def keep_out(self, robot: str, zone: str) -> None:
        if (arm := self.keyframe.arms[robot]).joints:
            for thing in (arm, *(frame for frame in self.frames.values() if frame.arm is arm)):
                _keep_apart(self.keyframe, "outside", thing, self._frame(zone), ZONE, NO_TAGS, self.causes)

    def fix_joints(self, robot: str, values: Array) -> None:
        if joints := self.keyframe.arms[robot].joints:
            exactly = Approximation(f"{robot} takes the joints of a target exactly")
            self.keyframe.factors.append(replace(ref(joints, values, self.causes), tolerance=exactly))

    def _frame(self, name: str) -> Frame:
        return self.frames.get(name) or self.keyframe.frame(name)


def _is_placed(frame: Frame) -> bool:
    return not (arm := frame.arm) or arm.joints is not None


def _add(
    keyframe: Slice,
    kind: str,
    data: object,
    frames: Sequence[Frame],
    tolerance: Tolerance | Approximation,
    tags: frozenset[str] = NO_TAGS,
    causes: tuple[Cause, ...] = (),
    contact: str = "",
) -> None:
    label, variables = Label((kind, contact)), tuple[Variable, ...]()
    for frame in frames:
        label, variables, causes = (*label, frame.label), variables + frame.variables, causes + frame.causes
        if frame.play and isinstance(tolerance, Tolerance):
            tolerance = Tolerance(
                np.add(tolerance.equal, frame.play), np.add(tolerance.at_most, frame.play), tolerance.covers
            )
        if (arm := frame.arm) and (shared := keyframe.layout.robots[arm.name].shared):
            tolerance = held_still(arm.name, shared)
    names, binds = tuple([frame.name for frame in frames]), not isinstance(data, Clearance)
    keyframe.factors.append(Factor(label, keyframe.time, variables, causes, data, binds, names, tags, tolerance))


def held_still(robot: str, shared: Sequence[str]) -> Approximation:
    return Approximation(f"{listed(shared)}, which {robot} shares with another arm, cannot move")


def _keep_apart(
    keyframe: Slice,
    kind: str,
    first: Frame,
    second: Frame,
    contact: str,
    tags: frozenset[str],
    causes: tuple[Cause, ...] = (),
) -> None:
    clearance = Clearance.between(keyframe.constants, first, second, contact)
    if len((table := clearance.table.value).pairs):
        tolerance: Tolerance | Approximation
        if isinstance(table.tolerance, Approximation):
            tolerance = table.tolerance
        else:
            tolerance = Tolerance(0.0, table.tolerance + _finger_play(keyframe, first) + _finger_play(keyframe, second))
        _add(keyframe, kind, clearance, (first, second), tolerance, tags, causes, contact)


def _finger_play(keyframe: Slice, frame: Frame) -> float:
    """Keyframes leave room for the jaws to open a little, and keep empty ones wide open. A valid solution need not."""
    if not isinstance(frame, ArmFrame) or not frame.joints:
        return 0.0
    return JAW_SLACK + PENETRATION if frame.jaws else keyframe.constants.world.arms[frame.name].widest


def _add_collisions(keyframe: Slice, present: dict[str, Frame], active: set[str]) -> None:
    arms = [arm for arm in keyframe.arms.values() if arm.joints]
    if arms and not any(arm.base for arm in keyframe.arms.values()):
        bodies = (keyframe.layout.bodies[name] for name in sorted(active & present.keys()))
        load = sum(body.shape.diameter for body in bodies if body.movable)
        near = (n for n, frame in present.items() if n in active or any(_gap(keyframe, a, frame) < load for a in arms))
        present = {name: present[name] for name in near}
    # A body that is only now being picked up was tested where it stands when it got there.
    moved = {name: frame for name, frame in present.items() if name in active and _is_arriving(keyframe, frame)}
    for first, second, contact in (*_robot_pairs(keyframe, present, moved), *_body_pairs(keyframe, present, moved)):
        idle = any(f.variables and f.name not in active and f not in arms for f in (first, second))
        _keep_apart(keyframe, "collision", first, second, contact, COLLISION | BYSTANDER if idle else COLLISION)


_Pairs = Iterator[tuple[Frame, Frame, str]]


def _robot_pairs(keyframe: Slice, present: Mapping[str, Frame], moved: Mapping[str, Frame]) -> _Pairs:
    arms = [arm for arm in keyframe.arms.values() if arm.joints]
    feet = [arm for arm in keyframe.arms.values() if arm.label and not arm.joints]
    for first, second in (*itertools.combinations_with_replacement(arms, 2), *itertools.product(arms, feet)):
        yield first, second, ""
    for arm, (name, frame) in itertools.product(arms, present.items()):
        sides = (keyframe.frames[name], keyframe.before.get(name, frame))
        held = ((arm, side, side.hold.relation.touch) for side in sides if side.parent is arm and side.hold)
        yield next(held, (arm, frame, ""))
    for foot in feet:
        yield from ((foot, other, "") for other in (present if foot.base else moved).values())
    yield from ((first, second, "") for first, second in itertools.combinations(feet, 2) if first.base or second.base)


def _body_pairs(keyframe: Slice, present: Mapping[str, Frame], moved: Mapping[str, Frame]) -> _Pairs:
    others, sharing = [frame for name, frame in present.items() if name not in moved], dict[str, list[Frame]]()
    for frame in others:
        if frame.variable and frame.hold and frame.hold.parent in keyframe.layout.regions:
            sharing.setdefault(frame.hold.parent, []).append(frame)
    groups = (itertools.combinations(group, 2) for group in (moved.values(), *sharing.values()))
    for pair in itertools.chain(next(groups), itertools.product(moved.values(), others), *groups):
        first, second = sorted(pair, key=lambda frame: frame.name)
        contact = _touch(keyframe, first.name, second.name) or _touch(keyframe, second.name, first.name)
        if contact != Touch.FLAT:
            yield first, second, contact


def _touch(keyframe: Slice, child: str, parent: str) -> str:
    for hold in (*keyframe.mode.all_holds(child), *keyframe.then.all_holds(child)):
        if keyframe.layout.body_of(hold.parent) == parent:
            return hold.relation.touch
    return ""


def _gap(keyframe: Slice, arm: ArmFrame, frame: Frame) -> float:
    """How far the body at least is from all that a robot with a fixed base can touch."""
    spread = 0.0
    while frame.variables and frame.parent and frame.hold and frame.hold.relation.by_gravity:
        spread, frame = spread + frame.hold.relation.spread, frame.parent
    if frame.variables or frame.arm or any(link.name in keyframe.layout.targets for link in frame.chain):
        return 0.0
    return keyframe.constants.gap(arm.name, frame.name) - spread - _BULK


def _is_arriving(keyframe: Slice, frame: Frame) -> bool:
    switches = (link for link in frame.chain if link.name in keyframe.before)
    return bool(frame.arm) or any(link is keyframe.frames[link.name] for link in switches)
