"""Conflicts that need no solver: what is beyond an arm's reach, too wide for its jaws, or would fall."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from gnpp.base.arrays import Array
from gnpp.conflicts.learned import LearnedConflict, proof
from gnpp.keyframes.builder import GraphBuilder
from gnpp.keyframes.explanations import length
from gnpp.keyframes.frames import Hold
from gnpp.keyframes.slices import Mode
from gnpp.logic.facts import Atom, Fact, Plan
from gnpp.relations import GRASP, REST
from gnpp.relations.bearing import Bearings
from gnpp.relations.surfaces import DEPTH_PLAY, real_surfaces

# Among more bodies, proofs about each one on each other slow the search more than they help. They then wait for a plan.
_FEW_BODIES = 12


class Prover:
    """`start` has the holds of the initial state."""

    def __init__(self, builder: GraphBuilder, start: dict[str, Hold]) -> None:
        self._builder, self._start = builder, start
        self._constants, self._layout, self._arms = builder.constants, builder.layout, builder.constants.world.arms
        self._parked = {name: [Fact(atom, False, True) for atom in atoms] for name, atoms in builder.driving.items()}
        self._still: dict[str, list[Fact]] = {name: [] for name in self._layout.targets}
        """For what starts apart from all robots: the facts that keep it where it is."""
        for name in (*self._layout.bodies, *self._layout.regions):
            facts, link = [], self._layout.body_of(name)
            while link in start:
                facts.append(Fact(start[link].atom, True, True))
                link = self._layout.body_of(start[link].parent)
            if link not in self._arms:
                self._still[name] = facts + [Fact(hold.atom, False, True) for hold in builder.holding.get(link, ())]

    def at_the_start(self, goal: Collection[Atom]) -> Iterator[LearnedConflict]:
        """What concerns a body and at most one support, and the stacks of the goal."""
        wanted = {hold.child: hold for holds in self._builder.holding.values() for hold in holds if hold.atom in goal}
        for rest in (hold for hold in wanted.values() if REST.matches(hold.relation)):
            for grasp in self._grasps(rest.child):
                yield from self._cannot_reach(grasp, self._stack(rest, wanted), picks=False)
        for body, holds in self._builder.holding.items():
            for rest in (hold for hold in holds if REST.matches(hold.relation) and hold != self._start.get(body)):
                yield from self._no_surface(rest)
            grasps = []
            for grasp in self._grasps(body):
                too_wide = list(self._too_wide(grasp))
                yield from too_wide
                grasps += [] if too_wide else [grasp]
            for grasp in grasps:
                yield from self._cannot_take(grasp)
                for rest in (hold for hold in holds if REST.matches(hold.relation)):
                    is_fixed = not self._still.get(rest.parent)
                    if is_fixed or len(self._layout.movable) <= _FEW_BODIES:
                        yield from self._cannot_reach(grasp, [rest], picks=is_fixed)
            for giver, taker in itertools.permutations(grasps, 2):
                yield from self._cannot_meet(giver, taker, [])

    def about(self, plan: Plan, modes: Sequence[Mode]) -> Iterator[LearnedConflict]:
        """What concerns the stacks that `plan` builds, for all arms. There are too many stacks to do this up front."""
        for then, now in itertools.pairwise(modes):
            yield from self._would_drop(then, now)
            for rest in now.holds.values():
                if not REST.matches(rest.relation) or rest == then.holds.get(rest.child):
                    continue
                stack = self._stack(rest, now.holds)
                moved = [link for link in stack if link.child not in now.unmoved]
                for grasp in self._grasps(rest.child):
                    yield from self._cannot_reach(grasp, stack[: stack.index(moved[-1]) + 1])
                if any(learned.pattern.occurs_in(plan.states) for learned in self._cannot_relay(stack)):
                    # Or the next plans would try each other support in turn.
                    for other in self._builder.holding[rest.child]:
                        if REST.matches(other.relation):
                            yield from self._cannot_relay(self._stack(other, now.holds))

    def _grasps(self, body: str) -> list[Hold]:
        return [hold for hold in self._builder.holding[body] if GRASP.matches(hold.relation)]

    def _stack(self, top: Hold, holds: Mapping[str, Hold]) -> list[Hold]:
        """`top`, and the rests below it."""
        stack = [top]
        while (below := holds.get(self._layout.body_of(stack[-1].parent))) and REST.matches(below.relation):
            if any(below.child == rest.child for rest in stack):
                break
            stack.append(below)
        return stack

    def _no_surface(self, rest: Hold) -> Iterator[LearnedConflict]:
        layout, name = self._layout, rest.parent
        if name in layout.ranges and (owner := layout.ranges[name].body) != rest.child:
            yield proof(f"{name} is a target for {owner}, not for {rest.child}", (rest.child, name), [Fact(rest.atom)])
        below = layout.bodies.get(layout.body_of(name))
        if below and not self._builder.holding[below.name] and not real_surfaces(layout, name):
            tilt = np.degrees(np.arccos(min(np.abs(below.pose[2, :3]).max(), 1)))
            why = f"{below.name} is tilted by {tilt:.1f} degrees" if tilt > 0.5 else "it has no level surface"
            if tilt <= 0.5 and name in layout.regions and layout.regions[name].depth is not None:
                why = f"{below.name} has no level surface within {length(DEPTH_PLAY)} of its `depth`"
            yield proof(f"{rest.child} cannot rest on {name}: {why}", (rest.child, name), [Fact(rest.atom)])

    def _would_drop(self, then: Mode, now: Mode) -> Iterator[LearnedConflict]:
        """A body cannot be lifted, alone or with its stack, while another that does not go along lies on it."""
        for lifted, hold in now.holds.items():
            if (
                REST.matches(hold.relation)
                or hold == (old := then.holds.get(lifted))
                or (old and not REST.matches(old.relation))
            ):
                continue
            stacks = {
                name: self._stack(own, then.holds) for name, own in then.holds.items() if REST.matches(own.relation)
            }
            riding = {
                name for name, stack in stacks.items() if any(self._layout.body_of(r.parent) == lifted for r in stack)
            }
            riding.add(lifted)
            known = {name: place for name in self._layout.movable if (place := self._known_place(name, then))}
            bearings = Bearings(self._layout, {name: pose for name, (pose, _) in known.items()})
            borne = [
                (other, known[other][1] + known[name][1])
                for name in sorted(riding & known.keys())
                for other in bearings.on_top_of(name)
                if other not in riding
            ]
            for other, props in then.props.items():
                rests = [then.holds[other], *props]
                if len({self._layout.body_of(rest.parent) in riding for rest in rests}) > 1:
                    borne.append((other, [Fact(link.atom) for rest in rests for link in self._stack(rest, then.holds)]))
            for other, facts in borne:
                for way in (way for way in self._builder.holding[lifted] if not REST.matches(way.relation)):
                    yield proof(
                        f"{lifted} cannot be moved: it carries {other}", (lifted, other), facts, [Fact(way.atom)]
                    )

    def _known_place(self, name: str, mode: Mode) -> tuple[Array, list[Fact]] | None:
        """The pose of a body that is where it started or on a target, and the facts that say so."""
        hold, link = mode.holds.get(name), name
        if (
            hold
            and hold.parent in self._layout.targets
            and hold.parent not in self._layout.ranges
            and name not in mode.unmoved
        ):
            return self._layout.targets[hold.parent], [Fact(hold.atom)]
        while link in mode.unmoved and link in mode.holds:
            link = self._layout.body_of(mode.holds[link].parent)
        is_still = name in self._still and (link in mode.unmoved or link in self._layout.targets)
        return (self._layout.bodies[name].pose, self._still[name]) if is_still else None

    def _cannot_relay(self, stack: Sequence[Hold]) -> Iterator[LearnedConflict]:
        if self._still.get(stack[-1].parent) == []:
            for giver, taker in itertools.permutations(self._grasps(stack[0].child), 2):
                yield from self._cannot_meet(giver, taker, stack)

    def _too_wide(self, grasp: Hold) -> Iterator[LearnedConflict]:
        arm, shape = self._arms[grasp.parent], self._layout.bodies[grasp.child].shape
        if arm.robot.fingers and shape.kind != "mesh" and (excess := shape.size.min() - arm.widest) > 1e-4:
            words = f"{grasp.parent} cannot grasp {grasp.child}: it is {length(excess)} wider than the jaws open"
            yield proof(words, (grasp.parent, grasp.child), [Fact(grasp.atom)])

    def _cannot_take(self, grasp: Hold) -> Iterator[LearnedConflict]:
        robot, body = grasp.parent, grasp.child
        if body in self._still and (gap := self._constants.gap(robot, body)) > 0:
            words = f"{robot} cannot pick {body}: {self._beyond(robot, gap)}"
            yield proof(words, (robot, body), self._parked[robot] + self._still[body], [Fact(grasp.atom)])

    def _cannot_reach(self, grasp: Hold, stack: Sequence[Hold], picks: bool = True) -> Iterator[LearnedConflict]:
        """The top of a stack whose lowest support is where it started."""
        robot, body, ground = grasp.parent, grasp.child, stack[-1].parent
        if ground not in self._still or ground in self._layout.ranges:
            return
        if (
            gap := self._constants.gap(robot, ground) - sum(self._overhang(rest.child, rest.parent) for rest in stack)
        ) > 0:
            parked, held = self._parked[robot], [Fact(grasp.atom)]
            resting = [*(Fact(rest.atom) for rest in stack), *self._still[ground]]
            names = (robot, body, *(rest.parent for rest in stack))
            place = stack[0].parent + (f" over {ground}" if stack[1:] else "")
            amount = f"at least {self._beyond(robot, gap)}"
            yield proof(f"{robot} cannot place {body} on {place}: {amount}", names, parked + held, resting)
            if picks:
                yield proof(f"{robot} cannot pick {body} from {place}: {amount}", names, parked + resting, held)

    def _cannot_meet(self, giver: Hold, taker: Hold, stack: Sequence[Hold]) -> Iterator[LearnedConflict]:
        """From hand to hand, or by way of a stack that stands on something fixed."""
        (first, near), (second, far) = self._arms[giver.parent].sphere, self._arms[taker.parent].sphere
        body, names = giver.child, (giver.parent, taker.parent, giver.child)
        if (gap := float(np.linalg.norm(first - second)) - near - far - self._constants.diameter(body)) <= 0:
            return
        before, after = [Fact(giver.atom), *self._parked[giver.parent]], [Fact(taker.atom)]
        amount, parked = f"their hands stay at least {length(gap)} too far apart", self._parked[taker.parent]
        if not stack:
            words = f"{giver.parent} cannot hand {body} to {taker.parent}: {amount}"
            yield proof(words, names, before + parked, after)
        else:
            words = f"{giver.parent} cannot leave {body} on {stack[0].parent} for {taker.parent}: {amount}"
            yield proof(words, names, before, [*(Fact(rest.atom) for rest in stack), *parked], after)

    def _beyond(self, robot: str, gap: float) -> str:
        return f"{length(gap)} beyond its reach{' from where it starts' if self._parked[robot] else ''}"

    def _overhang(self, body: str, support: str) -> float:
        """How far from `support` a point of `body` can be. A target is for the origin, which a mesh may leave out."""
        if support in self._layout.targets:
            return float(np.linalg.norm(self._layout.bodies[body].shape.center)) + self._constants.diameter(body) / 2
        return self._constants.diameter(body)
