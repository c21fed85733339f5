"""Conflicts that need no solver: what a relation objects to, what is beyond an arm's reach, and what would fall.

Every bound here errs towards "possible", at the tolerances of the check.
"""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.words import length
from gnpp.conflicts.learned import LearnedConflict, proof
from gnpp.graph.factors import Approximation
from gnpp.keyframes.constants import SceneConstants
from gnpp.keyframes.factors import held_still
from gnpp.logic.facts import Atom, Fact, Plan
from gnpp.relations.bearing import Bearings
from gnpp.relations.limits import first_breach
from gnpp.relations.mode import Hold, Mode
from gnpp.relations.phase import Phase
from gnpp.scene.world import Placement


class Prover:
    def __init__(self, constants: SceneConstants, start: Mode, goal: Collection[Atom]) -> None:
        self._constants, self._start, self._goal = constants, start, goal
        self._layout, self._arms = constants.layout, constants.world.arms
        self._parked = {name: [Fact(atom, False, True) for atom in atoms] for name, atoms in constants.driving.items()}
        self._still: dict[str, list[Fact]] = {name: [] for name in self._layout.targets}
        """For what starts apart from all robots: the facts that keep it where it is."""
        for name in (*self._layout.bodies, *self._layout.regions):
            facts, link = [], self._layout.body_of(name)
            while below := start.holds.get(link):
                facts.append(Fact(below.atom, True, True))
                link = self._layout.body_of(below.parent)
            if link not in self._arms:
                self._still[name] = facts + [Fact(hold.atom, False, True) for hold in constants.holding.get(link, ())]

    def at_the_start(self) -> Iterator[LearnedConflict]:
        """What concerns a body and at most one fixed support, and the stacks of the goal."""
        holding = self._constants.holding
        wanted = {hold.child: hold for holds in holding.values() for hold in holds if hold.atom in self._goal}
        for rest in (hold for hold in wanted.values() if hold.relation.by_gravity):
            for grasp in self._grasps(rest.child):
                yield from self._cannot_reach(grasp, self._stack(rest, wanted), picks=False)
        for body, holds in holding.items():
            for hold in (hold for hold in holds if hold not in self._start.all_holds(body)):
                words, unless, if_alone = hold.relation.objection or ("", None, False)
                if words and (not if_alone or self._constants.is_alone(hold)):
                    yield proof(words, hold.relation.names, [Fact(hold.atom)], unless=[unless])
            grasps = [grasp for grasp in self._grasps(body) if not grasp.relation.objection]
            for grasp in grasps:
                yield from self._cannot_take(grasp)
                for rest in (hold for hold in holds if hold.relation.by_gravity and not self._still.get(hold.parent)):
                    yield from self._cannot_reach(grasp, [rest])
            for giver, taker in itertools.permutations(grasps, 2):
                yield from self._cannot_meet(giver, taker, [])

    def about(self, plan: Plan, modes: Sequence[Mode]) -> Iterator[LearnedConflict]:
        """What concerns the stacks that `plan` builds, for all arms. There are too many stacks to do this up front."""
        for then, now in itertools.pairwise(modes):
            yield from self._would_drop(then, now)
            for rest in now.holds.values():
                if not rest.relation.by_gravity or rest == then.holds.get(rest.child):
                    continue
                stack = self._stack(rest, now.holds)
                moved = [link for link in stack if link.child not in now.unmoved]
                for grasp in self._grasps(rest.child):
                    yield from self._cannot_reach(grasp, stack[: stack.index(moved[-1]) + 1])
                if any(learned.pattern.occurs_in(plan.states) for learned in self._cannot_relay(stack)):
                    # For all supports at once, which spares a plan for each.
                    for other in self._constants.holding[rest.child]:
                        if other.relation.by_gravity:
                            yield from self._cannot_relay(self._stack(other, now.holds))

    def _grasps(self, body: str) -> list[Hold]:
        return [hold for hold in self._constants.holding[body] if hold.relation.grips]

    def _stack(self, top: Hold, holds: Mapping[str, Hold]) -> list[Hold]:
        """`top`, and the rests below it."""
        stack = [top]
        while (below := holds.get(self._layout.body_of(stack[-1].parent))) and below.relation.by_gravity:
            if any(below.child == rest.child for rest in stack):
                break
            stack.append(below)
        return stack

    def _would_drop(self, then: Mode, now: Mode) -> Iterator[LearnedConflict]:
        """A body cannot be lifted, alone or with its load, while another that does not go along lies on it."""
        for lifted in now.switched_since(then):
            if now.holds[lifted].relation.by_gravity or not all(h.relation.by_gravity for h in then.all_holds(lifted)):
                continue
            for other, facts, stays, is_needed in self._left_behind(then, set(then.loads.get(lifted, [lifted]))):
                words, names = f"{lifted} cannot be moved: it carries {other}", (lifted, other)
                unless = [] if is_needed else [Approximation(f"{other} is taken to need all that it lies on")]
                at_once = Approximation(f"{lifted} is lifted once it is held")
                for way in self._constants.holding[lifted]:
                    if not way.relation.by_gravity and not self._is_fixed(way.parent):
                        yield proof(words, names, facts, [*stays, Fact(way.atom)], unless=[*unless, at_once])
                    elif way.atom in self._goal and (there := self._place_apart_from(way, then)) is not None:
                        yield proof(words, names, facts + there, stays, [*stays, Fact(way.atom)], unless=unless)

    def _left_behind(self, mode: Mode, riding: set[str]) -> Iterator[tuple[str, list[Fact], list[Fact], bool]]:
        """What lies on the `riding` bodies and on something else too.

        With it come the facts that say so, those that keep it from going along, and whether it surely needs them.
        """
        for other in mode.props:
            rides = {rest: self._layout.body_of(rest.parent) in riding for rest in mode.all_holds(other)}
            if len(set(rides.values())) > 1:
                stacks = {rest: [Fact(link.atom) for link in self._stack(rest, mode.holds)] for rest in rides}
                stays = [fact for rest, stack in stacks.items() for fact in stack[: 1 if rides[rest] else None]]
                yield other, list(itertools.chain(*stacks.values())), stays, True
        known = {name: place for name in self._layout.bodies if (place := self._known_place(name, mode))}
        bearings = Bearings(self._layout, {name: pose for name, (pose, _) in known.items()})
        for name in sorted(riding & known.keys()):
            for other in (other for other in bearings.on_top_of(name) if other not in riding | mode.props.keys()):
                is_needed = other not in mode.holds and bearings.topples_without(other, riding)
                yield other, known[other][1] + known[name][1], known[other][1], is_needed

    def _place_apart_from(self, hold: Hold, mode: Mode) -> list[Fact] | None:
        """The facts that say where a body is, if it has to move from there for `hold`."""
        if not (self._is_fixed(hold.parent) and self._constants.is_alone(hold)):
            return None
        if not (place := self._known_place(hold.child, mode)):
            return None
        phase = Phase(Mode(self._layout, {hold.relation: hold.atom}), {hold.child: Placement(None, place[0])})
        return place[1] if first_breach(hold.relation.limits(phase)) else None

    def _is_fixed(self, name: str) -> bool:
        return name not in self._layout.robots and self._layout.body_of(name) not in self._layout.movable

    def _known_place(self, name: str, mode: Mode) -> tuple[Array, list[Fact]] | None:
        """The pose of a body that is where it started or on a target, and the facts that say so."""
        hold, link = mode.holds.get(name), name
        if hold and hold.relation.pose is not None and name not in mode.unmoved:
            return self._constants.start_of(hold.parent) @ hold.relation.pose, [Fact(hold.atom)]
        while link in mode.unmoved and link in mode.holds:
            link = self._layout.body_of(mode.holds[link].parent)
        is_still = name in self._still and (link in mode.unmoved or link in self._layout.targets)
        return (self._layout.bodies[name].pose, self._still[name]) if is_still else None

    def _cannot_relay(self, stack: Sequence[Hold]) -> Iterator[LearnedConflict]:
        if self._still.get(stack[-1].parent) == []:
            for giver, taker in itertools.permutations(self._grasps(stack[0].child), 2):
                yield from self._cannot_meet(giver, taker, stack)

    def _cannot_take(self, grasp: Hold) -> Iterator[LearnedConflict]:
        robot, body = grasp.parent, grasp.child
        if body in self._still and (gap := self._constants.gap(robot, body) - grasp.relation.spread) > 0:
            words = f"{robot} cannot pick {body}: {self._beyond(robot, gap)}"
            yield self._proof(words, (robot, body), self._parked[robot] + self._still[body], [Fact(grasp.atom)])

    def _cannot_reach(self, grasp: Hold, stack: Sequence[Hold], picks: bool = True) -> Iterator[LearnedConflict]:
        """The top of a stack whose lowest support is where it started."""
        robot, body, ground = grasp.parent, grasp.child, stack[-1].parent
        if ground not in self._still:
            return
        if (gap := self._constants.gap(robot, ground) - sum(hold.relation.spread for hold in (grasp, *stack))) > 0:
            parked, held = self._parked[robot], [Fact(grasp.atom)]
            resting = [*(Fact(rest.atom) for rest in stack), *self._still[ground]]
            names, amount = (robot, body, *(rest.parent for rest in stack)), self._beyond(robot, gap)
            place = stack[0].parent + (f" over {ground}" if stack[1:] else "")
            yield self._proof(f"{robot} cannot place {body} on {place}: {amount}", names, parked + held, resting)
            if picks:
                yield self._proof(f"{robot} cannot pick {body} from {place}: {amount}", names, parked + resting, held)

    def _cannot_meet(self, giver: Hold, taker: Hold, stack: Sequence[Hold]) -> Iterator[LearnedConflict]:
        """From hand to hand, or by way of a stack that stands on something fixed."""
        (first, near), (second, far) = self._arms[giver.parent].sphere, self._arms[taker.parent].sphere
        body, names = giver.child, (giver.parent, taker.parent, giver.child)
        between = self._layout.bodies[body].shape.diameter + giver.relation.spread + taker.relation.spread
        if (gap := float(np.linalg.norm(first - second)) - near - far - between) <= 0:
            return
        before, after = [Fact(giver.atom), *self._parked[giver.parent]], [Fact(taker.atom)]
        amount, parked = f"their hands stay at least {length(gap)} too far apart", self._parked[taker.parent]
        if not stack:
            words = f"{giver.parent} cannot hand {body} to {taker.parent}: {amount}"
            yield self._proof(words, names, before + parked, after)
        else:
            words = f"{giver.parent} cannot leave {body} on {stack[0].parent} for {taker.parent}: {amount}"
            yield self._proof(words, names, before, [*(Fact(rest.atom) for rest in stack), *parked], after)

    def _proof(self, words: str, names: tuple[str, ...], *steps: Iterable[Fact]) -> LearnedConflict:
        """From the reach of the robots among `names`."""
        robots = (self._layout.robots[name] for name in names if name in self._layout.robots)
        return proof(words, names, *steps, unless=[held_still(r.name, r.shared) for r in robots if r.shared])

    def _beyond(self, robot: str, gap: float) -> str:
        return f"at least {length(gap)} beyond its reach{' from where it starts' if self._parked[robot] else ''}"
