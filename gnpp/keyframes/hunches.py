"""Conflicts by analogy. They spare the loop one failed plan for each body, and are never grounds for `no_plan`."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Collection, Iterator, Sequence

import numpy as np

from gnpp.conflicts.learned import LearnedConflict, hunch
from gnpp.keyframes.builder import GraphBuilder, Mode
from gnpp.keyframes.frames import Hold
from gnpp.logic.facts import Atom, Fact, Pattern
from gnpp.relations import DRIVE, GRASP, REST

_MANY_HOPS = 3


def put_back(
    learned: LearnedConflict, start: Collection[Hold], is_snug: Callable[[Hold], bool]
) -> Iterator[LearnedConflict]:
    """A body that is put back into a spot hardly larger than itself is in the way as it was before."""
    atoms = {fact.atom for step in learned.pattern.steps for fact in step if fact.always and fact.holds}
    if snug := {hold.atom for hold in start if hold.atom in atoms and is_snug(hold)}:
        steps = (
            frozenset(Fact(f.atom) if f.atom in snug and f.holds else f for f in step) for step in learned.pattern.steps
        )
        yield LearnedConflict(Pattern(tuple(steps), learned.pattern.waits), learned.explanation, learned.things)


def drives(builder: GraphBuilder, modes: Sequence[Mode], goal: Collection[Atom]) -> Iterator[LearnedConflict]:
    """If a parked robot is to work at one far place after another, it will have to drive between all such places."""
    for robot, atoms in builder.driving.items():
        if atoms and _longest_stay(builder, robot, modes) >= _MANY_HOPS:
            parked = [Fact(atom, False) for atom in atoms]
            holds = [hold for holds in builder.holding.values() for hold in holds]
            grasps = {hold.child: Fact(hold.atom) for hold in holds if hold.relation[:2] == GRASP.of(robot)}
            used = {hold for mode in modes for hold in mode.holds.values()} | {h for h in holds if h.atom in goal}
            rests = sorted(hold for hold in used if REST.matches(hold.relation) and hold.child in grasps)
            for source, sink in itertools.product(rests, rests):
                is_first, is_last = (modes[0].holds.get(hold.child) == hold for hold in (source, sink))
                if not is_first or is_last or not _are_far(builder, robot, source.parent, sink.parent):
                    continue
                words = f"{robot} will have to drive between {source.parent} and {sink.parent}"
                taken, placed = grasps[source.child], Fact(sink.atom)
                if source.child == sink.child:
                    yield hunch(words, (robot,), [Fact(source.atom)], [taken, *parked], [placed])
                else:
                    yield hunch(words, (robot,), [grasps[sink.child]], [placed, *parked], [taken])


def _longest_stay(builder: GraphBuilder, robot: str, modes: Sequence[Mode]) -> int:
    """The most changes between far supports that the robot makes without driving."""
    most, hops, last = 0, 0, None
    for then, now in itertools.pairwise(modes):
        if DRIVE.of(robot) in now.relations:
            hops, last = 0, None
        for name, hold in now.holds.items():
            if (old := then.holds.get(name)) and robot in (old.parent, hold.parent) and old != hold:
                place = old.parent if hold.parent == robot else hold.parent
                hops += last is not None and _are_far(builder, robot, last, place)
                most, last = max(most, hops), place
    return most


def _are_far(builder: GraphBuilder, robot: str, first: str, second: str) -> bool:
    """Whether the two things' bounding boxes, at the start, are farther apart than the arm is long."""
    constants, bounds = builder.constants, []
    for name in (first, second):
        pose, thing = constants.start_of(name), constants.described(name)
        bounds.append((pose[:3, :3] @ thing.position + pose[:3, 3], np.abs(pose[:3, :3]) @ thing.size / 2))
    gap = np.maximum(np.abs(bounds[0][0] - bounds[1][0]) - bounds[0][1] - bounds[1][1], 0)
    return bool(np.linalg.norm(gap) > 0.9 * constants.world.arms[robot].sphere[1])
