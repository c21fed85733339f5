"""What holds or supports each observed body.

A measured pose never meets a relation exactly. So each relation that may hold proposes the nearest poses that do, and
it is taken if one of them is within the tolerance and passes the exact test.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.errors import InputError
from gnpp.geometry.poses import placed
from gnpp.geometry.shapes import CORNER_SIGNS
from gnpp.logic.facts import Atom, Fact, State, spell
from gnpp.relations.base import GroundRelation
from gnpp.relations.fitting import Fit
from gnpp.relations.limits import first_breach
from gnpp.relations.mode import Hold, Mode
from gnpp.relations.phase import Phase
from gnpp.scene.problem import Problem
from gnpp.scene.world import Placement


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
        self._problem, self._layout = problem, problem.layout
        self._expected, self._seen, self._tolerance = expected, poses, tolerance
        self._told = {fact.atom: fact.holds for fact in stated}
        self.poses = {name: body.pose for name, body in self._layout.bodies.items()} | dict(poses)
        self.joints = dict(joints)
        self._candidates: dict[str, list[Hold]] = {name: [] for name in poses}
        for hold in problem.bindings.holds_of(sorted({*atoms, *self._told})):
            self._candidates[hold.child].append(hold)
        self._found: dict[str, Hold | None] = {}

    def facts(self) -> dict[Atom, bool]:
        """The truth of each atom that gives a body a parent."""
        for name in self._seen:
            self._settle(name)
        facts: dict[Atom, bool] = {}
        for name, candidates in self._candidates.items():
            meaning: dict[Atom, set[GroundRelation]] = {}
            for hold in candidates:
                meaning.setdefault(hold.atom, set()).add(hold.relation)
            facts |= dict.fromkeys(meaning, False)
            if found := self._found[name]:
                # Several atoms may mean the same. One that says less stays only if the two were expected together.
                seen, is_new = meaning[found.atom], found.atom not in self._expected
                same = (atom for atom, own in meaning.items() if (own == seen if is_new else own <= seen))
                facts |= {atom: atom in self._expected or atom == found.atom for atom in same}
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
            for parent in sorted(self._seen.keys() & map(self._layout.body_of, self._parents(candidate))):
                self._settle(parent)
            for fit in self._fits(name, candidate):
                if self._shift(name, fit) <= self._tolerance and self._passes(candidate, fit):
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

    def _ranked(self, name: str) -> list[Hold]:
        """The likeliest first. Whether a cup sucks or a tip holds cannot be seen, so only the plan can say that."""
        layout, goal = self._layout, set(self._problem.pddl.goal_atoms)

        def is_possible(candidate: Hold) -> bool:
            itself, is_likely = name in map(layout.body_of, self._parents(candidate)), candidate.atom in self._expected
            return not itself and self._told.get(candidate.atom, candidate.relation.is_visible or is_likely)

        def rank(candidate: Hold) -> tuple[bool | float, ...]:
            atom, rests, expected = candidate.atom, candidate.relation.by_gravity, candidate.atom in self._expected
            order = atom not in self._told, rests or not expected, not rests, atom not in goal, not expected
            return *order, candidate.relation.area

        return sorted(filter(is_possible, self._candidates[name]), key=rank)

    def _parents(self, candidate: Hold) -> list[str]:
        return [hold.parent for hold in self._candidates[candidate.child] if hold.atom == candidate.atom]

    def _fits(self, name: str, candidate: Hold) -> Iterator[Fit]:
        if candidate.relation.by_gravity:
            yield from self._unmoved(name)
        yield from candidate.relation.nearest(self.poses | {name: self._seen[name]}, self.joints)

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

    def _passes(self, candidate: Hold, fit: Fit) -> bool:
        """With all that its atom says of the body."""
        holds = (hold for hold in self._problem.bindings.holds_of([candidate.atom]) if hold.child == candidate.child)
        mode = Mode(self._layout, {hold.relation: hold.atom for hold in holds})
        placements = {body: Placement(None, pose) for body, pose in (self.poses | {candidate.child: fit.pose}).items()}
        phase = Phase(mode, placements, np.concatenate(list((self.joints | fit.joints).values()))[None])
        return not any(first_breach(relation.limits(phase)) for relation in mode.relations)
