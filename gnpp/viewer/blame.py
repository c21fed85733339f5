"""Which of a conflict's things to point at."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from gnpp.base.solution import Conflict, Solution
from gnpp.scene.layout import Layout
from gnpp.viewer.marks import Highlight, merged

_FEW_THINGS = 30


def named_in(words: str, names: Iterable[str]) -> tuple[str, ...]:
    """A unit after a number is not a name."""
    said = set(re.split(r"[\s,:;()]+", re.sub(r"(?<!\S)[\d.]+ m+\b", "", words)))
    return tuple(name for name in names if name in said)


def blame(conflict: Conflict, layout: Layout) -> Highlight:
    """An explanation reads "claim: cause". The culprits are what the cause names, or else the claim's last object."""
    claim, _, cause = conflict.explanation.partition(": ")
    small = [name for name in conflict.things if name in layout.regions | layout.targets or name in layout.movable]
    culprits = named_in(cause, conflict.things) or (named_in(claim, small) or (*small,))[-1:]
    # A table is left out if a region on it says more exactly where.
    beneath = {layout.body_of(thing) for thing in conflict.things if thing in layout.regions}.difference(layout.movable)
    involved = tuple(name for name in conflict.things if name not in culprits and name not in beneath)
    return Highlight(conflict.explanation, culprits, involved)


def overview(layout: Layout, solution: Solution | None, faults: Sequence[Highlight] = ()) -> Highlight:
    """What to mark when there is no motion to show: all that is to blame. A small sound scene has all its names."""
    if solution is None:
        things = (*layout.robots, *layout.bodies, *layout.regions, *layout.targets)
        if not faults and len(things) <= _FEW_THINGS:
            return Highlight(involved=things)
        return merged(faults, "; ".join(fault.caption for fault in faults))
    if solution.status == "solved":
        return Highlight()
    caption = f"{solution.status.replace('_', ' ')}: {solution.explanation}"
    return merged((blame(conflict, layout) for conflict in solution.conflicts), caption)
