"""Why a plan has its extra steps: each is traced to a conflict that the shorter way would meet."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence

from gnpp.conflicts.lessons import Lesson
from gnpp.logic.facts import Atom, Fact, Plan
from gnpp.robotics.keyframes.explanations import listed
from gnpp.robotics.keyframes.frames import Hold
from gnpp.robotics.keyframes.mapping import Meaning

Route = list[tuple[int, Hold]]
"""A body's holds, each with the state in which it begins."""


def justify(plan: Plan, meaning: Meaning, goal: Iterable[Atom], lessons: Sequence[Lesson]) -> list[tuple[str, Lesson]]:
    """Why bodies that the goal does not name are moved, and why others take a detour."""
    wanted, situations, reasons = {word for atom in goal for word in atom[1:]}, meaning.situations(plan), []
    for body in meaning.layout.movable:
        route: Route = []
        for time, situation in enumerate(situations):
            if (hold := situation.holds.get(body)) and (not route or route[-1][1] != hold):
                route.append((time, hold))
        if len(route) < 2:
            continue
        about = [lesson for lesson in lessons if body in lesson.things]
        own = {hold.atom for hold in meaning.holding[body]}
        blocked = next((lesson for lesson in about if _is_blocked_by(lesson, route[0][1], own)), None)
        if blocked and (body not in wanted or len(route) > 3):
            spot = next((name for name in blocked.things if name in meaning.layout.regions), None)
            only_space = not any(name in meaning.layout.robots for name in blocked.things)
            why = f"it occupies {spot}" if spot and only_space else blocked.explanation
            reasons.append((f"{body} is moved because {why}", blocked))
        elif detours := list(_detours(route)):
            applying = [lesson for lesson in about if _applies(lesson, plan, route, own)]
            if lesson := _against_shortcut(route, applying):
                reasons.append((f"{body} is {listed(detours)} because {lesson.explanation}", lesson))
    return reasons


def _is_blocked_by(lesson: Lesson, start: Hold, own: set[Atom]) -> bool:
    """Whether all that the conflict asks of the body is to lie where it started."""
    asked = {fact for step in lesson.pattern.steps for fact in step if fact.atom in own}
    return not lesson.is_proof and asked == {Fact(start.atom, True, True)}


def _detours(route: Route) -> Iterator[str]:
    holds = [hold for _, hold in route]
    for is_grasp, group in itertools.groupby(holds, key=lambda hold: hold.relation[0] == "grasp"):
        hands = [hold.parent for hold in group]
        if is_grasp and len(hands) > 1:
            yield f"handed from {' to '.join(hands)}"
    for hold in holds[1:-1]:
        if hold.relation[0] == "rest":
            yield f"set down on {hold.parent} on the way"
        elif hold.relation[0] == "attach":
            yield f"carried with {hold.parent}"


def _applies(lesson: Lesson, plan: Plan, route: Route, own: set[Atom]) -> bool:
    """Whether all that the conflict asks of other things is so in this plan, while the body is on its way."""
    first, last = route[1][0], route[-1][0]
    for step in lesson.pattern.steps:
        delivers = Fact(route[-1][1].atom) in step
        times = [last] if delivers else range(first - 1, last + 1)
        if not any(all(fact.atom in own or fact.is_true(plan.states, time) for fact in step) for time in times):
            return False
    return True


def _against_shortcut(route: Route, lessons: list[Lesson]) -> Lesson | None:
    """One against the first holder taking the body all the way, or else against anyone taking it from its start."""
    start, first, final = (route[index][1].atom for index in (0, 1, -1))
    at_start = None
    for lesson in lessons:
        *earlier, last = ({fact.atom for fact in step if fact.holds} for step in lesson.pattern.steps)
        if final in last and any(first in step for step in earlier):
            return lesson
        if earlier and start in earlier[0] and first not in last:
            at_start = at_start or lesson
    return at_start
