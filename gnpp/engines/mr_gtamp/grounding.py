"""Grasps and placements for a skeleton, from its last step to its first (Sec. IV-D).

Whatever is put down has to keep out of the volumes of all later steps, which by then are known.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gnpp.engines.mr_gtamp.predicates import Carry, Predicates, blockers_of
from gnpp.engines.mr_gtamp.skeletons import Skeleton
from gnpp.engines.mr_gtamp.sweeps import MARGIN, Phase, Sweep
from gnpp.engines.mr_gtamp.task_graph import Move
from gnpp.engines.transfers import centre_of
from gnpp.relations.grasps import Grasp

# For each unit of effort:
_CARRIES = 6
_POSES = 64
_POSES_REACHED_FOR = 16


class Transfer(NamedTuple):
    """A grounded move. `sweeps` begins with the pick and ends with the place."""

    move: Move
    support: str
    sweeps: tuple[Sweep, ...]


Steps = tuple[tuple[Transfer, ...], ...]


class Failure(NamedTuple):
    """`move` could not be carried out. It might have been without the moves of the same step in `beside`."""

    move: Move
    cause: str
    beside: tuple[Move, ...] = ()


class Situation(NamedTuple):
    """The context of a move: the bodies `gone` in earlier steps, those `lifted` in its step, and the `later` moves."""

    gone: frozenset[str]
    lifted: frozenset[str]
    later: Sequence[Transfer]

    @property
    def waiting(self) -> frozenset[str]:
        return frozenset(transfer.move.body for transfer in self.later)

    def unplanned_blockers(self, sweeps: Sequence[Sweep]) -> frozenset[str]:
        """The blockers that the skeleton does not move."""
        return blockers_of(sweeps) - self.gone - self.lifted


def transfers_of(steps: Steps) -> list[Transfer]:
    return list(itertools.chain(*steps))


class Grounder:
    def __init__(self, predicates: Predicates) -> None:
        self._predicates, self._sweeper, self._task = predicates, predicates.sweeper, predicates.task
        self._effort, self._rng = predicates.effort, predicates.sweeper.rng

    def ground(self, skeleton: Skeleton, future: Steps) -> Steps | Failure:
        """`future` with the skeleton's steps before it, back to the first that meets a body outside the skeleton."""
        self._sweeper.run.counts["groundings"] += 1
        for index in reversed(range(len(skeleton))):
            gone = frozenset(move.body for moves in skeleton[:index] for move in moves)
            situation = Situation(gone, frozenset(move.body for move in skeleton[index]), transfers_of(future))
            step = self._joint_step(skeleton[index], situation)
            if isinstance(step, Failure):
                return step
            future = (step, *future)
            if any(situation.unplanned_blockers(transfer.sweeps) for transfer in step):
                break
        return future

    def still_to_move(self, steps: Steps) -> frozenset[str]:
        """What has to happen before `steps` to make them a whole plan."""
        transfers = transfers_of(steps)
        blockers = blockers_of(sweep for transfer in transfers for sweep in transfer.sweeps)
        return blockers.union(self._task.goals) - {transfer.move.body for transfer in transfers}

    def _joint_step(self, moves: Sequence[Move], situation: Situation) -> tuple[Transfer, ...] | Failure:
        """Ground the moves in turn. One that fails beside the others is grounded first at the next attempt."""
        order = sorted(moves, key=lambda move: move.body not in self._task.goals)
        for _ in moves:
            step: list[Transfer] = []
            for move in order:
                if not (transfer := self._transfer(move, situation, step)):
                    break
                step.append(transfer)
            else:
                return tuple(step)
            if not step:
                return Failure(move, f"no grasp and placement were found by which {move}")
            order.insert(0, order.pop(len(step)))
        beside = tuple(transfer.move for transfer in step)
        return Failure(move, f"there is no room for a step in which {' and '.join(map(str, (move, *beside)))}", beside)

    def _transfer(self, move: Move, situation: Situation, concurrent: Sequence[Transfer]) -> Transfer | None:
        """The first grounding whose blockers the skeleton all moves, or else the one with the fewest other blockers."""
        best, fewest = None, np.inf
        for carry in itertools.islice(self._carries(move, situation, concurrent), _CARRIES * self._effort):
            if len(situation.unplanned_blockers(carry)) >= fewest:
                continue
            for support in self._task.supports[move.body]:
                place = self._place(move, support, carry[-1].grasp, situation, concurrent)
                if place and len(unplanned_blockers := situation.unplanned_blockers((*carry, place))) < fewest:
                    best, fewest = Transfer(move, support, (*carry, place)), len(unplanned_blockers)
                if fewest == len(situation.unplanned_blockers(carry)):
                    break
            if not fewest:
                break
        return best

    def _carries(self, move: Move, situation: Situation, concurrent: Sequence[Transfer]) -> Iterator[Carry]:
        """Those that are possible now, the most promising first."""
        standing = situation.waiting | situation.lifted

        def rank(carry: Carry) -> tuple[float, float]:
            cost = sum(sweep.cost for sweep in carry) + self._rng.uniform(0, 0.3 * self._effort)
            if move.body not in self._task.goals:
                return len(situation.unplanned_blockers(carry)), cost
            places = self._known_places(move, carry[-1].grasp, situation)
            ranks = ((len(situation.unplanned_blockers((*carry, place))), cost + place.cost) for place in places)
            return min(ranks, default=(np.inf, cost))

        free = [carry for carry in self._predicates.carries(move) if not blockers_of(carry) & standing]
        return (carry for carry in sorted(free, key=rank) if all(self._can_join(sweep, concurrent) for sweep in carry))

    def _known_places(self, move: Move, grasp: Grasp, situation: Situation) -> list[Sweep]:
        if move.body not in self._task.goals:
            return []
        places, waiting = self._predicates.goal_places(move.body, move.placer).get(grasp, []), situation.waiting
        return [place for place in places if not place.blockers & waiting]

    def _place(
        self, move: Move, support: str, grasp: Grasp, situation: Situation, concurrent: Sequence[Transfer]
    ) -> Sweep | None:
        volumes = [sweep for transfer in situation.later for sweep in transfer.sweeps]
        volumes += [transfer.sweeps[-1] for transfer in concurrent]
        places = self._known_places(move, grasp, situation) + self._new_places(move, support, grasp, situation, volumes)
        if not places:
            return None
        gaps = self._sweeper.gaps_to(move.body, np.array([place.pose for place in places]), volumes)
        ranked = sorted(
            (len(situation.unplanned_blockers([place])), place.cost + 2 * crowding, index)
            for index, (place, gap, crowding) in enumerate(zip(places, gaps, self._sweeper.crowding(gaps)))
            if gap >= MARGIN and not place.blockers & situation.waiting
        )
        return next((places[index] for *_, index in ranked if self._can_join(places[index], concurrent)), None)

    def _new_places(
        self, move: Move, support: str, grasp: Grasp, situation: Situation, volumes: Sequence[Sweep]
    ) -> list[Sweep]:
        """Many poses are drawn and tested as they are. Only the best few are worth inverse kinematics."""
        body, task, sweeper, sites = move.body, self._task, self._sweeper, self._predicates.sites
        poses, costs = sites.sample(body, support, move.placer, grasp, _POSES * self._effort)
        near = sweeper.within_reach(move.placer, (poses @ grasp.tool)[:, :3, 3], -0.03)
        poses, costs, waiting = poses[near], costs[near], situation.waiting
        gone = situation.gone | situation.lifted
        staying = [other for other in task.movable if other not in gone]
        gaps = sweeper.gaps_at_rest(body, poses, [*staying, *task.layout.robots])
        costs += sweeper.crowding(gaps.min(1))
        if body not in task.goals:
            centres = centre_of(task.layout.bodies[body], poses)
            costs += 3 * sites.nearness_to_goals(centres, [goal for goal in task.goals if goal not in waiting])
        can_go = np.array([other not in waiting for other in staying] + [False] * len(task.layout.robots))
        free = np.flatnonzero((gaps[:, ~can_go] >= MARGIN).all(1))
        room = sweeper.gaps_to(body, poses[free], volumes)
        ranks = costs[free] + 2 * sweeper.crowding(room) + 100 * (gaps[free] < MARGIN).sum(1)
        best = free[
            [index for index in np.argsort(ranks) if room[index] >= MARGIN][: _POSES_REACHED_FOR * self._effort]
        ]
        found = sweeper.sweeps(Phase.PLACE, move.placer, body, [grasp] * len(best), poses[best], support, gone)
        return [replace(sweep, cost=sweep.cost + cost) for some, cost in zip(found, costs[best]) for sweep in some]

    def _can_join(self, sweep: Sweep, concurrent: Sequence[Transfer]) -> bool:
        """Whether the other robots of the step can pick, hand over or place at the same time as this one."""
        for other in (other for transfer in concurrent for other in transfer.sweeps if other.phase is sweep.phase):
            if self._sweeper.clash(sweep, other):
                return False
            if sweep.phase is Phase.PLACE and self._sweeper.gaps_to(other.body, other.pose[None], [sweep])[0] < MARGIN:
                return False
        return True
