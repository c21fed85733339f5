"""What holds or supports each observed body.

A measured pose never meets a relation exactly. So each relation that may hold proposes the nearest poses that do, and
it is taken if one of them is within the tolerance and passes the exact test.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.errors import InputError
from gnpp.checking.phase import Phase
from gnpp.execution.sensing.fitting import Fit, fits
from gnpp.geometry.poses import placed
from gnpp.geometry.shapes import CORNER_SIGNS
from gnpp.logic.facts import Atom, Fact, State, spell
from gnpp.relations import GRASP, REST
from gnpp.relations.signatures import child_and_parent
from gnpp.scene.problem import Problem
from gnpp.scene.world import Placement, World


class _Candidate(NamedTuple):
    atom: Atom
    relation: Atom
    parent: str


class Holds:
    """After `facts`, `poses` and `joints` are the observed ones, corrected so that the relations hold."""

    def __init__(
        self,
        problem: Problem,
        atoms: Iterable[Atom],
        expected: State,
        stated: Sequence[Fact],
        poses: Mapping[str, Array],
        joints: Mapping[str, Array],
        tolerance: float,
    ) -> None:
        self._problem, self._layout, self._world = problem, problem.layout, World.of(problem.layout)
        self._expected, self._seen, self._tolerance = expected, poses, tolerance
        self._told = {fact.atom: fact.holds for fact in stated}
        self.poses = {name: body.pose for name, body in self._layout.bodies.items()} | dict(poses)
        self.joints = dict(joints)
        self._candidates: dict[str, list[_Candidate]] = {name: [] for name in poses}
        for atom in sorted({*atoms, *self._told}):
            for relation in problem.bindings.relations_of(atom):
                if (link := child_and_parent(relation, problem.relations)) and link[0] in poses:
                    self._candidates[link[0]].append(_Candidate(atom, relation, link[1]))
        self._found: dict[str, _Candidate | None] = {}

    def facts(self) -> dict[Atom, bool]:
        """The truth of each atom that gives a body a parent."""
        for name in self._seen:
            self._settle(name)
        facts = {}
        for name, candidates in self._candidates.items():
            found = self._found[name]
            for atom, relation, _ in candidates:  # Several atoms may mean one relation.
                same = found is not None and relation == found.relation
                facts[atom] = same and (atom in self._expected or (found is not None and atom == found.atom))
        return facts

    def _settle(self, name: str) -> None:
        if name in self._found:
            return
        self._found[name] = None
        nearest: list[tuple[float, Atom]] = []
        for candidate in self._ranked(name):
            distance = min((self._shift(name, fit) for fit in self._fits(name, candidate)), default=np.inf)
            nearest.append((distance, candidate.atom))
            if distance > 3 * self._tolerance:  # Its parent's error may add to its own.
                continue
            if (parent := self._layout.body_of(candidate.parent)) in self._seen:
                self._settle(parent)
            for fit in self._fits(name, candidate):
                if self._shift(name, fit) <= self._tolerance and self._passes(name, candidate.relation, fit):
                    self._found[name], self.poses[name] = candidate, fit.pose
                    self.joints |= fit.joints
                    return
        needs_parent = any(candidate.atom in self._expected for candidate in self._candidates[name])
        if needs_parent and not self._layout.bodies[name].joint:
            place = ", ".join(f"{value:.3f}" for value in self._seen[name][:3, 3])
            distance, atom = min(nearest, default=(np.inf, ()))
            miss = f"is {distance * 1000:.0f} mm off" if distance > self._tolerance else "does not hold"
            hint = f"; the nearest is {spell(atom)}, which {miss}" if np.isfinite(distance) else ""
            raise InputError(
                f"{name} is observed at ({place}), where nothing in the problem holds or supports it{hint}"
            )
        self.poses[name] = next(self._unmoved(name), Fit(self._seen[name], {})).pose

    def _ranked(self, name: str) -> list[_Candidate]:
        """The likeliest first. Whether a cup sucks or a tip holds cannot be seen, so only the plan can say that."""
        layout, goal = self._layout, set(self._problem.pddl.goal_atoms)

        def is_possible(candidate: _Candidate) -> bool:
            jaws = GRASP.matches(candidate.relation) and bool(layout.robots[candidate.parent].fingers)
            visible = jaws or REST.matches(candidate.relation)
            itself = layout.body_of(candidate.parent) == name
            return not itself and self._told.get(candidate.atom, visible or candidate.atom in self._expected)

        def rank(candidate: _Candidate) -> tuple[bool | float, ...]:
            atom, rests, region = candidate.atom, REST.matches(candidate.relation), layout.regions.get(candidate.parent)
            area = 0.0 if candidate.parent in layout.targets else float(region.size.prod()) if region else np.inf
            expected = atom in self._expected
            return atom not in self._told, rests or not expected, not rests, atom not in goal, not expected, area

        return sorted(filter(is_possible, self._candidates[name]), key=rank)

    def _fits(self, name: str, candidate: _Candidate) -> Iterator[Fit]:
        if REST.matches(candidate.relation):
            yield from self._unmoved(name)
        if candidate.parent in self._layout.ranges:
            yield Fit(self._layout.nearest_on(candidate.parent, self._seen[name]), {})
            return
        yield from fits(self._world, self.poses | {name: self._seen[name]}, self.joints, name, candidate.relation)

    def _unmoved(self, name: str) -> Iterator[Fit]:
        """The pose that it had, if it is still about there. Then what was learnt about it still applies."""
        if self._shift(name, fit := Fit(self._layout.bodies[name].pose, {})) <= self._tolerance / 2:
            yield fit

    def _shift(self, name: str, fit: Fit) -> float:
        """How far the fit takes any corner of the body from where it was seen."""
        shape = self._layout.bodies[name].shape
        corners = shape.center + CORNER_SIGNS * shape.size / 2
        shifts = np.linalg.norm(placed(fit.pose, corners) - placed(self._seen[name], corners), axis=1)
        return max(float(shifts.max()), fit.finger_travel)

    def _passes(self, name: str, relation: Atom, fit: Fit) -> bool:
        placements = {body: Placement(None, pose) for body, pose in (self.poses | {name: fit.pose}).items()}
        phase = Phase(
            self._world.scene_graph(placements), np.concatenate(list((self.joints | fit.joints).values()))[None]
        )
        return phase.breach(relation, {name: [name]}, self._problem.relations) is None
