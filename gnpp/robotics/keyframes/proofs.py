"""Conflicts that need no solver: what is beyond an arm's reach, or too wide for its jaws, in any plan."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np

from gnpp.conflicts.lessons import Lesson
from gnpp.logic.facts import Fact, Pattern
from gnpp.robotics.keyframes.explanations import length
from gnpp.robotics.keyframes.frames import Hold
from gnpp.robotics.keyframes.mapping import Meaning


def proven_conflicts(meaning: Meaning, start: dict[str, Hold]) -> Iterator[Lesson]:
    """`start` has the holds of the initial state."""
    prover = _Prover(meaning, start)
    for body, holds in meaning.holding.items():
        grasps = []
        for grasp in (hold for hold in holds if hold.relation[0] == "grasp"):
            too_wide = list(prover.too_wide(grasp))
            yield from too_wide
            grasps += [] if too_wide else [grasp]
        for grasp in grasps:
            yield from prover.out_of_reach(grasp, [hold for hold in holds if hold.relation[0] == "rest"])
        for giver, taker in itertools.permutations(grasps, 2):
            yield from prover.too_far_apart(body, giver, taker)


class _Prover:
    def __init__(self, meaning: Meaning, start: dict[str, Hold]) -> None:
        self._things, self._layout, self._arms = meaning.things, meaning.layout, meaning.things.world.arms
        self._parked = {name: [Fact(atom, False, True) for atom in atoms] for name, atoms in meaning.driving.items()}
        self._gaps: dict[tuple[str, str], float] = {}
        self._diagonal = {name: float(np.linalg.norm(body.shape.size)) for name, body in self._layout.bodies.items()}
        self._still: dict[str, list[Fact]] = {name: [] for name in self._layout.targets}
        """For what starts apart from all robots: the facts that keep it where it is."""
        for name in (*self._layout.bodies, *self._layout.regions):
            facts, link = [], self._layout.body_of(name)
            while link in start:
                facts.append(Fact(start[link].atom, True, True))
                link = self._layout.body_of(start[link].parent)
            if link not in self._arms:
                self._still[name] = facts + [Fact(hold.atom, False, True) for hold in meaning.holding.get(link, ())]

    def too_wide(self, grasp: Hold) -> Iterator[Lesson]:
        arm, shape = self._arms[grasp.parent], self._layout.bodies[grasp.child].shape
        if arm.robot.fingers and shape.kind != "mesh" and (excess := shape.size.min() - arm.widest) > 1e-4:
            words = f"{grasp.parent} cannot grasp {grasp.child}: it is {length(excess)} wider than the jaws open"
            yield _lesson(words, (grasp.parent, grasp.child), [Fact(grasp.atom)])

    def out_of_reach(self, grasp: Hold, rests: list[Hold]) -> Iterator[Lesson]:
        robot, body, held = grasp.parent, grasp.child, [Fact(grasp.atom)]
        parked = self._parked[robot]
        where = "its reach from where it starts" if parked else "its reach"
        if body in self._still and (gap := self._gap(robot, body)) > 0:
            words = f"{robot} cannot pick {body}: {length(gap)} beyond {where}"
            yield _lesson(words, (robot, body), parked + self._still[body], held)
        for rest in rests:
            support = rest.parent
            if support in self._still and (gap := self._gap(robot, support) - self._overhang(body, support)) > 0:
                resting, names = [Fact(rest.atom), *self._still[support]], (robot, body, support)
                amount = f"at least {length(gap)} beyond {where}"
                yield _lesson(f"{robot} cannot place {body} on {support}: {amount}", names, parked + held, resting)
                if not self._still[support]:
                    yield _lesson(f"{robot} cannot pick {body} from {support}: {amount}", names, parked + resting, held)

    def too_far_apart(self, body: str, giver: Hold, taker: Hold) -> Iterator[Lesson]:
        (first, near), (second, far) = self._arms[giver.parent].sphere, self._arms[taker.parent].sphere
        if (gap := float(np.linalg.norm(first - second)) - near - far - self._diagonal[body]) > 0:
            words = f"{giver.parent} cannot hand {body} to {taker.parent}: their hands stay {length(gap)} too far apart"
            before = [Fact(giver.atom), *self._parked[giver.parent], *self._parked[taker.parent]]
            yield _lesson(words, (giver.parent, taker.parent, body), before, [Fact(taker.atom)])

    def _overhang(self, body: str, support: str) -> float:
        """How far from `support` a point of `body` can be. A target is for the origin, which a mesh may leave out."""
        if support in self._layout.targets:
            return float(np.linalg.norm(self._layout.bodies[body].shape.center)) + self._diagonal[body] / 2
        return self._diagonal[body]

    def _gap(self, robot: str, name: str) -> float:
        """From the sphere that the tool never leaves to a thing's bounding box at the start."""
        if (robot, name) not in self._gaps:
            (centre, radius), pose, thing = (
                self._arms[robot].sphere,
                self._things.start_of(name),
                self._things.described(name),
            )
            beyond = np.abs((centre - pose[:3, 3]) @ pose[:3, :3] - thing.position) - thing.size / 2
            self._gaps[robot, name] = float(np.linalg.norm(np.maximum(beyond, 0))) - radius
        return self._gaps[robot, name]


def _lesson(words: str, things: tuple[str, ...], *steps: list[Fact]) -> Lesson:
    return Lesson(Pattern(tuple(map(frozenset, steps)), (False,) * len(steps)), words, things, confirmed=True)
