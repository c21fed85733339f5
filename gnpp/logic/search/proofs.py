"""Proofs that no plan is left which need no search of the whole task, and the few patterns that a proof rests on."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

from gnpp.logic.facts import Pattern
from gnpp.logic.pddl.task import Task
from gnpp.logic.system import FALSE, Change, System, Transition, Trigger, masks, relaxed_reach

_MOST_SCOPES = 40
_MOST_PROJECTED_STATES = 20_000


def rules_out_goal(task: Task, pattern: Pattern) -> bool:
    """Whether every goal state matches the pattern."""
    if len(pattern.steps) > 1:
        return False
    true, false = task.implied(task.system.goal)
    needs_true, needs_false = masks(FALSE if fact.always else task.literal(fact) for fact in pattern.steps[0])
    return not (needs_true & ~true or needs_false & ~false)


def is_relaxed_unsolvable(system: System) -> bool:
    return not relaxed_reach(system).issuperset(system.goal)


def scopes(task: Task, patterns: Sequence[Pattern]) -> Iterator[tuple[int, list[Pattern]]]:
    """Small sets of variables that may hold the whole trouble, each with the patterns that stay inside it.

    A scope is made of the mutex groups, such as all the places of one block, that one pattern touches.
    """
    goal = (task.system.goal_masks[0] | task.system.goal_masks[1]) & ~1
    mentioning: dict[int, list[Pattern]] = defaultdict(list)
    for pattern in patterns:
        true, false = masks(task.literal(fact) for step in pattern.steps for fact in step)
        mentioning[(true | false) & ~1].append(pattern)
    found: dict[int, int] = {}
    for mentioned in mentioning:
        scope, strangers = 0, 0
        while rest := mentioned & ~scope:
            groups = [group for group in task.mutex_groups if group & rest] or [rest]
            best = max(groups, key=lambda group: (bool(group & goal), (group & rest).bit_count()))
            scope, strangers = scope | best, strangers + (not best & goal)
        if scope & goal:
            found[scope] = strangers
    chosen = sorted(found, key=lambda scope: (found[scope], scope.bit_count()))[:_MOST_SCOPES]
    whole_goal = goal
    for group in task.mutex_groups:
        whole_goal |= group if group & goal else 0
    for scope in (*chosen, whole_goal):
        yield scope, [pattern for mentioned, alike in mentioning.items() if not mentioned & ~scope for pattern in alike]


def is_unsolvable_within(system: System, kept: int, check_time: Callable[[], None]) -> bool:
    """Whether no plan exists even if all conditions on other variables than `kept` are taken to hold."""
    projection = _project(system, kept | 1)
    states = [projection.initial]
    seen = set(states)
    for state in states:
        check_time()
        if projection.is_goal(state) or len(states) > _MOST_PROJECTED_STATES:
            return False
        for index in projection.applicable(state):
            if (after := projection.apply(projection.transitions[index], state)) not in seen:
                seen.add(after)
                states.append(after)
    return True


def _project(system: System, kept: int) -> System:
    reads: dict[int, set[int]] = defaultdict(set)
    for rule in system.rules:
        reads[rule.variable].update(literal >> 1 for literal in rule.condition)
    for transition in system.transitions:
        for change in transition.changes if transition.conditional else ():
            reads[change.literal >> 1].update(literal >> 1 for literal in change.condition)
    # A kept variable has to be computed exactly, so whatever it is computed from stays too.
    queue = [variable for variable in range(system.size) if kept >> variable & 1]
    variables = set(queue)
    for variable in queue:
        queue += reads[variable] - variables
        variables |= reads[variable]

    distinct: dict[tuple[tuple[int, ...], tuple[Change, ...]], Transition] = {}
    for transition in system.transitions:
        needs = tuple(literal for literal in transition.needs if literal >> 1 in variables)
        changes = tuple(change for change in transition.changes if change.literal >> 1 in variables)
        if changes and FALSE not in needs and (needs, changes) not in distinct:
            distinct[needs, changes] = Transition(transition.action, needs, changes)
    transitions = list(distinct.values())
    return System(
        size=system.size,
        basic_initial=system.basic_initial & sum(1 << variable for variable in variables),
        transitions=transitions,
        rules=[rule for rule in system.rules if rule.variable in variables],
        goal=tuple(literal for literal in system.goal if literal >> 1 in variables),
        trigger=Trigger(dict(enumerate(transitions))),
    )


def few_that_suffice(patterns: list[Pattern], suffice: Callable[[list[Pattern]], bool]) -> list[Pattern]:
    """Junker's QuickXplain. The result suffices if `patterns` do, even where `suffice` says no for lack of time."""

    def needed(given: list[Pattern], is_new: bool, rest: list[Pattern]) -> list[Pattern]:
        if not rest or (is_new and suffice(given)):
            return []
        if len(rest) == 1:
            return rest
        first, second = rest[: len(rest) // 2], rest[len(rest) // 2 :]
        of_second = needed(given + first, True, second)
        return needed(given + of_second, bool(of_second), first) + of_second

    return needed([], True, patterns)
