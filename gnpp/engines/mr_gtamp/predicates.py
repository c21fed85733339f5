"""Who can pick, hand over and place each body, and what is in the way (Sec. IV-A), worked out when first needed.

A sweep stands for a true ReachablePick, ReachablePlace or EnableGoalHandover, and its blockers for the true instances
of OccludesPick or OccludesGoalPlace.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from gnpp.engines.mr_gtamp.handovers import Handovers
from gnpp.engines.mr_gtamp.sites import Sites, can_grasp
from gnpp.engines.mr_gtamp.sweeps import Phase, Sweep, Sweeper
from gnpp.engines.mr_gtamp.task_graph import Action, Move, undominated
from gnpp.engines.transfers import centre_of
from gnpp.relations.grasps import Grasp
from gnpp.relations.grasps.exact import valid_grasps

Carry = tuple[Sweep, ...]
"""All of a move but its place: the pick, and then the giver's and the taker's sweeps if there is a handover."""

# For each unit of effort:
_PLACES_PER_GRASP = 6
_GRASP_PAIRS = 5
_HANDOVER_POSES = 8
_FAILED_BATCHES = 3

_PICKS_COMPARED = 3
_APART = 0.6
"""Picks that are further apart than this are not compared beforehand; grounding still tests them."""


class Predicates:
    """`effort` multiplies the number of samples."""

    def __init__(self, sweeper: Sweeper, sites: Sites, effort: int) -> None:
        self.sweeper, self.sites, self.effort, self.task = sweeper, sites, effort, sweeper.task
        self._handovers = Handovers(sweeper)
        self._carries: dict[Move, list[Carry]] = {}
        self.grasps = cache(self._grasps)
        self.picks = cache(self._picks)
        self.goal_places = cache(self._goal_places)
        self.actions = cache(self._actions)
        self.picks_clash = cache(self._picks_clash)

    def carries(self, move: Move) -> list[Carry]:
        """The known ways to begin a move that `actions` has offered."""
        return self._carries[move]

    def can_place(self, body: str, robot: str) -> bool:
        """Whether the robot could put the body at its goal, however it came to hold it."""
        return bool(self._places(body, robot, self.grasps(body, robot)))

    def _grasps(self, body: str, robot: str) -> list[Grasp]:
        return valid_grasps(self.task.world.arms[robot], self.task.layout.bodies[body])

    def _picks(self, body: str, robot: str) -> list[Sweep]:
        """The least hindered first."""
        solid = self.task.layout.bodies[body]
        if not self.sweeper.within_reach(robot, centre_of(solid), solid.shape.diameter):
            return []
        up = solid.pose[2, :3]
        grasps = [grasp for grasp in self.grasps(body, robot) if can_grasp(solid, grasp, up)] * self.effort
        poses = np.tile(solid.pose, (len(grasps), 1, 1))
        found = self.sweeper.sweeps(Phase.PICK, robot, body, grasps, poses, self.task.transfers.start[body])
        picks = [
            replace(sweep, cost=sweep.cost + sweep.grasp.slant(up) + 5 * sweep.grasp.lever)
            for sweep in itertools.chain(*found)
        ]
        return sorted(picks, key=_blockers_then_cost)

    def _goal_places(self, body: str, robot: str) -> dict[Grasp, list[Sweep]]:
        """The least hindered first, for each grasp that has any."""
        if any(self.picks(body, other) for other in self._partners(body, robot)):
            return self._places(body, robot, self.grasps(body, robot))
        return self._places(body, robot, list(dict.fromkeys(pick.grasp for pick in self.picks(body, robot))))

    def _places(self, body: str, robot: str, grasps: list[Grasp]) -> dict[Grasp, list[Sweep]]:
        if not grasps or not self.task.supports[body] or not self.sites.is_near(body, self.task.goals[body], robot):
            return {}
        count, places = _PLACES_PER_GRASP * self.effort, defaultdict(list)
        drawn = [self.sites.sample(body, self.task.goals[body], robot, grasp, count) for grasp in grasps]
        poses, costs = (np.concatenate(part) for part in zip(*drawn))
        repeated = [grasp for grasp, (some, _) in zip(grasps, drawn) for _ in some]
        found = self.sweeper.sweeps(Phase.PLACE, robot, body, repeated, poses, self.task.goals[body])
        for sweeps, cost in zip(found, costs):
            for sweep in sweeps:
                places[sweep.grasp].append(replace(sweep, cost=sweep.cost + cost))
        return {grasp: sorted(sweeps, key=_blockers_then_cost) for grasp, sweeps in places.items()}

    def _actions(self, body: str) -> list[Action]:
        """Lines 4 to 18 of Algorithm 1, with grasps merged that have the same blockers."""
        if not self.task.supports[body]:
            return []
        actions: list[Action] = []
        for robot in self.task.holders[body]:
            move = Move(body, robot, robot)
            self._carries[move] = [(pick,) for pick in self.picks(body, robot)]
            actions += self._actions_of(move, self._carries[move])
        if body in self.task.goals:
            # A handover is worth its second robot only where it avoids a blocker, unless a first search has failed.
            alternatives = undominated(actions) if self.effort == 1 else []
            for taker in self.task.holders[body]:
                for giver in self._partners(body, taker):
                    actions += self._handover_actions(Move(body, giver, taker), alternatives)
        return undominated(actions)

    def _actions_of(self, move: Move, carries: Iterable[Carry]) -> list[Action]:
        if move.body not in self.task.goals:  # As in the paper, an obstacle is assumed to find a place.
            return [Action(move, blockers_of(carry), frozenset()) for carry in carries]
        return [
            Action(move, blockers_of(carry), place.blockers - blockers_of(carry))
            for carry in carries
            for place in self.goal_places(move.body, move.placer).get(carry[-1].grasp, ())
        ]

    def _handover_actions(self, move: Move, alternatives: Sequence[Action]) -> list[Action]:
        body, giver, taker = move
        if not self.picks(body, giver):
            return []
        groups = defaultdict(list)
        places = [sweeps[0] for sweeps in self.goal_places(body, taker).values()]
        for pick, place in itertools.product(self.picks(body, giver), places):
            groups[Action(move, pick.blockers, place.blockers - pick.blockers)].append((pick, place))
        actions: list[Action] = []
        self._carries[move], failures = [], 0
        for best_case in sorted(groups, key=lambda action: len(action.blockers)):
            if any(action.dominates(best_case) for action in (*alternatives, *actions)):
                continue
            carries = self._hand_over(move, groups[best_case])
            failures += carries == []
            if failures == _FAILED_BATCHES * self.effort:
                break
            self._carries[move] += carries or []
            actions += self._actions_of(move, carries or [])
        return actions

    def _hand_over(self, move: Move, ends: list[tuple[Sweep, Sweep]]) -> list[Carry] | None:
        """Carries that join some of these picks and places; None if no two of their hands fit on the body."""
        body, giver, taker = move
        fitting = self._handovers.hands_fit(giver, taker, [(pick.grasp, place.grasp) for pick, place in ends])
        ranked = sorted(
            itertools.compress(ends, fitting),
            key=lambda end: end[0].cost + end[1].cost + float(end[0].grasp.approach @ end[1].grasp.approach),
        )
        picks = defaultdict(list)
        for pick, place in ranked:
            picks[pick.grasp, place.grasp].append(pick)
        if not picks:
            return None
        pairs = list(picks)[: _GRASP_PAIRS * self.effort]
        meetings = self._handovers.meetings(giver, taker, body, pairs, _HANDOVER_POSES * self.effort)
        return [(pick, *meeting) for pair, meeting in meetings.items() for pick in picks[pair]]

    def _partners(self, body: str, robot: str) -> list[str]:
        others = (other for other in self.task.holders[body] if other != robot)
        return [other for other in others if self._handovers.can_meet(other, robot, body)]

    def _picks_clash(self, body: str, robot: str, other_body: str, other_robot: str) -> bool:
        """Whether the two robots get in each other's way in all of their best picks."""
        bodies = self.task.layout.bodies
        if np.linalg.norm(centre_of(bodies[body]) - centre_of(bodies[other_body])) > _APART:
            return False
        mine, theirs = (self.picks(*pick)[:_PICKS_COMPARED] for pick in ((body, robot), (other_body, other_robot)))
        return all(self.sweeper.clash(*two) for two in itertools.product(mine, theirs))


def blockers_of(sweeps: Iterable[Sweep]) -> frozenset[str]:
    return frozenset().union(*(sweep.blockers for sweep in sweeps))


def _blockers_then_cost(sweep: Sweep) -> tuple[int, float]:
    return len(sweep.blockers), sweep.cost
