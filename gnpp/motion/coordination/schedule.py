"""When each segment begins: as early as it can without changing who passes any place first.

The segments are clear if they run one after another. So they are clear at any other times at which, wherever two come
near each other, the one that was planned later gets there after the other has passed.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from gnpp.motion.coordination.sweeps import Sweep
from gnpp.motion.segments import Event, TimedSegment
from gnpp.scene.world import World

_SLACK = 0.025
"""Arms that move at once keep this much more than the clearance, since only every other sample is tested."""


def in_sequence(items: Sequence[TimedSegment | Event]) -> list[int]:
    """The sample at which each item begins, if one robot moves at a time."""
    durations = [item.duration if isinstance(item, TimedSegment) else 0 for item in items]
    return np.cumsum([0, *durations])[:-1].tolist()


def earliest(world: World, items: Sequence[TimedSegment | Event], predecessors: Sequence[set[int]]) -> list[int]:
    """The sample at which each item begins. `predecessors` has, for each action, the actions that it must follow."""
    ready: defaultdict[str, int] = defaultdict(int)
    placed: dict[str, list[tuple[int, Sweep]]] = {name: [] for name in world.arms}
    actions: list[int] = []
    starts = []
    for item in items:
        if isinstance(item, Event):
            waits = [*(ready[thing] for thing in item.things), *(actions[i] for i in predecessors[len(actions)])]
            start = max(waits, default=0)
            ready.update(dict.fromkeys(item.things, start))
            actions.append(start)
        else:
            sweeps = {
                robot: Sweep(world, robot, rows, item.segment.loads[robot]) for robot, rows in item.samples.items()
            }
            start = max(ready[robot] for robot in sweeps)
            for sweep, robot in itertools.product(sweeps.values(), (name for name in placed if name not in sweeps)):
                for begin, other in reversed(placed[robot]):
                    if begin + other.duration <= start:
                        break
                    start = begin + sweep.lag_behind(other, world.layout.clearance + _SLACK, start - begin)
            for robot, sweep in sweeps.items():
                placed[robot].append((start, sweep))
                ready[robot] = start + item.duration
        starts.append(start)
    return starts
