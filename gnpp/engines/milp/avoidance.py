"""Collision constraints, Eqs. 18-25 and 31-33: two boxes stay beyond the same face of each other for a whole step."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gnpp.base.arrays import Array
from gnpp.engines.milp.cell import TOUCH, Box, Variant, WorkCell
from gnpp.engines.milp.model import Model
from gnpp.nlp.linear import ONE, TOLERANCE, Linear, Point, Program, fixed, total

Face = tuple[int, int]
"""An axis and a sign."""

FACES: tuple[Face, ...] = ((2, 1), (0, -1), (0, 1), (1, -1), (1, 1), (2, -1))
SIDES, BELOW = FACES[1:5], FACES[5]


class Mover(NamedTuple):
    """A box's centre at each instant."""

    path: Sequence[Point]
    half: Array

    @classmethod
    def still(cls, box: Box, instants: int) -> Mover:
        return cls([fixed(box.center)] * instants, box.half)


class Pair(NamedTuple):
    first: Mover
    second: Mover

    def depth(self, face: Face, t: int) -> Linear:
        """How far the first box is from being beyond this face of the second."""
        axis, sign = face
        apart = (self.first.path[t][axis] - self.second.path[t][axis]) * sign
        return float(self.first.half[axis] + self.second.half[axis] - TOUCH) - apart


class Encounter(NamedTuple):
    """A hand against something. `riders` has, for each delivery that is to share the hand's face while it is carried,
    that delivery against the same thing. The `penalised` faces cost extra."""

    hand: int
    pair: Pair
    faces: Sequence[Face]
    riders: dict[int, Pair]
    penalised: Sequence[Face] = ()


def avoid_as_printed(model: Model, variant: Variant) -> Linear:
    """One binary per face and instant. Returns the route's penalty, Eq. 33."""
    program, penalties = model.program, []
    for encounter in _encounters(model, variant):
        beyond = _flag_instants(program, encounter.pair, encounter.faces)
        penalties += [flag for face in encounter.penalised for flag in beyond[face]]
        for j, pair in encounter.riders.items():
            _share_faces(model, encounter.hand, j, pair, beyond)
    if variant == "baseline":
        loads, obstacles = _loads(model), _obstacles(model)
        for first, second in [*itertools.product(loads, obstacles), *itertools.permutations(loads, 2)]:
            _flag_instants(program, Pair(first, second), FACES)
    return total(penalties)


def avoid_tightly(model: Model, variant: Variant) -> Linear:
    """One binary per face and step, and none where the bounds decide. Returns the route's penalty."""
    program, steps, penalties = model.program, range(model.horizon), []
    for hand, pair, faces, riders, penalised in _encounters(model, variant, prune=True):
        carried = [(rider, model.carry[hand, j]) for j, rider in riders.items()]
        chosen = [separate(program, pair, t, faces, carried, penalised) for t in steps]
        for (j, rider), t in itertools.product(riders.items(), steps):
            separate(program, rider, t, needed=model.happens[hand, 2 * j][t] + model.happens[hand, 2 * j + 1][t + 1])
        for face, t in itertools.product(penalised, range(model.horizon + 1)):
            if flags := [step[face] for step in chosen[max(t - 1, 0) : t + 1] if face in step]:
                penalties.append(program.real())
                for flag in flags:
                    program.at_most(flag, penalties[-1])
    if variant == "baseline":
        loads = list(enumerate(_loads(model)))
        for (j, load), obstacle, t in itertools.product(loads, _obstacles(model), steps):
            separate(program, Pair(load, obstacle), t, needed=model.held(j, t))
        for ((j, first), (k, second)), t in itertools.product(itertools.combinations(loads, 2), steps):
            if program.span(model.held(j, t) + model.held(k, t))[1] > 0:
                separate(program, Pair(first, second), t)
    return total(penalties)


def separate(
    program: Program,
    pair: Pair,
    t: int,
    faces: Sequence[Face] = FACES,
    riders: Sequence[tuple[Pair, Sequence[Linear]]] = (),
    penalised: Sequence[Face] = (),
    needed: Linear = ONE,
) -> dict[Face, Linear]:
    """If `needed`, keep `pair` beyond one face from `t` to `t + 1`, and each rider at the instants that it flags."""
    if program.span(needed)[1] <= 0:
        return {}
    parties = [(pair, end, ONE) for end in (t, t + 1)]
    parties += [(rider, end, flags[end]) for rider, flags in riders for end in (t, t + 1)]
    parties = [party for party in parties if program.span(party[2])[1] > 0]
    options = {}
    for face in faces:
        depths = [(party.depth(face, end), flag) for party, end, flag in parties]
        spans = [program.span(depth) for depth, _ in depths]
        if face not in penalised and all(most <= TOLERANCE for _, most in spans):
            return {}
        if all(least <= TOLERANCE or flag.terms for (least, _), (_, flag) in zip(spans, depths)):
            options[face] = depths
    chosen = dict(zip(options, program.one_of(len(options), needed)))
    for face, depths in options.items():
        for depth, flag in depths:
            program.at_most(depth, 0.0, chosen[face] + flag - 1)
    return chosen


def _flag_instants(program: Program, pair: Pair, faces: Sequence[Face]) -> dict[Face, list[Linear]]:
    instants = range(len(pair.first.path))
    beyond = {face: [program.binary() for _ in instants] for face in faces}
    for face, t in itertools.product(faces, instants):
        program.at_most(pair.depth(face, t), 0.0, beyond[face][t])
    for t in instants[1:]:
        program.at_most(ONE, total(program.both(flags[t - 1], flags[t]) for flags in beyond.values()))
    return beyond


def _share_faces(model: Model, i: int, j: int, pair: Pair, beyond: dict[Face, list[Linear]]) -> None:
    """Eqs. 31-32. They leave out the instants of pick and place, so that a load could cut a corner in its first and
    last step; in each of these two steps it chooses a face of its own."""
    program = model.program
    for face, flags in beyond.items():
        for t, carried in enumerate(model.carry[i, j]):
            program.at_most(pair.depth(face, t), 0.0, program.both(flags[t], carried))
    for event, other_end in ((2 * j, 1), (2 * j + 1, -1)):
        for face, chosen in zip(FACES, program.one_of(len(FACES))):
            for t, now in enumerate(model.happens[i, event]):
                if 0 <= t + other_end <= model.horizon:
                    for end in (t, t + other_end):
                        program.at_most(pair.depth(face, end), 0.0, chosen + now - 1)


def _encounters(model: Model, variant: Variant, prune: bool = False) -> Iterator[Encounter]:
    cell, loads, obstacles = model.cell, _loads(model), _obstacles(model)
    hands = [Mover(path, hand.half) for path, hand in zip(model.hands, cell.hands)]
    penalised = penalised_faces(cell) if variant == "soft" else ()
    for i, hand in enumerate(hands):
        own = [j for holder, j in model.jobs if holder == i and variant != "baseline"]
        for obstacle in obstacles:
            yield Encounter(i, Pair(hand, obstacle), FACES, {j: Pair(loads[j], obstacle) for j in own})
        for k, load in enumerate(loads):
            faces = FACES[:-1] if prune and _never_below(cell, i, k) else FACES
            yield Encounter(i, Pair(hand, load), faces, {j: Pair(loads[j], load) for j in own if j != k}, penalised)
        for box in cell.hands[i].keep_out:
            yield Encounter(i, Pair(Mover(hand.path, np.zeros(3)), Mover.still(box, len(hand.path))), FACES, {})
        for other in hands[:i]:  # Above a hand is its arm.
            yield Encounter(i, Pair(hand, other), SIDES, {})


def penalised_faces(cell: WorkCell) -> tuple[Face, ...]:
    """Below a delivery, and on both sides of it along the level axis on which the deliveries travel less."""
    travel = np.sum([np.abs(delivery.goal - delivery.start) for delivery in cell.deliveries], axis=0)
    axis = int(travel[1] <= travel[0])
    return (axis, -1), (axis, 1), BELOW


def _never_below(cell: WorkCell, i: int, k: int) -> bool:
    hand, delivery = cell.hands[i], cell.deliveries[k]
    underside = max(delivery.start[2], delivery.goal[2]) - delivery.half[2]
    return delivery.hands == (i,) and bool(hand.room.lower[2] + hand.half[2] > underside + 2 * TOUCH)


def _loads(model: Model) -> list[Mover]:
    return [Mover(path, delivery.half) for path, delivery in zip(model.loads, model.cell.deliveries)]


def _obstacles(model: Model) -> list[Mover]:
    return [Mover.still(box, model.horizon + 1) for box in model.cell.obstacles]
