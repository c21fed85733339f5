"""Conflicts by analogy. They spare the loop one failed plan for each body, and are never grounds for `no_plan`."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator

from gnpp.conflicts.learned import LearnedConflict
from gnpp.keyframes.frames import Hold
from gnpp.logic.facts import Fact, Pattern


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
