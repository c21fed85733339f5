"""What is tried next when a plan without a conflict fails, and the budgets of the loop.

Budgets count attempts or evaluated states, never seconds, so that a seed gives the same run on a busy machine.
"""

from collections import Counter
from enum import Enum, auto

from gnpp.conflicts.failures import Blocked, MotionFailure, NoKeyframes, Rejected

SOLVES = 4
"""Of one component, while each conflict that is extracted from it turns out to have a solution."""
RESAMPLES = 5
"""Sets of keyframes for one plan, counted for each phase that fails."""
ROUTES = 8
"""That one plan may add to its graph."""
SHORTENINGS = 2
"""Sets of keyframes, in all, for a plan that would only be shorter than one that is solved."""
REJECTIONS = 16
"""By the check, for the same things. More would mean a fault in our model, which time does not mend."""
POSTPONED = 2
"""Plans that may wait for each unit of effort. When more do, longer and longer variants are no way out."""
PATIENCE = 1.0
"""About the seconds of logical search after which suspicions are tested harder. It grows fourfold with each stall."""


class Remedy(Enum):
    ADD_ROUTE = auto()
    """Add the route's waypoints to the plan's graph, and solve that again."""
    RESAMPLE = auto()
    """Find other keyframes at both ends of the phase that failed."""
    POSTPONE = auto()
    """Try other plans. This one comes back with more `effort` for its paths."""
    GIVE_UP = auto()


class Policy:
    def __init__(self) -> None:
        self.effort = 1
        self._in_run: Counter[tuple[type, frozenset[str]]] = Counter()
        self._by_phase: Counter[int] = Counter()
        self._routes, self._is_optional = 0, False

    def begin_plan(self, is_optional: bool) -> None:
        self._by_phase, self._routes, self._is_optional = Counter(), 0, is_optional

    def remedy(self, failure: MotionFailure) -> Remedy:
        self._in_run[cause := (type(failure), frozenset(failure.things))] += 1
        match failure:
            case _ if self._is_optional and self._by_phase.total() + self._routes + 1 >= SHORTENINGS:
                return Remedy.POSTPONE
            case NoKeyframes():
                return Remedy.POSTPONE
            case Rejected() if self._in_run[cause] >= REJECTIONS:
                return Remedy.GIVE_UP
            # Where the solver itself has put the blockers, other keyframes get a chance first.
            case Blocked() if failure.is_lasting or self._in_run[cause] > 1:
                self._routes += 1
                return Remedy.ADD_ROUTE if self._routes <= ROUTES else Remedy.POSTPONE
        self._by_phase[failure.keyframe] += 1
        return Remedy.RESAMPLE if self._by_phase[failure.keyframe] < RESAMPLES else Remedy.POSTPONE

    def resumes(self, postponed: int, no_other_plan: bool) -> bool:
        """Whether the postponed plans come back now."""
        resumes = postponed > (0 if no_other_plan else POSTPONED * self.effort)
        self.effort += resumes
        return resumes
