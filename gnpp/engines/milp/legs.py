"""The quickest way of one hand between two points, past boxes that stand still: a very small program."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.run import OutOfTime, Run
from gnpp.engines.milp.avoidance import Mover, Pair, separate
from gnpp.engines.milp.cell import Box, Variant, WorkCell
from gnpp.engines.milp.model import effort
from gnpp.nlp.linear import ONE, Linear, Program, fixed, total


class Leg(NamedTuple):
    """A hand's way from `start` to `end`, which with a `load` are that delivery's two stations."""

    hand: int
    start: Array
    end: Array
    load: int | None = None


def leg_to(cell: WorkCell, hand: int, start: Array, event: int) -> Leg:
    return Leg(hand, start, cell.station(hand, event), event // 2 if event % 2 else None)


def quickest(
    cell: WorkCell, leg: Leg, variant: Variant, run: Run, others: Sequence[Box] = (), at_least: int = 0
) -> Array | None:
    """A path of the fewest steps past the obstacles and `others`, or None if there is none of any reasonable length."""
    too_few = max(cell.steps_between(leg.start, leg.end), 0 if leg.load is None else 2, at_least) - 1
    if too_few < 0:
        return leg.start[None]
    room = cell.hands[leg.hand].room
    limit = too_few + 4 * cell.steps_between(room.lower, room.upper) + 4
    best, jump = None, 1
    while too_few < limit if best is None else too_few + 2 < len(best):
        steps = min(too_few + jump, limit) if best is None else (too_few + len(best)) // 2
        path = path_of(cell, leg, variant, run, others, steps)
        if path is None:
            too_few, jump = steps, 2 * jump
        else:
            best = path
    return best


def path_of(
    cell: WorkCell, leg: Leg, variant: Variant, run: Run, others: Sequence[Box], steps: int, short: bool = False
) -> Array | None:
    """A path of so many steps: any, or a `short` one."""
    run.check_time()
    program, hand = Program(), cell.hands[leg.hand]
    out = np.arange(steps + 1)[:, None] * cell.stride
    lower = np.maximum(np.maximum(leg.start - out, leg.end - out[::-1]), hand.room.lower)
    upper = np.minimum(np.minimum(leg.start + out, leg.end + out[::-1]), hand.room.upper)
    path = list(map(program.point, lower, upper))
    lengths = effort(program, path, cell.stride)
    if short:
        program.cost = total(length for step in lengths for length in step)
    movers = [Mover(path, hand.half)]
    if leg.load is not None:
        delivery, hang = cell.deliveries[leg.load], cell.hang(leg.hand, leg.load)
        carried = [[value - offset for value, offset in zip(point, hang)] for point in path[1:-1]]
        movers.append(Mover([fixed(delivery.start), *carried, fixed(delivery.goal)], delivery.half))
    carrying = [Linear(), *[ONE] * (steps - 1), Linear()]
    for t in range(steps):
        for box in (*cell.obstacles, *others):
            own, *loads = (Pair(mover, Mover.still(box, steps + 1)) for mover in movers)
            separate(program, own, t, riders=[(load, carrying) for load in loads if variant != "baseline"])
            if loads and (variant == "baseline" or t in (0, steps - 1)):
                separate(program, loads[0], t)
        for box in hand.keep_out:
            separate(program, Pair(Mover(path, np.zeros(3)), Mover.still(box, steps + 1)), t)
    values, proved, _ = program.solve(run)
    if values is None and not proved:
        raise OutOfTime
    return None if values is None else np.array([[value.at(values) for value in point] for point in path])
