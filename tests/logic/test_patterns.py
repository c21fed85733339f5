"""Forbidding a pattern removes exactly the plans in which `Pattern.occurs_in` finds it."""

import functools
import random

import pytest
from logic.small_tasks import rich, tabletop

from gnpp.base.run import Run
from gnpp.logic.facts import Fact, Pattern
from gnpp.logic.pddl.task import translate
from gnpp.logic.search.monitors import Monitors
from gnpp.logic.search.planner import SEARCHES, LogicalPlanner

TASKS = {"tabletop": lambda: tabletop("left right", "a b", "(on a spot)"), "rich": rich}
DEPTH = 5


@functools.cache
def task_and_walks(name):
    """Every sequence of up to DEPTH actions, with its states."""
    task = translate(TASKS[name]())
    walks = [((), (task.initial,))]
    for actions, states in walks:
        if len(actions) < DEPTH:
            walks += [((*actions, action), (*states, after)) for action, after in task.successors(states[-1])]
    return task, walks


def random_pattern(task, walks, generator):
    """Mostly facts that some walk meets in this order, so that the pattern bites."""
    _, states = generator.choice(walks)
    length = min(generator.choice([1, 2, 2, 2, 3, 3, 4]), len(states))
    first = generator.randrange(len(states) - length + 1)
    moments = range(first, first + length)
    if generator.random() < 0.3:
        moments = sorted(generator.sample(range(len(states)), length))
    steps = []
    for moment in moments:
        facts = set()
        for _ in range(generator.choice([0, 1, 1, 1, 1, 2, 2, 3]) or length == 1):
            atom = generator.choice(generator.choice([sorted(states[moment]), [*task.atoms, ("unheard-of",)]]))
            holds = (atom in states[moment]) != (generator.random() < 0.05)
            facts.add(Fact(atom, holds, always=generator.random() < 0.25))
        steps.append(frozenset(facts))
    return Pattern(tuple(steps), tuple(generator.random() < 0.4 for _ in steps))


def plans_without(patterns, task, walks):
    plans = ((actions, states) for actions, states in walks if task.is_goal(states[-1]))
    return {actions for actions, states in plans if not any(pattern.occurs_in(states) for pattern in patterns)}


def plans_of(system):
    walks = [((), system.initial)]
    for actions, state in walks:
        for transition in (system.transitions[i] for i in system.applicable(state) if len(actions) < DEPTH):
            walks.append(((*actions, transition.action), system.apply(transition, state)))
    return {actions for actions, state in walks if system.is_goal(state)}


@pytest.mark.parametrize("as_preconditions", [True, False])
@pytest.mark.parametrize("name", TASKS)
def test_the_compiled_task_has_exactly_the_plans_without_the_patterns(name, as_preconditions):
    task, walks = task_and_walks(name)
    plans = [walk for walk in walks if task.is_goal(walk[1][-1])]
    generator, monitors = random.Random(1), Monitors(task, Run(), as_preconditions)
    patterns, sizes = [], set()
    for _ in range(120):
        # Some patterns stay, some go and some come, all in one compilation.
        patterns = generator.sample(patterns, min(len(patterns), generator.randrange(2)))
        patterns.append(random_pattern(task, plans, generator))
        expected = plans_without(patterns, task, plans)
        assert plans_of(monitors.forbidding(patterns)) == expected, patterns
        sizes.add(len(expected))
    assert len(sizes) > 15
    assert len(plans_of(monitors.forbidding([]))) == len(plans)


@pytest.mark.parametrize("improved", [True, False])
@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("name", TASKS)
def test_the_searches_agree_with_brute_force(name, search, improved):
    task, walks = task_and_walks(name)
    plans = [walk for walk in walks if task.is_goal(walk[1][-1])]
    pddl, generator, answers = TASKS[name](), random.Random(2), set()
    for round_number in range(24):
        shortest = round_number % 2 == 0
        planner = LogicalPlanner(task, Run(), search, shortest, improved)
        patterns = [random_pattern(task, plans, generator) for _ in range(2)]
        for pattern in patterns:
            planner.forbid(pattern)
        plan, expected = planner.next_plan(), plans_without(patterns, task, plans)
        answers.add(plan is None)
        if plan is None:
            assert not plans_without(planner.blocking_patterns(), task, plans), patterns
            continue
        assert pddl.replay(plan.actions) == plan
        assert not any(pattern.occurs_in(plan.states) for pattern in patterns), patterns
        if shortest and expected:
            assert len(plan.actions) == min(map(len, expected)), patterns
    assert answers == {True, False}


def test_a_match_that_overlaps_a_failed_one_is_not_lost():
    task, walks = task_and_walks("tabletop")
    resting, held = frozenset({Fact(("on", "a", "table"))}), frozenset({Fact(("holding", "left", "a"))})
    pattern = Pattern((resting, resting, held), (False,) * 3)
    late = (("pick", "right", "b", "table"), ("place", "right", "b", "table"))
    direct = (("pick", "left", "a", "table"), ("place", "left", "a", "spot"))
    plans = plans_of(Monitors(task, Run(), as_preconditions=False).forbidding([pattern]))
    assert direct in plans
    assert late + direct in plans_without([], task, walks) - plans


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("name", TASKS)
def test_blocking_each_plan_lists_them_all_in_order_of_length(name, search):
    task, walks = task_and_walks(name)
    planner, found = LogicalPlanner(task, Run(), search, shortest=True), []
    while (plan := planner.next_plan()) and len(plan.actions) <= 3:
        found.append(plan.actions)
        planner.forbid_plan(plan.actions)
    plans = {actions for actions in plans_without([], task, walks) if len(actions) <= 3}
    assert sorted(found) == sorted(plan for plan in plans if plans.isdisjoint(plan[:end] for end in range(len(plan))))
    assert sorted(found, key=len) == found
    planner.allow_plan(found[1])
    assert planner.next_plan().actions == found[1]
