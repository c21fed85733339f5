"""Where every engine ends: keyframes in, a checked solution out."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gnpp.base.run import Run
from gnpp.base.solution import Solution
from gnpp.checking.motion import first_fault
from gnpp.conflicts.model import MotionFailure
from gnpp.keyframes.keyframe import Keyframe
from gnpp.motion.connect import Paths
from gnpp.motion.options import Options
from gnpp.scene.problem import Problem

_ATTEMPTS = 2
_MOST_REJECTIONS = 12


def finish(
    problem: Problem, keyframes: Sequence[Keyframe], run: Run, engine: str, rng: np.random.Generator, **options: Any
) -> Solution:
    """A solution that has passed the exact check. Raises `MotionFailure`. `options` are the fields of `Options`.

    If the check objects, the robots move one at a time; if it still does, the paths are planned anew.
    """
    chosen = Options(**options)
    for _ in range(_ATTEMPTS):
        paths = Paths(problem, keyframes, run, rng, chosen)
        for overlapping in [True, False] if chosen.parallel and paths.has_several_robots else [False]:
            solution = paths.solution(engine, overlapping)
            run.check_time()
            with run.stage("check"):
                fault = first_fault(problem, solution, True)
            if fault is None:
                return replace(solution, stats=run.stats())
            run.counts["rejected_motions"] += 1
    assert fault is not None
    reason = re.sub(r"[\d.]+ (mm|degrees)|is violated by .*", "", fault.message)
    run.rejections[reason] += 1
    if run.rejections[reason] >= _MOST_REJECTIONS:
        run.give_up(f"Gave up: the exact check rejected one motion after another for the same reason: {fault.message}.")
    timed = paths.segment_at(fault.sample or 0)
    index = min(timed.segment.keyframe if timed else 0, len(keyframes) - 1)
    raise MotionFailure(index, f"the motion fails the exact check: {fault.message}")
