"""Conflicts that no solver has seen. They guide the search, and are dropped as soon as they leave no plan."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from gnpp.conflicts.learned import Evidence, LearnedConflict
from gnpp.keyframes.crowds import is_tight
from gnpp.logic.facts import Fact, Pattern, Plan
from gnpp.relations.bearing import Bearings
from gnpp.relations.mode import Hold
from gnpp.scene.layout import Body, Layout

_LARGE = 0.4
"""The share of a body's top that its load covers when the two make a tower."""


def put_back(learned: LearnedConflict, start: Collection[Hold]) -> Iterator[LearnedConflict]:
    """A body that is put back into a place hardly larger than itself is in the way as it was before."""
    atoms = {fact.atom for step in learned.pattern.steps for fact in step if fact.always and fact.holds}
    if tight := {hold.atom for hold in start if hold.atom in atoms and is_tight(hold)}:
        steps = [[Fact(f.atom) if f.atom in tight and f.holds else f for f in step] for step in learned.pattern.steps]
        pattern = Pattern(tuple(map(frozenset, steps)), learned.pattern.waits)
        yield LearnedConflict(pattern, learned.explanation, learned.things, evidence=Evidence.ASSUMED)


def lower_first(layout: Layout, wanted: Collection[Hold]) -> Iterator[LearnedConflict]:
    """A body waits for those that will lie under it. That is only assumed, since its target may be a fixture."""
    exact = {hold.child: hold for hold in wanted if hold.relation.pose is not None and hold.parent in layout.targets}
    bearings = Bearings(layout, {name: layout.targets[hold.parent] for name, hold in exact.items()})
    for lower in exact:
        for upper in bearings.on_top_of(lower):
            pattern = Pattern((frozenset([Fact(exact[upper].atom), Fact(exact[lower].atom, False)]),), (False,))
            words = f"{upper} has nothing under it on {exact[upper].parent} until {lower} is on {exact[lower].parent}"
            yield LearnedConflict(pattern, words, (upper, lower), evidence=Evidence.ASSUMED)


def towers(blocks: Mapping[str, Body], holding: Mapping[str, Sequence[Hold]], plan: Plan) -> Iterator[LearnedConflict]:
    """None of these `blocks` is lifted under a load that is large or unsteady, nor bears two large ones."""
    loads: dict[str, dict[Hold, float]] = {name: {} for name in blocks}
    for hold in itertools.chain(*holding.values()) if blocks else ():
        if hold.relation.by_gravity and hold.parent in blocks:
            bottom = np.sort(hold.relation.layout.bodies[hold.child].shape.size)[:2].prod()
            loads[hold.parent][hold] = bottom / np.sort(blocks[hold.parent].shape.size)[1:].prod()
    if frozenset().union(*plan.states).isdisjoint(hold.atom for shares in loads.values() for hold in shares):
        return  # Only a plan with towers needs these.
    for name, shares in loads.items():
        lifts = [hold for hold in holding[name] if not hold.relation.by_gravity]
        pairs = [*itertools.product([h for h in shares if shares[h] > _LARGE or not _lies_flat(h)], lifts)]
        pairs += [(a, b) for a, b in itertools.permutations(shares, 2) if shares[a] + shares[b] > 2 * _LARGE]
        for load, other in pairs:
            pattern, things = Pattern((frozenset([Fact(load.atom), Fact(other.atom)]),), (False,)), (load.child, name)
            yield LearnedConflict(pattern, f"{load.child} lies on {name}", things, evidence=Evidence.ASSUMED)


def _lies_flat(load: Hold) -> bool:
    """Whether it is a box that starts on its largest face, and so neither rolls nor topples."""
    body = load.relation.layout.bodies[load.child]
    return body.shape.kind == "box" and body.shape.size[np.abs(body.pose[2, :3]).argmax()] == body.shape.size.min()
