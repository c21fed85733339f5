"""The ground task means what the lifted PDDL says."""

import contextlib
import itertools
import pickle
import random

import pytest
from logic.small_tasks import TABLETOP, rich, tabletop, tabletop_problem

from gnpp.base.errors import InputError
from gnpp.base.run import OutOfTime, Run
from gnpp.logic.facts import Fact
from gnpp.logic.pddl.definition import InvalidPlan, read_pddl
from gnpp.logic.pddl.task import Operator, translate
from gnpp.logic.search.planner import LogicalPlanner


def assert_same_states(pddl, most=40):
    """Returns whether a plan exists, or None if there are more than `most` states."""
    task = translate(pddl)
    ground_actions = [
        (name, *objects)
        for name, action in pddl.actions.items()
        for objects in itertools.product(*(pddl.objects_of(kind) for _, kind in action.parameters))
    ]
    assert task.initial == pddl.init
    reached = [(pddl.init, ())]
    for state, path in itertools.islice(reached, most):
        expected = []
        for action in sorted(ground_actions):
            with contextlib.suppress(InvalidPlan):
                expected.append((action, pddl.replay([*path, action], to_goal=False).states[-1]))
        assert task.successors(state) == expected
        assert task.is_goal(state) == pddl.goal_holds(state)
        assert state <= set(task.atoms)
        for action, after in expected:
            if all(after != known for known, _ in reached):
                reached.append((after, (*path, action)))
    return any(pddl.goal_holds(state) for state, _ in reached) or (None if len(reached) > most else False)


def test_successors_are_those_of_the_lifted_domain():
    assert assert_same_states(rich())
    assert assert_same_states(tabletop("left right", "a b", "(on a b)"))


def random_pddl(generator):
    """Any formula over two types; `safe` is recursive, and `flag` rests on it."""

    def atom(terms, predicates):
        name, arity = generator.choice(predicates)
        return f"({' '.join([name, *generator.choices(terms, k=arity)])})"

    def formula(terms, derived, depth, monotone=(), positive=True):
        kind = generator.choice(["and", "or", "not", "forall", "exists"]) if depth else "atom"
        if kind == "atom" or generator.random() < 0.2:
            return atom(terms, [*basic, ("fixed", 2), ("=", 2), *derived, *(monotone if positive else ())])
        if kind == "not":
            return f"(not {formula(terms, derived, depth - 1, monotone, not positive)})"
        if kind in ("and", "or"):
            return f"({kind} {' '.join(formula(terms, derived, depth - 1, monotone, positive) for _ in range(2))})"
        variable = generator.choice(["?x", "?y", "?z"])
        body = formula([*terms, variable, variable], derived, depth - 1, monotone, positive)
        return f"({kind} ({variable} - {generator.choice(['object', 'big', 'big', 'none'])}) {body})"

    def effect(terms):
        literal = generator.choice(["{}", "(not {})"]).format(atom(terms, basic))
        if generator.random() < 0.3:
            return f"(when {formula(terms, derived, 1)} {literal})"
        return f"(forall (?z - big) {effect([*terms, '?z'])})" if generator.random() < 0.2 else literal

    basic, derived, terms = [("p", 1), ("q", 1), ("r", 0)], [("safe", 1), ("flag", 0)], ["?x", "?x", "k"]
    actions = [
        f"(:action a{n} :parameters (?x) :precondition {formula(terms, derived, 2)}"
        f" :effect (and {' '.join(effect(terms) for _ in range(3))}))"
        for n in range(3)
    ]
    domain = f"""(define (domain d) (:types big none) (:constants k - big)
      (:predicates (p ?x) (q ?x) (r) (fixed ?x ?y) (safe ?x) (flag))
      (:derived (safe ?x) {formula(terms, [], 3, [("safe", 1)] * 4)}) (:derived (flag) {formula(["k"], derived[:1], 2)})
      {" ".join(actions)})"""
    init = " ".join(atom(["k", "m", "n"], [*basic, ("fixed", 2)]) for _ in range(5))
    goal = formula(["k", "m", "n"], derived, 3)
    return read_pddl(domain, f"(define (problem p) (:domain d) (:objects m - big n) (:init {init}) (:goal {goal}))")


@pytest.mark.parametrize("seed", range(25))
def test_random_domains_are_grounded_and_searched_rightly(seed):
    pddl = random_pddl(random.Random(seed))
    solvable = assert_same_states(pddl, most=20)
    plan = LogicalPlanner(translate(pddl), Run(), ["downward", "pyperplan"][seed % 3 == 0], seed % 2 == 0).next_plan()
    assert solvable in (None, plan is not None)
    assert plan is None or pddl.replay(plan.actions) == plan


def test_many_disjunctions_do_not_multiply_out():
    blocks = [f"b{number}" for number in range(12)]
    either_place = " ".join(f"(or (on {block} spot) (on {block} table) (holding arm {block}))" for block in blocks)
    pddl = tabletop("arm", " ".join(blocks), f"(on b0 b1) {either_place.partition(')) ')[2]}")
    assert len(LogicalPlanner(translate(pddl), Run(timeout=30)).next_plan().actions) == 2


def test_operators_and_atoms_cover_what_no_goal_mentions_and_nothing_impossible():
    task = translate(tabletop("arm", "a b", "(on a spot)"))
    resting = {("free", "arm"), ("on", "b", "table"), ("clear", "b")}
    assert Operator(("pick", "arm", "b", "table"), resting, {("holding", "arm", "b")}, resting) in task.operators
    assert ("on", "b", "a") in task.atoms
    assert ("on", "a", "a") not in task.atoms
    assert ("door", "hall", "study") in translate(rich()).atoms


def test_a_goal_that_logic_cannot_reach_is_named():
    assert translate(tabletop("arm", "a b", "(on a spot)")).unreachable_goal() is None
    covered = read_pddl(TABLETOP, tabletop_problem("arm", "a b", "(on a spot) (on b spot)").replace("(clear b)", ""))
    assert translate(covered).unreachable_goal() == Fact(("on", "b", "spot"))
    twice = translate(tabletop("arm", "a b", "(clear b) (on a spot) (on a table)"))
    assert twice.contradictory_goals() == (Fact(("on", "a", "spot")), Fact(("on", "a", "table")))
    circular = translate(tabletop("arm", "a b", "(on a b) (on b a)"))
    assert circular.contradictory_goals() == (Fact(("on", "a", "b")), Fact(("on", "b", "a")))
    for task in (translate(covered), twice, circular):
        planner = LogicalPlanner(task, Run())
        assert planner.next_plan() is None
        assert planner.blocking_patterns() == []


def test_a_task_is_translated_once_and_travels_with_its_pddl():
    pddl = rich()
    with pytest.raises(OutOfTime):
        translate(pddl, Run(timeout=0))
    task = translate(pddl, Run())
    assert translate(pddl, Run(timeout=0)) is task
    assert translate(pickle.loads(pickle.dumps(pddl)), Run(timeout=0)).operators == task.operators


def test_too_many_ground_actions_are_refused():
    domain = "(define (domain d) (:predicates (p))\n(:action wide :parameters (?a ?b ?c ?d) :effect (p)))"
    objects = " ".join(f"o{number}" for number in range(40))
    with pytest.raises(InputError, match=r"<domain>:2: .* limit of 100,000 actions.*'wide' have 2,560,000"):
        translate(read_pddl(domain, f"(define (problem p) (:objects {objects}) (:goal (p)))"))
