"""Where every engine ends: keyframes in, a checked solution out."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from gnpp.motion.check import first_fault
from gnpp.motion.connect import NoPath, Paths
from gnpp.motion.options import Options
from gnpp.problem import Problem
from gnpp.robotics.keyframe import Keyframe
from gnpp.run import Run
from gnpp.solution import Solution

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
    stretch = paths.stretch_at(fault.sample or 0)
    index = min(stretch.keyframe if stretch else 0, len(keyframes) - 1)
    raise NoPath(index, tuple(stretch.samples) if stretch else (), f"the motion fails the exact check: {fault.message}")
