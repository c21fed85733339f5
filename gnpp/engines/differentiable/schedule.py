"""Reading the weights: who holds each body when, and by how much the trajectory violates that."""

from __future__ import annotations

import itertools
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from gnpp.engines.differentiable.actors import Tie
from gnpp.engines.differentiable.fits import TOLERANCE
from gnpp.engines.differentiable.objective import COLLISION_SAMPLES, Evaluation

_LEAST_PLOTTED = 0.02


class Switch(NamedTuple):
    """At this knot, a body goes over from one tie to another."""

    knot: int
    before: Tie
    after: Tie


class Shortcut(NamedTuple):
    """The plan would be shorter if the tie with this index went on over these segments."""

    tie: int
    segments: list[int]


class Violation(NamedTuple):
    metres: float
    words: str


class Schedule:
    """`violations` are those beyond `TOLERANCE`, the worst first."""

    def __init__(self, at: Evaluation) -> None:
        self.at, self.actors = at, at.objective.actors
        self.switches: list[Switch] = []
        self.shortcuts: list[Shortcut] = []
        self._found: list[Violation] = []
        for body in self.actors.movers:
            self._read(body)
        self._note_overlaps()
        self.switches.sort(key=lambda switch: (switch.knot, switch.after.is_hand, not switch.before.is_hand))
        self.violations = sorted((found for found in self._found if found.metres > TOLERANCE), reverse=True)

    @property
    def worst(self) -> float:
        return max((violation.metres for violation in self._found), default=0.0)

    def weights(self) -> dict[str, Any]:
        """The weights as steps over the segments, without those that stay near 0, in the form that the viewer plots."""
        times = np.repeat(np.arange(len(self.at.knots)), 2)[1:-1]
        columns = zip(self.actors.ties, np.repeat(self.at.weights, 2, axis=0).T)
        series = {str(tie): column.round(4).tolist() for tie, column in columns if column.max() > _LEAST_PLOTTED}
        return {"time": times.tolist(), "series": series}

    def _read(self, body: str) -> None:
        at, ties, own = self.at, self.actors.ties, np.array(self.actors.ties_of(body))
        chosen = own[at.weights[:, own].argmax(1)].tolist()
        runs = itertools.groupby(enumerate(chosen), itemgetter(1))
        intervals = [(tie, [segment for segment, _ in run]) for tie, run in runs]
        # Several ties may hold at once, as when a hand waits at a body that rests. An interval is dropped, the
        # lightest first, if a neighbouring interval's tie also holds throughout it.
        while needless := [index for index in range(1, len(intervals) - 1) if self._is_needless(intervals, index)]:
            index = min(needless, key=lambda index: at.weights[intervals[index][1], intervals[index][0]].sum())
            (first, early), (_, middle), (last, late) = intervals[index - 1 : index + 2]
            if first == last:
                intervals[index - 1 : index + 2] = [(first, early + middle + late)]
            elif self._holds(first, middle):
                intervals[index - 1 : index + 1] = [(first, early + middle)]
            else:
                intervals[index : index + 2] = [(last, middle + late)]
        for (before, _), (after, segments) in itertools.pairwise(intervals):
            self.switches.append(Switch(segments[0], ties[before], ties[after]))
        for (first, _), (middle, segments), (last, _) in zip(intervals, intervals[1:], intervals[2:]):
            if first == last or (ties[first].is_hand and ties[last].is_hand and not ties[middle].is_hand):
                self.shortcuts.append(Shortcut(first, segments))
        for index, segments in intervals:
            tie, misfit, slip = ties[index], at.misfits[segments, index].max(), at.slips[segments, index].sum()
            if tie.is_hand:
                self._found.append(Violation(misfit, f"{tie.parent} stays {_cm(misfit)} from a grasp of {body}"))
                self._found.append(Violation(slip, f"{body} slips {_cm(slip)} in the hand of {tie.parent}"))
            else:
                self._found.append(Violation(misfit, f"{body} stays {_cm(misfit)} from resting on {tie.parent}"))
                self._found.append(Violation(slip, f"{body} moves {_cm(slip)} while nothing holds it"))

    def _is_needless(self, intervals: list[tuple[int, list[int]]], index: int) -> bool:
        (first, _), (own, segments), (last, _) = intervals[index - 1 : index + 2]
        ties = self.actors.ties
        if first != last and ties[own].is_hand and not ties[first].is_hand and not ties[last].is_hand:
            return False  # Only a hand takes a body from one support to another, however near they are.
        return self._holds(first, segments) or self._holds(last, segments)

    def _holds(self, tie: int, segments: list[int]) -> bool:
        return max(self.at.misfits[segments, tie].max(), self.at.slips[segments, tie].sum()) <= TOLERANCE

    def _note_overlaps(self) -> None:
        near, deepest = self.at.near, dict[tuple[str, str], float]()
        # Only at these samples are the splines of a hand and its load tied together.
        tied = (near.samples + 1) % (COLLISION_SAMPLES // 2) == 0
        for pair, gap in zip(near.pairs[tied], near.gaps[tied]):
            names = self.actors.names_in(pair)
            deepest[names] = max(deepest.get(names, 0.0), -gap)
        for (first, second), depth in deepest.items():
            other = "itself" if first == second else second
            self._found.append(Violation(depth, f"{first} overlaps {other} by {_cm(depth)}"))


def _cm(metres: float) -> str:
    return f"{100 * metres:.1f} cm"
