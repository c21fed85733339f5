"""The exact check of a solution, to the rules in docs/formats.md.

Bodies are carried along by their parents, and the poses that the solution states are only compared with that. The plan
cuts the samples into phases, and each test runs on a whole phase at once.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from gnpp.base.arrays import Array, Indices
from gnpp.base.solution import Solution
from gnpp.checking.overlaps import first_overlap, overlap_at, steps_between
from gnpp.checking.samples import Fault, fitted, limit_faults, misfit
from gnpp.geometry.poses import difference, inverse, to_rows
from gnpp.geometry.tolerances import GAP, SLIP, SLIP_ANGLE, TILT
from gnpp.logic.facts import State
from gnpp.logic.pddl.definition import InvalidPlan
from gnpp.relations.base import GroundRelation
from gnpp.relations.bearing import Bearings
from gnpp.relations.limits import Limit, first_breach
from gnpp.relations.mode import Mode, Tangle
from gnpp.relations.phase import Phase
from gnpp.scene.layout import Body
from gnpp.scene.moves import unfolded
from gnpp.scene.problem import Problem
from gnpp.scene.world import Placement, SceneGraph, World

PARKED = 1e-6
MAX_STEPS = 10**7


def first_fault(problem: Problem, solution: Solution, is_new: bool = False) -> Fault | None:
    """None if the solution is valid. Faults of its tables, plan and joint limits come before those of the geometry.

    One that `is_new` must also keep clear of the solids that we only assume, which release 0.1 did not know.
    """
    try:
        solution = unfolded(problem.pddl, solution)
        if fault := misfit(problem.layout, solution):
            return fault
        states = problem.pddl.replay(step.action for step in solution.plan).states
    except InvalidPlan as fault_in_plan:
        return Fault(fault_in_plan.cause)
    walk = _Walk(problem, solution, is_new)
    if fault := _earliest(walk.joint_faults()):
        return fault
    samples = [0, *(step.sample for step in solution.plan), len(solution.time) - 1]
    for state, first, last in zip(states, samples, samples[1:]):
        if fault := _earliest(walk.phase_faults(state, first, last)):
            break
    return _earliest(walk.slips(fault))


def modes_along(problem: Problem, solution: Solution) -> list[Mode]:
    """Before the plan's first action and after each. Raises InvalidPlan."""
    try:
        return list(map(problem.bindings.mode, problem.pddl.replay(step.action for step in solution.plan).states))
    except Tangle as tangle:
        raise InvalidPlan(str(tangle)) from None


def _earliest(faults: Iterator[Fault]) -> Fault | None:
    return min(faults, key=lambda fault: fault.sample or 0, default=None)


def _joint_limits(body: Body, poses: Array) -> Iterator[Limit]:
    if body.joint:
        distance, angle = difference(poses, body.joint.pose_at(body.joint.value_at(poses)))
        guide = "rail" if body.joint.point is None else "hinge"
        yield Limit(distance, GAP, f"{body.name} is {{}} off its {guide}")
        yield Limit(angle, TILT, f"{body.name} is turned {{}} on its {guide}", "degrees")


class _Walk:
    """Goes through the phases in order, and keeps where each body is."""

    def __init__(self, problem: Problem, solution: Solution, is_new: bool) -> None:
        self.is_new = is_new
        self.problem, self.solution, self.layout = problem, solution, problem.layout
        self.world = World.of(self.layout)
        self.configurations = np.hstack([path.positions for path in fitted(self.layout, solution).robots.values()])
        self.before = Phase(Mode(self.layout, {}), {}, self.configurations[:1])
        self.under_way: set[str] = set()
        self.settled: set[tuple[GroundRelation, tuple[str, ...]]] = set()
        """The relations that held at the end of the phase before, each with the load that it bore."""
        start = to_rows(np.array([self.layout.bodies[name].pose for name in solution.objects]).reshape(-1, 4, 4))
        self.carried = dict(zip(solution.objects, np.repeat(start[:, None], len(solution.time), axis=1)))

    def joint_faults(self) -> Iterator[Fault]:
        for name, columns in self.world.columns.items():
            yield from limit_faults(self.layout.robots[name], self.solution.time, self.configurations[:, columns])
        began = self.solution.time[0]
        for action, sample in self.solution.plan:
            lasts, needs = (
                self.solution.time[sample] - began,
                self.layout.durations.get(self.problem.pddl.parse_action(action)[0], 0),
            )
            if lasts < needs - 1e-6:
                yield Fault(f"{action} lasts {lasts:.2f} s, and needs {needs:g} s", sample)
            began = self.solution.time[sample]
        if steps_between(self.configurations).sum() > MAX_STEPS:
            yield Fault(
                f"the motion is longer than the {MAX_STEPS} steps that are checked", len(self.solution.time) - 1
            )

    def phase_faults(self, state: State, first: int, last: int) -> Iterator[Fault]:
        """`state` lasts from sample `first` to sample `last`, both included."""
        try:
            mode = self.problem.bindings.mode(state)
        except Tangle as tangle:
            yield Fault(str(tangle), first, tangle.holds[-1].relation.names)
            return
        for name in sorted(self.before.mode.holds.keys() - mode.holds.keys()):
            if not self.layout.bodies[name].joint:
                yield Fault(f"{name} is neither held nor resting", first, (name,))
        phase = Phase(mode, self._placements(mode), self.configurations[first : last + 1])
        relations = [*mode.relations, *mode.implied]
        holding = [(each, (*mode.loads.get(each.child, ()), *mode.spanned(each.child))) for each in relations]
        for relation, load in holding:
            known = (relation, load) in self.settled and not any(map(phase.moves, relation.names))
            if not known and (breach := first_breach(relation.limits(phase))):
                yield Fault(breach.message, first + breach.row, relation.names)
        yield from self._falls(phase, first)
        yield from self._motion_faults(phase, first)
        for name, rows in self.carried.items():
            if phase.moves(name):
                if breach := first_breach(_joint_limits(self.layout.bodies[name], phase.poses(name))):
                    yield Fault(breach.message, first + breach.row, (name,))
                rows[first : last + 1] = to_rows(phase.poses(name))
                rows[last + 1 :] = rows[last]
        self.before, self.settled = phase, set(holding)

    def slips(self, found: Fault | None) -> Iterator[Fault]:
        """Where the stated poses part from the carried ones, up to a fault already `found`, and that one."""
        end = (found.sample or 0) + 1 if found else None
        for name, carried in self.carried.items():
            stated, carried = self.solution.objects[name][:end], carried[:end]
            distance = np.linalg.norm(stated[:, :3] - carried[:, :3], axis=1)
            cosine = np.abs(np.vecdot(stated[:, 3:], carried[:, 3:])) / np.linalg.norm(stated[:, 3:], axis=1)
            message = f"{name} slips: it is {{}} from where its start and its parents put it"
            angle = 2 * np.arccos(np.minimum(cosine, 1))
            if breach := first_breach([Limit(distance, SLIP, message), Limit(angle, SLIP_ANGLE, message, "degrees")]):
                yield Fault(breach.message, breach.row, (name,))
        if found:
            yield found

    def _placements(self, mode: Mode) -> dict[str, Placement]:
        placements = dict(self.before.scene.placements)
        for name in self.carried:
            support = mode.holds[name].parent if name in mode.holds else None
            parent = None if support is None or support in self.layout.targets else self.layout.body_of(support)
            if parent != placements[name].parent:
                pose = self.before.poses(name)[-1]
                placements[name] = Placement(parent, inverse(self.before.poses(parent)[-1]) @ pose if parent else pose)
        return placements

    def _falls(self, phase: Phase, first: int) -> Iterator[Fault]:
        """Whatever lies on a body that is lifted must go along with it, and on nothing else."""
        lifted = [name for name in self.carried if phase.moves(name) and name not in self.under_way]
        self.under_way = {name for name in (*self.under_way, *lifted) if phase.scene.carrier[name]}
        if not lifted:
            return
        poses = phase.scene.tree.poses(phase.configurations[0])
        bearings = Bearings(self.layout, {name: poses[phase.scene.frame[name]] for name in self.carried})
        for name in lifted:
            for other in bearings.on_top_of(name):
                if not phase.scene.carrier[other]:
                    yield Fault(f"{name} is pulled from under {other}", first + 1, (name, other))
            if not all(map(phase.moves, supports := phase.mode.spanned(name))):
                yield Fault(f"{name} is moved while it rests on {' and '.join(supports)}", first + 1, (name,))

    def _pairs(self, scene: SceneGraph, robots: Iterable[str]) -> Indices:
        pairs, assumed = scene.pairs_moved_by(robots), np.zeros(len(scene.owners), bool)
        if self.is_new:
            return pairs
        for name, robot in self.layout.robots.items():
            assumed[scene.first_node[name] :][: len(robot.links)] = [link.assumed for link in robot.links]
        return pairs[~assumed[pairs[:, ::2]].any(1)]

    def _motion_faults(self, phase: Phase, first: int) -> Iterator[Fault]:
        for name in phase.moving:
            if self.layout.robots[name].differential:
                x, y, yaw = phase.configurations[:, self.world.columns[name]][:, :3].T
                heading = (yaw[1:] + yaw[:-1]) / 2
                slid = np.cumsum(np.abs(np.diff(y) * np.cos(heading) - np.diff(x) * np.sin(heading)))
                if breach := first_breach([Limit(slid, 5 * GAP, f"the base of {name} slides sideways by {{}}")]):
                    yield Fault(breach.message, first + 1 + breach.row, (name,))
            if self.layout.robots[name].mobile and name not in phase.mode.driving:
                base: Array = phase.configurations[:, self.world.columns[name]][:, :3]
                if (rolls := (np.abs(np.diff(base, axis=0)) > PARKED).any(1)).any():
                    yield Fault(
                        f"the base of {name} moves while it is not driving", first + 1 + int(rolls.argmax()), (name,)
                    )
        scene, overlap = phase.scene, None
        if first == 0:
            overlap = overlap_at(scene, phase.configurations[0], self._pairs(scene, self.layout.robots))
        if phase.moving and not overlap:
            overlap = first_overlap(scene, phase.configurations, self._pairs(scene, phase.moving))
        if overlap:
            yield Fault(overlap.message, first + overlap.row, overlap.things)
