"""What is to be delivered, to which pose, and by whom. The program needs each goal as one pose, chosen here."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NoReturn

import numpy as np

from gnpp.base.arrays import Array
from gnpp.engines.milp.grips import Footprint, Grip, Job, Wrist, spin, swept_half
from gnpp.engines.transfers import Transfers
from gnpp.geometry.poses import UP, difference, inverse, pose_at
from gnpp.geometry.shapes import CORNER_SIGNS
from gnpp.geometry.tolerances import GAP, PENETRATION, TILT
from gnpp.relations.surfaces import top_in_world
from gnpp.scene.world import Placement, World

ENGINE = "milp"
_LAYOUTS = ((False, 0.04), (True, 0.04), (True, 0.016), (True, 0.003))
"""Whether to fill a support from a corner rather than go to its nearest spot, and the gap to leave between bodies."""
_INSET = {False: 0.015, True: 0.002}
_GRID = 0.01
_MOST_SPOTS = 41
_GRIPS_TRIED = 12


class Jobs:
    """`grips[robot, j]` exists if that robot can do `jobs[j]`. Raises InputError for what is out of scope.

    A carried body is at least `lift` above its start.
    """

    def __init__(self, transfers: Transfers, wanted: dict[str, str], lift: float, rng: np.random.Generator) -> None:
        self.transfers, self.layout = transfers, transfers.problem.layout
        self.world = World.of(self.layout)
        self.wanted = {body: support for body, support in wanted.items() if transfers.start.get(body) != support}
        self._check_scope(lift)
        self._all_wrists = [Wrist(self.world, name, rng) for name in self.layout.robots]
        self._pickers = {body: self._find_pickers(body) for body in self.wanted}
        self.jobs = self._choose_goals()
        self.grips: dict[tuple[str, int], Grip] = {}
        for j, job in enumerate(self.jobs):
            found = {wrist.name: wrist.grip(self.jobs, j) for wrist in self._pickers[job.body.name]}
            self.grips |= {(name, j): grip for name, grip in found.items() if grip}
            if not any(found.values()):
                self.refuse(self._why_not_carried(job.body.name))
        self.wrists = [wrist for wrist in self._all_wrists if any(name == wrist.name for name, _ in self.grips)]

    def refuse(self, cause: str) -> NoReturn:
        self.transfers.refuse(ENGINE, cause)

    def spell(self, event: int) -> str:
        job = self.jobs[event // 2]
        return f"put {job.body.name} on {job.support}" if event % 2 else f"pick {job.body.name}"

    def _check_scope(self, lift: float) -> None:
        for body, parent in self.transfers.start.items():
            if parent in self.layout.robots:
                self.refuse(f"{parent} holds {body} at the start")
        for body, support in self.wanted.items():
            joint, lifted = self.layout.bodies[body].joint, pose_at(lift * UP) @ self.layout.bodies[body].pose
            if joint and difference(joint.pose_at(joint.value_at(lifted)), lifted)[0] > GAP:
                self.refuse(f"{body} is on a joint, so it has to be moved without being lifted")
            if staying := [load for load in self.transfers.loads(body) if load not in self.wanted]:
                self.refuse(f"{staying[0]} rests on {body} and has to be set aside or carried along")
            if support in self.layout.targets:
                move = self.layout.targets[support] @ inverse(self.layout.bodies[body].pose)
                if move[2, 2] < math.cos(TILT / 2):
                    self.refuse(f"{body} has to be turned over to reach {support}")

    def _find_pickers(self, name: str) -> list[Wrist]:
        body = self.layout.bodies[name]
        able = [w for w in self._all_wrists if w.name in self.transfers.holders(name) and w.holds(body)]
        if not able:
            self.refuse(f"no robot can grip {name} from above")
        able = [wrist for wrist in able if self._reaches(wrist, wrist.holds(body)[0][0][None])[0]]
        if not able:
            self.transfers.refuse_if_in_drawer(ENGINE, name)
            self.refuse(f"no robot reaches {name} from above; it needs a tool, a drive or another grasp")
        return able

    def _why_not_carried(self, name: str) -> str:
        support, spots = self.wanted[name], [*self._spots(name, False), *self._spots(name, True)]
        points = np.array([Footprint.of(job.body, job.goal).center for job in spots[:: 1 + len(spots) // _MOST_SPOTS]])
        placers = [wrist for wrist in self._all_wrists if self._reaches(wrist, points).any()]
        if not placers:
            parked = " without driving" * any(map(self.transfers.may_drive, self.layout.robots))
            return f"no robot reaches {support} from above{parked}, and {name} has to go there"
        if not set(placers) & set(self._pickers[name]):
            return f"no robot reaches both {name} and {support} from above, so it needs a handover"
        return f"to take {name} to {support}, a hand needs another grasp than from above, or something moved away first"

    def _why_no_room(self, name: str) -> str:
        support = self.wanted[name]
        staying = [body for body in self.transfers.start if body not in self.wanted]
        spots = list(itertools.islice(self._spots(name, True), _MOST_SPOTS))
        for other in staying:
            if any(self._is_near(name, [other], {name: Placement(None, job.goal)}, 0.0) for job in spots):
                return f"{other} is in the way of {name} on {support} and has to be set aside"
        return f"no room was found for {name} on {support} without turning or moving something else"

    @staticmethod
    def _reaches(wrist: Wrist, points: Array) -> Array:
        center, radius = wrist.arm.sphere
        near = np.linalg.norm(points - center, axis=1) < radius
        if near.any():
            near[near] = wrist.reach(points[near], [wrist.neutral_heading(point) for point in points[near]])[1]
        return near

    def _choose_goals(self) -> list[Job]:
        def area(body: str) -> float:
            return (
                0.0
                if self.wanted[body] in self.layout.targets
                else float(top_in_world(self.layout, self.wanted[body])[2].prod())
            )

        for packed, gap in _LAYOUTS:
            jobs: dict[str, Job] = {}
            for name in sorted(self.wanted, key=area):
                self.transfers.run.check_time()
                job, has_room = self._choose_goal(name, list(jobs.values()), packed, gap)
                if job is None:
                    break
                jobs[name] = job
            else:
                return [jobs[name] for name in self.wanted]
        raise self.transfers.refusal(ENGINE, self._why_not_carried(name) if has_room else self._why_no_room(name))

    def _choose_goal(self, name: str, settled: Sequence[Job], packed: bool, gap: float) -> tuple[Job | None, bool]:
        """The job, if some robot can do it, and whether the body has room at all."""
        waiting = [self.layout.bodies[other] for other in self.wanted if other != name]
        # Only the bodies that never move count in this test of a grip, so the others' goals do not matter yet.
        others = [Job(body, "", body.pose, math.tau) for body in waiting]
        free, tried = self._free_spots(name, settled, packed, gap), 0
        has_room = False
        while tried < _GRIPS_TRIED and (batch := list(itertools.islice(free, 1 + 20 * has_room))):
            has_room = True
            points = np.array([Footprint.of(job.body, job.goal).center for job in batch])
            for wrist in self._pickers[name]:
                for job in itertools.islice(itertools.compress(batch, self._reaches(wrist, points)), 0, None, 5):
                    tried += 1
                    if wrist.grip([job, *others], 0):
                        return job, True
            self.transfers.run.check_time()
        return None, has_room

    def _free_spots(self, name: str, settled: Sequence[Job], packed: bool, gap: float) -> Iterator[Job]:
        """First those that are free from the start, then those that another delivery has to leave."""
        under = self.layout.body_of(self.wanted[name])
        placements = {job.body.name: Placement(None, job.goal) for job in settled}
        still = [other for other in self.layout.bodies if other not in (name, under) and other not in self.wanted]
        later = []
        for job in self._spots(name, packed):
            here = {name: Placement(None, job.goal)}
            if self._is_near(name, still, here, gap) or self._is_near(name, list(placements), placements | here, gap):
                continue
            if self._is_near(name, [other for other in self.wanted if other != name], here, gap):
                later.append(job)
            else:
                yield job
        yield from later

    def _is_near(self, name: str, others: Sequence[str], placements: dict[str, Placement], gap: float) -> bool:
        """Whether any of `others` is within `gap` of the body. What lies wholly below it does not count."""
        scene, bodies = self.world.scene_graph(placements), self.layout.bodies
        own = Footprint.of(bodies[name], placements[name].pose)
        tops = {other: Footprint.of(bodies[other], scene.placements[other].pose) for other in others}
        bottom = (own.center - own.half)[2]
        beside = [other for other, top in tops.items() if (top.center + top.half)[2] > bottom + PENETRATION]
        pairs = scene.pairs((name, other) for other in beside)
        return scene.first_contact(self.world.start[None], pairs, gap if gap > _LAYOUTS[-1][1] else -1e-4) is not None

    def _spots(self, name: str, packed: bool) -> Iterator[Job]:
        body, support = self.layout.bodies[name], self.wanted[name]
        if support in self.layout.targets:
            yield Job(body, support, self.layout.targets[support], math.tau)
            return
        center, axes, half = top_in_world(self.layout, support)
        own = Footprint.of(body, body.pose)
        along = math.atan2(axes[1, 0], axes[0, 0])
        is_square = body.shape.kind != "mesh" and abs(own.half[0] - own.half[1]) < 1e-4
        aligned = [along - own.heading + k * math.pi / 2 for k in range(2 - is_square)]
        for turn in aligned if packed else [0.0, *aligned]:
            angle = own.heading + turn - along
            slack = half - swept_half(CORNER_SIGNS * own.half, angle, angle)[:2]
            if slack.min() < (-1e-6 if turn in aligned else _INSET[True]):
                continue
            slack = np.maximum(slack - _INSET[packed], 0)
            ticks = [np.linspace(-side, side, min(1 + math.ceil(2 * side / _GRID), _MOST_SPOTS)) for side in slack]
            points = center + UP * own.half + np.array(list(itertools.product(*ticks))) @ axes.T
            if not packed:
                points = points[np.argsort(np.linalg.norm(points - own.center, axis=1), kind="stable")]
            turned = spin(turn) @ pose_at(-own.center) @ body.pose
            for point in points:
                yield Job(body, support, pose_at(point) @ turned, math.pi / 2 if is_square else math.pi)
