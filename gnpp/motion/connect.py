"""From keyframes to a timed motion of all robots and bodies."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.run import Run
from gnpp.base.solution import JointPath, Solution, Step
from gnpp.geometry.poses import to_rows
from gnpp.keyframes.keyframe import Keyframe
from gnpp.logic.facts import spell
from gnpp.motion.coordination.coordinator import Coordinator
from gnpp.motion.coordination.phases import play
from gnpp.motion.coordination.precedence import is_equivalent, predecessors
from gnpp.motion.coordination.schedule import earliest, in_sequence
from gnpp.motion.options import Options
from gnpp.motion.segments import Event, TimedSegment
from gnpp.motion.timing.limits import time_segment
from gnpp.motion.timing.profile import RATE
from gnpp.scene.problem import Problem
from gnpp.scene.world import World


class Paths:
    """Timed segments that are clear if they run one after another, and the sample at which each `starts`."""

    def __init__(
        self, problem: Problem, keyframes: Sequence[Keyframe], run: Run, rng: np.random.Generator, options: Options
    ) -> None:
        self._problem, self._run, self._world = problem, run, World.of(problem.layout)
        self._actions = [keyframe.action for keyframe in keyframes[1:]]
        with run.stage("paths"):
            coordinator = Coordinator(self._world, keyframes, options, rng, run)
            play(coordinator)
            self.items = [
                item if isinstance(item, Event) else time_segment(self._world, item, options.tool_speed)
                for item in coordinator.items
            ]
            segments = [item for item in self.items if isinstance(item, TimedSegment)]
            may_overlap = options.parallel and len({robot for each in segments for robot in each.samples}) > 1
            self.starts = (
                self._overlapped() if may_overlap and not self._are_coupled(keyframes) else in_sequence(self.items)
            )
        self._segments = [
            (start, item) for start, item in zip(self.starts, self.items) if isinstance(item, TimedSegment)
        ]

    def solution(self, engine: str) -> Solution:
        """Not yet checked."""
        with self._run.stage("paths"):
            starts, segments = self.starts, self._segments
            count = 1 + max((start + timed.duration for start, timed in segments), default=0)
            plan = tuple(Step(spell(self._actions[action]), sample) for sample, action in self._steps(starts))
            robots, objects = self._robots(segments, count), self._objects(segments, count)
            return Solution("solved", engine, plan, np.arange(count) / RATE, robots, objects)

    def keyframe_at(self, sample: int, things: Collection[str]) -> int:
        """The one that was last set out for before this sample, by a segment that moves one of `things` if any does."""

        def rank(each: tuple[int, TimedSegment]) -> tuple[bool, bool, int]:
            start, loads = each[0], each[1].segment.loads
            return start < sample, any(name in things for robot in loads for name in (robot, *loads[robot])), start

        return max(self._segments, key=rank)[1].segment.keyframe if self._segments else 0

    def _are_coupled(self, keyframes: Sequence[Keyframe]) -> bool:
        """Whether all robots wait for a timed action, or a relation ties one's motion to another's."""
        layout, modes = self._world.layout, (keyframe.mode for keyframe in keyframes)
        roots = ({*map(mode.root, each.names)} for mode in modes for each in mode.relations if not each.carries)
        are_tied = any(len(each & layout.robots.keys()) > 1 for each in roots)
        return are_tied or any(action[0] in layout.durations for action in self._actions)

    def _overlapped(self) -> list[int]:
        pddl = self._problem.pddl
        plan = pddl.replay(self._actions, to_goal=False)
        starts = earliest(self._world, self.items, predecessors(pddl, plan))
        if is_equivalent(pddl, plan, [action for _, action in self._steps(starts)]):
            return starts
        return earliest(self._world, self.items, [{index - 1} - {-1} for index in range(len(self._actions))])

    def _steps(self, starts: Sequence[int]) -> list[tuple[int, int]]:
        """(sample, number of the action), in the order of time."""
        return sorted((start, item.keyframe - 1) for start, item in zip(starts, self.items) if isinstance(item, Event))

    def _robots(self, segments: Sequence[tuple[int, TimedSegment]], count: int) -> dict[str, JointPath]:
        paths = {}
        for name, robot in self._world.layout.robots.items():
            own = [(start, timed.samples[name]) for start, timed in segments if name in timed.samples]
            paths[name] = JointPath(robot.joints, _filled(robot.start, own, count))
        return paths

    def _objects(self, segments: Sequence[tuple[int, TimedSegment]], count: int) -> dict[str, Array]:
        layout = self._world.layout
        moves: dict[str, list[tuple[int, Array]]] = {name: [] for name in layout.movable}
        initial = dict(zip(moves, to_rows(np.array([layout.bodies[name].pose for name in moves]).reshape(-1, 4, 4))))
        for start, timed in segments:
            for robot, body in ((robot, body) for robot, load in timed.segment.loads.items() for body in load):
                rows = to_rows(
                    self._world.arms[robot].tool_poses(timed.samples[robot]) @ timed.segment.loads[robot][body]
                )
                # q and -q are one orientation; keep to the sign that makes no jump.
                turns = np.vstack([moves[body][-1][1][-1] if moves[body] else initial[body], rows])[:, 3:]
                rows[:, 3:] *= np.cumprod(np.where((turns[1:] * turns[:-1]).sum(1) < 0, -1, 1))[:, None]
                moves[body].append((start, rows))
        return {name: _filled(initial[name], moves[name], count) for name in moves}


def _filled(initial: Array, moves: Sequence[tuple[int, Array]], count: int) -> Array:
    """`count` rows that stand still between the moves, each of which is (first sample, rows)."""
    rows, done = np.empty((count, len(initial))), 1
    rows[0] = initial
    for start, block in moves:
        rows[done : start + 1] = rows[done - 1]
        done = start + len(block)
        rows[start + 1 : done] = block[1:]
    rows[done:] = rows[done - 1]
    return rows
