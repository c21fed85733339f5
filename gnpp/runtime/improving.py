"""Going on after the first solution, and keeping the best."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

from gnpp.base.errors import stems_from
from gnpp.base.run import OutOfTime, Run
from gnpp.base.solution import Solution
from gnpp.logic.pddl.definition import Pddl

_TO_ANSWER = 1.0
"""Seconds that are left before the deadline for writing the answer."""


def best_within(
    pddl: Pddl, first: Solution, later: Iterator[Solution], restart: Callable[[], Iterator[Solution]], run: Run
) -> Solution:
    """Cheaper by the problem's metric, if it has one, and then sooner done. When the engine's `later` solutions end,
    it does a `restart` with another seed. Ctrl-C ends this early, and is not passed on."""

    def cost(solution: Solution) -> tuple[float, float]:
        actions = (pddl.parse_action(step.action) for step in solution.plan)
        return 0.0 if pddl.functions is None else sum(map(pddl.cost_of, actions)), float(solution.time[-1])

    def tell(solution: Solution) -> None:
        words = f"best so far: {len(solution.plan)} actions, {solution.time[-1]:.1f} s of motion"
        run.tell("solution", words, tuple(step.action for step in solution.plan))

    tell(best := first)
    try:
        with run.shortened(min(run.improve, run.remaining - _TO_ANSWER)):
            while True:
                run.check_time()
                if (found := next(later, None)) is None:
                    run.seed += 1
                    later = restart()
                elif found.status == "solved" and cost(found) < cost(best):
                    run.counts["improvements"] += 1
                    tell(best := found)
    except BaseException as fault:
        if not stems_from(fault, OutOfTime) and not stems_from(fault, KeyboardInterrupt):
            raise
        run.answers_anyway = True
    return replace(best, stats=best.stats | run.stats() | {"conflicts": best.stats.get("conflicts", 0)})
