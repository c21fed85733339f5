"""The frames and variables of one keyframe.

Keyframe t is the instant between states t - 1 and t. It has its own variables: a pose for each body that has moved, a
second one for a body that changes its parent here, and joints for the robots that take part. All that ties keyframes
together is `Equal`. A body that never left its first parent is a constant, caused by an `always` fact.
"""

from __future__ import annotations

import numpy as np

from gnpp.geometry.tolerances import GAP, LEVER, TILT
from gnpp.graph.factors import Factor, Variable, equal
from gnpp.keyframes.constants import SceneConstants
from gnpp.keyframes.frames import ArmFrame, Frame
from gnpp.logic.facts import Fact
from gnpp.relations.mode import Mode

ROBOT = frozenset({"robot"})
_UNBOUNDED = np.full(7, np.inf)


class Slice:
    """`frames` has the bodies as they are after the keyframe, and `before` the switched ones as they were.

    `ties` has for each of those frames the same pose seen from its parent alone. `named` are the things that the action
    is about. The first slice, without a `previous` one, is empty.
    """

    def __init__(self, constants: SceneConstants, mode: Mode, previous: Slice | None = None) -> None:
        self.constants, self.layout, self.mode = constants, constants.layout, mode
        self.time: int = previous.time + 1 if previous else 0
        self.frames: dict[str, Frame] = {}
        self.before: dict[str, Frame] = {}
        self.arms: dict[str, ArmFrame] = {}
        self.ties: dict[Frame, Frame] = {}
        self.factors: list[Factor] = []
        if not previous:
            return
        self._previous, self._known_ties = previous, dict[tuple[str, int], Frame]()
        self.then: Mode = previous.mode
        self.switched = mode.switched_since(self.then)
        changed = (each for each in mode.relations.keys() ^ self.then.relations.keys() if not each.driver)
        self.named = {*self.switched, *(name for each in changed if not each.carries for name in each.names)}
        acting = {each.root(name) for name in self.named for each in (self.then, mode)}
        acting |= {mode.root(self.then.holds[name].parent) for name in self.switched if name in self.then.holds}
        # What stays as it is may be dated by either state. For a pick, the earlier one lets a pattern wait in between.
        picks = all(self.then.root(name) not in self.layout.robots for name in self.switched)
        self._dated = self.time - 1 if self.switched and picks else self.time
        for name in self.layout.robots:
            self.arms[name] = self._arm(name, name in acting)
        for name in self.layout.bodies:
            self.frame(name)
        for name in self.switched:
            self.before[name] = self._place(name, self.then, self.time - 1)

    def frame(self, name: str) -> Frame:
        """A robot, a body as it is after this keyframe, a region or a target."""
        if name in self.layout.robots:
            return self.arms[name]
        if name in self.layout.targets:
            return Frame(name, name, pose=self.constants["pose", name])
        if name in self.layout.regions:
            body, pose = self.frame(self.layout.body_of(name)), self.constants["pose", name]
            return Frame(name, f"{name} of {body.label}", body.variables, body.causes, body, pose, play=body.play)
        if name not in self.frames:
            self.frames[name] = self._place(name, self.mode, self.time)
        return self.frames[name]

    def _arm(self, name: str, acts: bool) -> ArmFrame:
        robot, constants = self.layout.robots[name], self.constants
        premises = constants["drives", name], constants["held", name]
        arm, atoms = ArmFrame(name, name, premises=premises, linkage=constants["linkage", name]), premises[0].value
        drives = [name in mode.driving for mode in (self.then, self.mode)]
        if name not in self.mode.has_driven:
            arm.posture = constants["base", name]
            arm.causes = tuple((self.time - 1, Fact(atom, False, True)) for atom in atoms)
        elif acts or not all(drives):
            lower, upper, start = robot.lower[:3], robot.upper[:3], robot.start[:3]
            arm.base = Variable(f"base of {name}", self.time, lower, upper, ROBOT, start, 0.002)
            arm.variables, arm.label = (arm.base,), f"{name} driven"
            if not drives[0] and (earlier := self._previous.arms[name].base):
                self.factors.append(equal(earlier, arm.base, tuple((self.time - 1, Fact(a, False)) for a in atoms)))
        else:
            arm.label = ""  # On its way, and so nowhere in particular.
        if acts:
            self._add_joints(arm)
        else:
            arm.label = arm.label and f"foot of {arm.label}"
        return arm

    def _add_joints(self, arm: ArmFrame) -> None:
        robot = self.layout.robots[arm.name]
        span = robot.arm
        arm.joints = Variable(arm.name, self.time, robot.lower[span], robot.upper[span], ROBOT, robot.start[span])
        arm.variables += (arm.joints,)
        for mode, time in ((self.mode, self.time), (self.then, self.time - 1)):
            for hold in mode.holds.values():
                if not arm.grip and hold.parent == arm.name and hold.relation.grips:
                    arm.grip = self._tie(hold.child, mode, time)
                    arm.jaws = self.constants["jaws", arm.name, hold.child] if robot.fingers else None
                    arm.variables += arm.grip.variables
                    arm.causes += arm.grip.causes
                    arm.label += f" shut on {arm.grip.label}"

    def _place(self, name: str, mode: Mode, time: int) -> Frame:
        tie = self._tie(name, mode, time)
        if not tie.hold:
            return tie
        parent = self.frame(tie.hold.parent)
        label, causes = f"{tie.label} on {parent.label}", parent.causes + tie.causes
        variables = tuple(dict.fromkeys(parent.variables + tie.variables))
        play = tie.play or (parent.play and parent.play + TILT * self.layout.bodies[name].shape.diameter)
        frame = Frame(name, label, variables, causes, parent, tie.pose, tie.variable, tie.hold, play=play)
        self.ties[frame] = tie
        return frame

    def _tie(self, name: str, mode: Mode, time: int) -> Frame:
        """A body's pose in its parent in state `time`, as a frame without that parent."""
        if name not in self.switched:
            mode, time = self.mode, self.time
        if (name, time) in self._known_ties:
            return self._known_ties[name, time]
        hold, constants = mode.holds.get(name), self.constants
        tie = self._known_ties[name, time] = Frame(name, f"{name} at start", hold=hold)
        dated = time if name in self.switched else self._dated
        if not hold:
            tie.pose, tie.premises = constants["pose", name], (constants["holds", name],)
            tie.causes = tuple((dated, Fact(atom, False, True)) for atom in tie.premises[0].value)
        elif name in mode.unmoved:
            tie.pose, tie.causes = constants["start", hold.parent, name], ((dated, Fact(hold.atom, True, True)),)
        elif hold.relation.pose is not None:
            tie.label, tie.pose, tie.causes = name, constants["tie", *hold.relation.atom], ((dated, Fact(hold.atom)),)
            tie.play = GAP + TILT * max(LEVER, hold.relation.spread)
        else:
            tie.variable = Variable(str(hold.relation), self.time, -_UNBOUNDED, _UNBOUNDED)
            tie.label, tie.variables, tie.causes = name, (tie.variable,), ((dated, Fact(hold.atom)),)
            if mode is self.then or name not in self.switched:
                earlier = self._previous.frames[name].variable
                assert earlier
                self.factors.append(equal(earlier, tie.variable, ((self.time - 1, Fact(hold.atom)),)))
        return tie
