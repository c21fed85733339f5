"""The free part of a path, between a retreat and an approach: the cheapest method first, giving up clearance last."""

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.run import Run
from gnpp.motion.paths.optimiser import PathProblem
from gnpp.motion.paths.rrt_connect import RrtConnect
from gnpp.motion.paths.space import ConfigurationSpace
from gnpp.motion.spline import resampled

_ITERATIONS, _SPACING = 20, 0.02
_TESTS = 8000
"""The configurations that the sampler may test, for each clearance and unit of effort."""
_CLEARANCE_SHARES = (1.0, 0.15)


def transit(
    space: ConfigurationSpace, head: Array, tail: Array, rng: np.random.Generator, run: Run, effort: float
) -> Array | None:
    """Waypoints of a clear spline that begin with `head` and end with `tail`."""
    for share in _CLEARANCE_SHARES:
        run.check_time()
        problem = PathProblem(space, head, tail, share)
        direct = problem.direct()
        clear = problem.is_clear(direct)
        if clear and not problem.cramped and share == 1:
            return direct
        if (found := problem.optimised(direct, _ITERATIONS)) is not None:
            return found
        if clear:
            return direct
        if (found := _sampled(problem, rng, run, int(_TESTS * effort * max(effort, 1)))) is not None:
            return found
    return None


def _sampled(problem: PathProblem, rng: np.random.Generator, run: Run, budget: int) -> Array | None:
    space, ends = problem.space, np.array([problem.head[-1], problem.tail[0]])
    # The sampler takes long steps and makes corners, so it keeps more distance than the smooth path must.
    room = space.gaps(ends, 2 * space.clearance + 0.01).min(0)
    margins = np.minimum(problem.margins + np.where(space.inner, 0.001, 0.004), (problem.margins + room) / 2)
    run.counts["sampled_paths"] += 1
    if (polyline := RrtConnect(space, margins, 2.5 * problem.step, rng, run).path(ends[0], ends[1], budget)) is None:
        return None
    if (found := problem.optimised(problem.along(polyline), _ITERATIONS)) is not None:
        return found
    # The nearer the waypoints, the less the spline cuts corners.
    waypoints = problem.joined(space.project(resampled(polyline, space.metric, _SPACING))[1:-1])
    return waypoints if problem.is_clear(waypoints) else None
