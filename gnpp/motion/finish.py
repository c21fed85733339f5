"""Where every engine ends: keyframes in, a checked solution out."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gnpp.base.run import Run
from gnpp.base.solution import Solution
from gnpp.checking.motion import first_fault
from gnpp.conflicts.failures import Rejected
from gnpp.keyframes.keyframe import Keyframe
from gnpp.motion.connect import Paths
from gnpp.motion.options import Options
from gnpp.scene.problem import Problem


def finish(
    problem: Problem, keyframes: Sequence[Keyframe], run: Run, engine: str, rng: np.random.Generator, **options: Any
) -> Solution:
    """A solution that has passed the exact check. Raises `MotionFailure`. `options` are the fields of `Options`."""
    paths = Paths(problem, keyframes, run, rng, Options(**options))
    solution = paths.solution(engine)
    run.check_time()
    with run.stage("check"):
        fault = first_fault(problem, solution, True)
    if fault:
        keyframe = min(paths.keyframe_at(fault.sample or 0, fault.things), len(keyframes) - 1)
        raise Rejected(keyframe, f"the motion fails the exact check: {fault.message}", fault.things)
    return replace(solution, stats=run.stats())
