"""The engine `gnpp`: the conflict loop on the model of a problem."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from gnpp.base.run import Run
from gnpp.base.solution import Solution
from gnpp.conflicts import loop as conflict_loop
from gnpp.engines.models import model_of
from gnpp.scene.problem import Problem


@dataclass(frozen=True)
class Options(conflict_loop.Options):
    parallel: bool = True


def solutions(problem: Problem, run: Run, options: Options) -> Iterator[Solution]:
    with run.stage("start-up"):
        loop = conflict_loop.ConflictLoop(model_of(problem, run, options.parallel, options.improved), run, options)
    return loop.solutions()
