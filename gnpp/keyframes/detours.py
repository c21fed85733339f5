"""Why a plan has its extra steps: each is traced to a conflict that the shorter way would meet."""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence

from gnpp.base.words import listed
from gnpp.conflicts.learned import LearnedConflict
from gnpp.keyframes.builder import GraphBuilder
from gnpp.logic.facts import Atom, Fact, Plan
from gnpp.relations.mode import Hold

Route = list[tuple[int, Hold]]
"""A body's holds, each with the state in which it begins."""


def justify(
    plan: Plan, builder: GraphBuilder, goal: Iterable[Atom], known: Sequence[LearnedConflict]
) -> list[tuple[str, LearnedConflict]]:
    """Why bodies that the goal does not name are moved, and why others take a detour."""
    wanted, modes, reasons = {word for atom in goal for word in atom[1:]}, builder.modes(plan), []
    for body in builder.layout.movable:
        route: Route = []
        for time, mode in enumerate(modes):
            if (hold := mode.holds.get(body)) and (not route or route[-1][1] != hold):
                route.append((time, hold))
        if len(route) < 2:
            continue
        about = [learned for learned in known if body in learned.things]
        own = {hold.atom for hold in builder.constants.holding[body]}
        blocked = next((learned for learned in about if _is_blocked_by(learned, route[0][1], own)), None)
        if blocked and (body not in wanted or len(route) > 3):
            spot = next((name for name in blocked.things if name in builder.layout.regions), None)
            others = {*blocked.things} & {*builder.layout.robots, *builder.layout.movable} - {body}
            only_space = len(others) == 1 and others.isdisjoint(builder.layout.robots)
            why = f"it occupies {spot}" if spot and only_space else blocked.explanation
            why = re.sub(rf"^{re.escape(body)} (?=blocks|lies)", "it ", why)
            reasons.append((f"{body} is moved because {why}", blocked))
        elif detours := list(_detours(route)):
            applying = [learned for learned in about if _applies(learned, plan, route, own)]
            if learned := _against_shortcut(route, applying):
                reasons.append((f"{body} is {listed(detours)} because {learned.explanation}", learned))
    return reasons


def _is_blocked_by(learned: LearnedConflict, start: Hold, own: set[Atom]) -> bool:
    """Whether all that the conflict asks of the body is to lie where it started."""
    asked = {fact for step in learned.pattern.steps for fact in step if fact.atom in own}
    if not learned.graph and not learned.recalled:
        return len(learned.pattern.steps) == 1 and len(learned.pattern.steps[0]) > 1 and asked == {Fact(start.atom)}
    return asked == {Fact(start.atom, True, True)}


def _detours(route: Route) -> Iterator[str]:
    holds = [hold for _, hold in route]
    for is_gripped, group in itertools.groupby(holds, key=lambda hold: hold.relation.grips):
        hands = [hold.parent for hold in group]
        if is_gripped and len(hands) > 1:
            yield f"handed from {' to '.join(hands)}"
    yield from filter(None, (hold.relation.detour for hold in holds[1:-1]))


def _applies(learned: LearnedConflict, plan: Plan, route: Route, own: set[Atom]) -> bool:
    """Whether all that the conflict asks of other things is so in this plan, while the body is on its way."""
    first, last = route[1][0], route[-1][0]
    for step in learned.pattern.steps:
        delivers = Fact(route[-1][1].atom) in step
        times = [last] if delivers else range(first - 1, last + 1)
        if not any(all(fact.atom in own or fact.is_true(plan.states, time) for fact in step) for time in times):
            return False
    return True


def _against_shortcut(route: Route, known: list[LearnedConflict]) -> LearnedConflict | None:
    """One against the first holder taking the body all the way, or else against anyone taking it from its start."""
    start, first, final = (route[index][1].atom for index in (0, 1, -1))
    at_start = None
    for learned in known:
        *earlier, last = ({fact.atom for fact in step if fact.holds} for step in learned.pattern.steps)
        if final in last and any(first in step for step in earlier):
            return learned
        if earlier and start in earlier[0] and first not in last:
            at_start = at_start or learned
    return at_start
