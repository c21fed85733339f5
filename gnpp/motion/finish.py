"""Where every engine ends: keyframes in, a checked solution out."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from gnpp.base.run import Run
from gnpp.base.solution import Solution
from gnpp.checking.motion import first_fault
from gnpp.keyframes.keyframe import Keyframe
from gnpp.motion.connect import NoPath, Paths
from gnpp.motion.options import Options
from gnpp.scene.problem import Problem

_ATTEMPTS = 2


def finish(
    problem: Problem, keyframes: Sequence[Keyframe], run: Run, engine: str, rng: np.random.Generator, **options: Any
) -> Solution:
    """A solution that has passed the exact check. Raises `NoPath`. `options` are the fields of `Options`.

    If the check objects, the robots move one at a time; if it still does, the paths are planned anew.
    """
    chosen = Options(**options)
    for _ in range(_ATTEMPTS):
        paths = Paths(problem, keyframes, run, rng, chosen)
        for overlapping in [True, False] if chosen.parallel and paths.has_several_robots else [False]:
            motion = paths.motion(overlapping)
            run.check_time()
            with run.stage("check"):
                fault = first_fault(problem, Solution("solved", engine, *motion))
            if fault is None:
                return Solution("solved", engine, *motion, stats=run.stats())
            run.counts["rejected_motions"] += 1
    assert fault is not None
    segment = paths.segment_at(fault.sample or 0)
    index = min(segment.keyframe if segment else 0, len(keyframes) - 1)
    raise NoPath(index, tuple(segment.samples) if segment else (), f"the motion fails the exact check: {fault.message}")
