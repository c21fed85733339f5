"""The exact check of a solution, to the rules in docs/formats.md.

Bodies are carried along by their parents, and the poses that the solution states are only compared with that. The plan
cuts the samples into phases, and each test runs on a whole phase at once.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

import numpy as np

from gnpp.base.arrays import Array, Indices
from gnpp.base.solution import Solution
from gnpp.checking.breach import Limit, first_breach
from gnpp.checking.overlaps import first_overlap, overlap_at, steps_between
from gnpp.checking.phase import Phase
from gnpp.checking.samples import Fault, fitted, limit_faults, misfit
from gnpp.geometry.contact import GAP, TILT
from gnpp.geometry.poses import difference, inverse, to_rows
from gnpp.logic.facts import Atom
from gnpp.logic.pddl.definition import InvalidPlan
from gnpp.relations import DRIVE, REST
from gnpp.relations.bearing import Bearings
from gnpp.relations.signatures import Tangle, loads_in, parents_in, supports_in
from gnpp.scene.layout import Body
from gnpp.scene.moves import unfolded
from gnpp.scene.problem import Problem
from gnpp.scene.world import Placement, SceneGraph, World

SLIP = 0.001
SLIP_ANGLE = math.radians(0.5)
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
        states = relations_along(problem, solution)
    except InvalidPlan as fault_in_plan:
        return Fault(fault_in_plan.cause)
    walk = _Walk(problem, solution, is_new)
    if fault := _earliest(walk.joint_faults()):
        return fault
    samples = [0, *(step.sample for step in solution.plan), len(solution.time) - 1]
    for relations, first, last in zip(states, samples, samples[1:]):
        if fault := _earliest(walk.phase_faults(relations, first, last)):
            break
    return _earliest(walk.slips(fault))


def relations_along(problem: Problem, solution: Solution) -> list[dict[Atom, Atom]]:
    """The relations, with their causes, before the plan's first action and after each. Raises InvalidPlan."""
    plan = problem.pddl.replay(step.action for step in solution.plan)
    return [problem.bindings.relations_in(state) for state in plan.states]


def _earliest(faults: Iterator[Fault]) -> Fault | None:
    return min(faults, key=lambda fault: fault.sample or 0, default=None)


def _body_limits(body: Body, poses: Array) -> Iterator[Limit]:
    if body.upright is not None:
        tilt = np.arccos(np.clip(poses[:, 2, :3] @ body.pose[2, :3], -1, 1))
        yield Limit(tilt, body.upright + TILT, f"{body.name} must stay upright, and leans by {{}}", "degrees")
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
        self.before = Phase(self.world.scene_graph(), self.configurations[:1])
        self.parents: dict[str, str] = {}
        self.under_way: set[str] = set()
        self.settled: set[tuple[Atom, tuple[str, ...]]] = set()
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

    def phase_faults(self, relations: dict[Atom, Atom], first: int, last: int) -> Iterator[Fault]:
        """`relations` hold from sample `first` to sample `last`, both included."""
        try:
            loads = loads_in(self.layout, relations, self.problem.relations)
        except Tangle as tangle:
            yield Fault(str(tangle), first, tangle.relation[1:])
            return
        parents = parents_in(relations, self.problem.relations)
        for name in sorted(self.parents.keys() - parents.keys()):
            if not self.layout.bodies[name].joint:
                yield Fault(f"{name} is neither held nor resting", first, (name,))
        phase = Phase(self.world.scene_graph(self._placements(parents)), self.configurations[first : last + 1])
        holding = [(relation, tuple(loads[relation[1]]) if REST.matches(relation) else ()) for relation in relations]
        supports = supports_in(relations)
        for relation, load in holding:
            known = (relation, load) in self.settled and not any(map(phase.moves, relation[1:]))
            if not known and (breach := phase.breach(relation, loads, self.problem.relations, supports)):
                yield Fault(breach.message, first + breach.row, relation[1:])
        yield from self._falls(phase, supports, first)
        yield from self._motion_faults(phase, relations, first)
        for name, rows in self.carried.items():
            if phase.moves(name):
                if breach := first_breach(_body_limits(self.layout.bodies[name], phase.poses(name))):
                    yield Fault(breach.message, first + breach.row, (name,))
                rows[first : last + 1] = to_rows(phase.poses(name))
                rows[last + 1 :] = rows[last]
        self.before, self.parents, self.settled = phase, parents, set(holding)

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

    def _placements(self, parents: dict[str, str]) -> dict[str, Placement]:
        placements = dict(self.before.scene.placements)
        for name in self.carried:
            support = parents.get(name)
            parent = None if support is None or support in self.layout.targets else self.layout.body_of(support)
            if parent != placements[name].parent:
                pose = self.before.poses(name)[-1]
                placements[name] = Placement(parent, inverse(self.before.poses(parent)[-1]) @ pose if parent else pose)
        return placements

    def _falls(self, phase: Phase, supports: dict[str, list[str]], first: int) -> Iterator[Fault]:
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
            if not all(map(phase.moves, supports.get(name, ()))):
                yield Fault(f"{name} is moved while it rests on {' and '.join(supports[name])}", first + 1, (name,))

    def _pairs(self, scene: SceneGraph, robots: Iterable[str]) -> Indices:
        pairs, assumed = scene.pairs_moved_by(robots), np.zeros(len(scene.owners), bool)
        if self.is_new:
            return pairs
        for name, robot in self.layout.robots.items():
            assumed[scene.first_node[name] :][: len(robot.links)] = [link.assumed for link in robot.links]
        return pairs[~assumed[pairs[:, ::2]].any(1)]

    def _motion_faults(self, phase: Phase, relations: dict[Atom, Atom], first: int) -> Iterator[Fault]:
        for name in phase.moving:
            if self.layout.robots[name].differential:
                x, y, yaw = phase.configurations[:, self.world.columns[name]][:, :3].T
                heading = (yaw[1:] + yaw[:-1]) / 2
                slid = np.cumsum(np.abs(np.diff(y) * np.cos(heading) - np.diff(x) * np.sin(heading)))
                if breach := first_breach([Limit(slid, 5 * GAP, f"the base of {name} slides sideways by {{}}")]):
                    yield Fault(breach.message, first + 1 + breach.row, (name,))
            if self.layout.robots[name].mobile and DRIVE.of(name) not in relations:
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
