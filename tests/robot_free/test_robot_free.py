"""Problems without robots."""

import itertools
import random
from dataclasses import replace

import jax.numpy as jnp
import numpy as np
import pytest
from finite_differences import assert_jacobian, dense_jacobian, with_constants

import gnpp
from gnpp.base.run import Run
from gnpp.engines.models import model_of
from gnpp.nlp.presolve import Presolved
from gnpp.nlp.system import System

WALK = """(define (domain walk) (:predicates (at ?p) (road ?p ?q))
  (:action go :parameters (?p ?q) :precondition (and (at ?p) (road ?p ?q)) :effect (and (at ?q) (not (at ?p)))))"""


def walk(roads, goal):
    places = " ".join(sorted({place for road in roads for place in road}))
    facts = " ".join(f"(road {a} {b})" for a, b in roads)
    text = f"(define (problem p) (:domain walk) (:objects {places}) (:init (at p0) {facts}) (:goal (at {goal})))"
    return gnpp.RobotFreeProblem(WALK, text)


def with_fuel(roads, goal, start, most):
    """`roads` gives the fuel that each takes, or gives back. Those that take none keep it."""
    problem = walk(roads, goal)
    problem.add_variable("fuel", 0, most, start=start)
    for (a, b), cost in roads.items():
        step = {"when": f"(at {a})", "then": f"(at {b})"}
        if cost:
            problem.constraint("fuel", "fuel'", **step)(lambda x, y, cost=cost: gnpp.Residual(x - y - cost))
        else:
            problem.keep("fuel", **step)
    return problem


def is_reachable(roads, goal, start, most):
    states = {("p0", start)}
    while True:
        more = {(b, fuel - cost) for at, fuel in states for (a, b), cost in roads.items() if a == at}
        if (more := {state for state in more if 0 <= state[1] <= most}) <= states:
            return any(at == goal for at, _ in states)
        states |= more


@pytest.mark.parametrize("seed", range(12))
def test_the_answer_agrees_with_brute_force(seed):
    rng = random.Random(seed)
    pairs = [(f"p{a}", f"p{b}") for a, b in itertools.combinations(range(6), 2) if b - a <= 2]
    case = {pair: rng.choice([-2, 0, 0, 2, 3]) for pair in pairs}, "p5", rng.choice([1, 2]), 4
    solution = gnpp.solve(problem := with_fuel(*case))
    assert solution.status == ("solved" if is_reachable(*case) else "no_plan")
    assert gnpp.check(problem, solution).valid == is_reachable(*case)


def test_a_conflict_at_the_start_does_not_forbid_the_same_step_later():
    roads = {("p0", "p2"): 3, ("p0", "p1"): -2, ("p1", "p0"): 0}
    solution = gnpp.solve(with_fuel(roads, "p2", start=1, most=4))
    assert [step.action for step in solution.plan] == ["(go p0 p1)", "(go p1 p0)", "(go p0 p2)"]
    assert solution.values["fuel"] == pytest.approx([1, 3, 3, 0], abs=1e-3)
    assert "the start of fuel" in solution.conflicts[0].explanation


@pytest.mark.parametrize(("unit", "steps"), [(1, 24), (1e4, 3), (0.01, 3)])
def test_an_early_choice_is_revised_at_any_distance_and_scale(unit, steps):
    problem = walk([(f"p{i}", f"p{i + 1}") for i in range(steps)], f"p{steps}")
    problem.add_variable("x", -100 * unit, 100 * unit)
    problem.constraint("x", "x'")(lambda x, later: gnpp.Residual(later - x - unit))
    problem.constraint("x", when=f"(at p{steps})")(lambda x: gnpp.Residual(x - 50 * unit))
    solution = gnpp.solve(problem)
    assert solution.values["x"][0] == pytest.approx((50 - steps) * unit, abs=0.01)
    assert not solution.conflicts and solution.stats["logical_plans"] == 1


def test_a_constraint_without_facts_limits_the_length_of_a_plan():
    def solve(most):
        problem = walk([("p0", "p1"), ("p1", "p2"), ("p2", "p3")], "p3")
        problem.add_variable("clock", 0, most)
        problem.constraint("clock", "clock'")(lambda now, later: gnpp.Residual(later - now - 1))
        return gnpp.solve(problem)

    assert solve(3.5).status == "solved"
    assert [len(conflict.facts) for conflict in solve(2.5).conflicts] == [4]


def tanks():
    """Each place has a tank. One that is left gets fuller than the others, which keep their levels."""
    problem = walk([("p0", "p1"), ("p1", "p2")], "p2")
    for place in ("p0", "p1", "p2"):
        problem.add_variable(f"level {place}", 0, [[2, 4], [1, 3]], start=0.5, tags=place)
    problem.keep("level ?p", when="(not (at ?p))")

    @problem.constraint("level ?p'", "level ?q", when=["(at ?p)", "(road ?p ?q) (not (= ?p ?q))"], tags="fill")
    def fuller(left, other, q):
        return gnpp.Residual(at_most=jnp.sin(other) + 0.1 * int(q[1]) - left, prefer=left)

    return problem


@pytest.mark.parametrize("engine", ["gnpp", "one-way", "mbts"])
def test_variables_per_object_with_preferences(engine, tmp_path):
    solution = gnpp.solve(problem := tanks(), engine)
    assert solution.values["level p0"][:, 0, 1] == pytest.approx([0.5, *[np.sin(0.5) + 0.1] * 2], abs=0.02)
    assert solution.values["level p2"] == pytest.approx(np.full((3, 2, 2), 0.5))
    solution.save(tmp_path / "solution.json")
    assert gnpp.check(problem, gnpp.Solution.load(tmp_path / "solution.json"))


def test_the_jacobian_with_merged_variables_and_constants():
    problem = tanks()
    problem.constraint("level p2", "level p2'", "level p0'")(lambda a, b, c: gnpp.Residual(a * b**2 @ c))
    model = model_of(problem, Run())
    graph = Presolved([f for f in model.graph(problem.pddl.replay(["(go p0 p1)", "(go p1 p2)"])) if not f.is_ref])
    values = {variable: np.random.default_rng(0).random(4) for variable in graph.variables}
    system = System(model.family, graph, list(graph.reads), graph.variables[1:], values)

    def residuals(free):
        return system.evaluate(with_constants(system, system.x, free)).residuals

    assert_jacobian(residuals, dense_jacobian(system, system.x), system.x[: system.size])


@pytest.mark.parametrize(
    ("name", "index", "value", "words"),
    [
        ("level p0", 1, 0.5, "(fuller p0 p1) is violated by 0.0794"),
        ("level p2", 2, 0.6, "keeping level p2"),
        ("level p0", 0, 0.6, "the start of level p0"),
        ("level p1", 2, np.nan, "outside its bounds"),
    ],
)
def test_the_check_finds_a_spoilt_value(name, index, value, words):
    solution = gnpp.solve(problem := tanks())
    assert "goal" in gnpp.check(problem, replace(solution, plan=solution.plan[:1])).message
    solution.values[name][index] = value
    verdict = gnpp.check(problem, solution)
    assert not verdict and words in verdict.message and verdict.sample == index


def test_a_relaxation_decides_which_conflict_is_found():
    def explanation(tag):
        problem = walk([("p0", "p1")], "p1")
        for name in ("heat", "cold"):
            problem.add_variable(name, 0, 1, tags=name)
        problem.constraint("heat", when="(at p0)")(lambda x: gnpp.Residual(x - 2))
        problem.constraint("cold", when="(at p0)")(lambda x: gnpp.Residual(x + 3))
        problem.relax(tag)
        return gnpp.solve(problem).explanation

    assert explanation("cold").splitlines()[1].endswith("by 1") and explanation("heat").splitlines()[1].endswith("by 3")


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda p: p.add_variable("level  P0", 0, 1), "already"),
        (lambda p: p.add_variable("x", 0, np.inf), "finite bounds"),
        (lambda p: p.add_variable("x", [0, 0], [1, 1, 1]), "one shape"),
        (lambda p: p.add_variable("x", 0, 1, start=2), "lower <= start <= upper"),
        (lambda p: p.keep("levl p0"), "did you mean 'level p0'"),
        (lambda p: p.keep("level ?z", when="(at ?p)"), r"\?z .* occurs neither"),
        (lambda p: p.keep("level p0", when="(att p0)"), "did you mean 'at'"),
        (lambda p: p.keep("level p0", when="(at p0 p1)"), "takes 1 arg"),
        (lambda p: p.keep("level p0", when="(or (at p0) (at p1))"), "expected atoms"),
        (lambda p: p.keep("level p0", when="(at p0"), r"in '\(at p0'"),
        (lambda p: p.relax("fil"), "did you mean 'fill'"),
        (lambda p: p.constraint(len), "must name its variables"),
        (lambda p: p.constraint("level p0")(lambda x, y: x), "cannot be called with 1 argument"),
        (lambda p: (p.constraint("level p0")(lambda x: x), gnpp.solve(p)), "must return a gnpp.Residual"),
        (lambda p: (p.constraint("level p0")(lambda x: np.sin(x)), gnpp.solve(p)), r"free.py:\d+: .*use jax.numpy"),
        (lambda p: gnpp.solve(p, "milp"), "needs a scene"),
        (lambda p: gnpp.simulate(p, gnpp.solve(p)), "needs a scene"),
    ],
)
def test_a_mistake_is_named(mistake, words):
    with pytest.raises(gnpp.InputError, match=words):
        mistake(tanks())
