"""Presolving, least squares, IPOPT, and the solver that is built of them."""

from itertools import pairwise

import numpy as np
import pytest
from finite_differences import assert_jacobian, dense_jacobian, with_constants
from toy import (
    ToyFamily,
    between,
    factor,
    is_feasible,
    lift_graph,
    near,
    on_circle,
    random_states,
    satisfies,
    system_of,
    variable,
    within,
)

from gnpp.base.run import OutOfTime, Run
from gnpp.graph.factors import equal, ref
from gnpp.nlp import constrained
from gnpp.nlp.ipopt import Point, SparseProblem, minimise
from gnpp.nlp.least_squares import descend
from gnpp.nlp.presolve import Presolved
from gnpp.nlp.solver import HARD, Solver
from gnpp.nlp.system import row_table

SEARCHES = [descend, constrained.search]


def starts(system, count=8):
    return np.random.default_rng(0).uniform(system.lower, system.upper, (count, system.size))


def test_presolving_merges_pins_and_counts_repeats_once():
    x0, x1, x2, y = variable("x", 0), variable("x", 1), variable("x", 2), variable("y", 2)
    first, link = between(x0, 0, 5), within(x2, y, 1)
    graph = [first, equal(x0, x1, ()), between(x1, 0, 5), equal(x1, x2, ()), ref(x2, np.array([3.0]), ()), link]
    presolved = Presolved(graph)
    assert presolved.variables == [y] and presolved.pinned == {x0: 3} and not presolved.contradictions
    assert presolved.reads == {first: (x0,), graph[4]: (x0,), link: (x0, y)}
    assert presolved.spread({x0: 3, y: 4}) == {x0: 3, x1: 3, x2: 3, y: 4}


@pytest.mark.parametrize(("first", "second", "feasible"), [(1, 1, True), (1, 2, False), (11, 11, False)])
def test_pins_must_agree_with_each_other_and_with_the_bounds(first, second, feasible):
    x0, x1 = variable("x", 0), variable("x", 1)
    graph = [ref(x0, np.array([first], float), ()), equal(x0, x1, ()), ref(x1, np.array([second], float), ())]
    assert Solver(ToyFamily(), Run()).solve(Presolved(graph)).feasible == feasible


def test_a_factor_between_pinned_variables_is_still_tested():
    x = variable("x")
    pin, outside = ref(x, np.array([3.0]), ()), between(x, 0, 1)
    verdict = Solver(ToyFamily(), Run()).solve(Presolved([pin, outside]))
    assert not verdict.feasible and verdict.misses == {outside: pytest.approx(2)}


def test_stages_hold_everything_once_and_no_factor_before_its_variables():
    rng = np.random.default_rng(0)
    for _ in range(50):
        presolved, variables, factors = Presolved(lift_graph(random_states(rng, 6))), [], []
        for new, ready in presolved.stages():
            variables, factors = variables + new, factors + ready
            assert all(set(presolved.reads[factor]) <= set(variables) for factor in ready)
        assert sorted(map(id, variables)) == sorted(map(id, presolved.variables))
        assert sorted(map(id, factors)) == sorted(map(id, presolved.reads))


@pytest.fixture
def mixed_system():
    """Rows of every kind, a constant, a merged variable and a preferred value."""
    point, x0, x1, y = variable("p", size=2, preferred=np.ones(2)), variable("x"), variable("x", 1), variable("y", 1)

    def curved(v):
        values = np.array([v[0] * v[3], np.sin(v[1]) + v[2] ** 2, v[0] - v[2], -5 - v[3]])
        return values, np.array([[v[3], 0, 0, v[0]], [0, np.cos(v[1]), 2 * v[2], 0], [1, 0, -1, 0], [0, 0, 0, -1]])

    graph = [on_circle(point, (1, 2), 1), near(point, (0, 3)), equal(x0, x1, ()), ref(y, np.array([2.0]), ())]
    graph += [between(x0, 0, 0.2), factor(["curved"], [point, x1, y], row_table(1, 3, slack=0.5), curved)]
    system = system_of(graph)
    return system, np.array([0.3, 0.7, 0.4, *system.x[system.size :]])


def test_a_system_places_its_jacobian_blocks(mixed_system):
    system, x = mixed_system

    def residuals(free):
        return system.evaluate(with_constants(system, x, free)).residuals

    assert_jacobian(residuals, dense_jacobian(system, x), x[: system.size])


@pytest.mark.parametrize("of_cost", [False, True])
def test_gauss_newton_models(mixed_system, of_cost):
    system, x = mixed_system
    at, errors_of = system.evaluate(x[None]), system.cost_residuals if of_cost else system.violations
    model = system.cost_model(x[None], at) if of_cost else system.violation_model(at.jacobians, errors_of(at.residuals))

    def errors(free):
        return errors_of(system.evaluate(with_constants(system, x, free)).residuals)

    def total(free):
        xs = with_constants(system, x, free)
        return system.cost(xs, system.evaluate(xs).residuals) if of_cost else np.square(errors(free)).sum(1) / 2

    free, shifts = x[: system.size], 1e-6 * np.eye(system.size)
    assert_jacobian(lambda rows: total(rows)[:, None], model[1], free)
    slopes = (errors(free + shifts) - errors(free - shifts)) / 2e-6
    np.testing.assert_allclose(model[0][0], slopes @ slopes.T + of_cost * np.diag(system.pull), atol=1e-6)


@pytest.mark.parametrize("search", SEARCHES)
def test_two_circles_meet(search):
    point = variable("p", size=2)
    system = system_of([on_circle(point, (0, 0), 5), on_circle(point, (6, 0), 5)])
    attempt = search(system, starts(system), Run())
    assert attempt.feasible.any()
    assert np.abs(attempt.xs[attempt.feasible]) == pytest.approx(np.tile([3, 4], (attempt.feasible.sum(), 1)), abs=1e-3)


@pytest.mark.parametrize("search", SEARCHES)
def test_bounds_are_kept_even_where_that_leaves_no_solution(search):
    system = system_of([on_circle(variable("p", size=2, bound=1), (0, 0), 2)])
    attempt = search(system, 5 * starts(system, 3), Run())
    assert not attempt.feasible.any() and np.abs(attempt.xs).max() <= 1 + 1e-6


def test_least_squares_ends_at_the_least_violation():
    x = variable("x")
    system = system_of([between(x, 0, 1), between(x, 3, 4)])
    attempt = descend(system, starts(system), Run(), patience=8)
    assert not attempt.feasible.any() and attempt.xs == pytest.approx(2, abs=1e-2)


@pytest.mark.parametrize("search", SEARCHES)
def test_what_is_not_a_number_is_not_feasible(search):
    def root(v):
        return (np.sqrt(v) - 2, 0.5 / np.sqrt(v)[None]) if v[0] > 0 else (np.full(1, np.nan), np.full((1, 1), np.nan))

    system = system_of([factor(["root"], [variable("x")], row_table(at_most=1), root)])
    attempt = search(system, np.array([[-1.0], [9.0]]), Run())
    assert attempt.feasible.tolist() == [False, True] and 0 < attempt.xs[1, 0] <= 4.001


@pytest.mark.parametrize("search", SEARCHES)
def test_a_passed_deadline_ends_the_search(search):
    system = system_of([on_circle(variable("p", size=2), (0, 0), 5)])
    with pytest.raises(OutOfTime):
        search(system, starts(system), Run(timeout=0))


def test_ipopt_finds_the_known_optimum_of_hock_schittkowski_71(capfd, tmp_path, monkeypatch):
    def evaluate(x):
        a, b, c, d = x
        gradient = np.array([d * (2 * a + b + c), a * d, a * d + 1, a * (a + b + c)])
        return Point(a * d * (a + b + c) + c, gradient, np.array([x.prod(), x @ x]), np.r_[x.prod() / x, 2 * x])

    monkeypatch.chdir(tmp_path)
    (tmp_path / "ipopt.opt").write_text("max_iter 1\n")  # Another program's settings must have no say.
    limits = np.array([25, 40]), np.array([np.inf, 40])
    problem = SparseProblem(evaluate, (np.ones(4), np.full(4, 5)), limits, np.nonzero(np.ones((2, 4))))
    optimum = minimise(problem, np.array([1, 5, 5, 1]), Run())
    assert optimum.converged and optimum.cost == pytest.approx(17.0140173)
    assert optimum.x == pytest.approx([1, 4.743, 3.82115, 1.379408], abs=1e-4)
    assert capfd.readouterr() == ("", "")


def test_polishing_lowers_the_cost_and_stays_feasible():
    point = variable("p", size=2)
    graph = Presolved([on_circle(point, (0, 0), 1), near(point, (0.66, 0.88))])
    assert Solver(ToyFamily(), Run()).polish(graph, {point: np.array([1.0, 0])})[point] == pytest.approx(
        [0.6, 0.8], abs=0.02
    )


@pytest.mark.parametrize(("screening", "count"), [(True, 80), (False, 12)])
def test_the_solver_agrees_with_linear_programming(screening, count):
    rng, run, verdicts = np.random.default_rng(1), Run(), []
    solver = Solver(ToyFamily(), run, screening)
    for _ in range(count):
        presolved = Presolved(graph := lift_graph(random_states(rng, 5)))
        verdict = solver.solve(presolved)
        assert verdict.feasible == is_feasible(graph)
        assert satisfies(presolved.spread(verdict.values), graph) if verdict.feasible else verdict.misses
        verdicts.append(verdict.feasible)
    assert set(verdicts) == {True, False}
    assert bool(run.counts["ipopt_solves"]) != screening


@pytest.mark.parametrize("length", [3, 6, 12])
def test_a_late_constraint_moves_a_chain_of_earlier_choices(length):
    xs = [variable("x", time) for time in range(length)]
    graph = [between(xs[0], -10, -9), *(within(x, y, 1) for x, y in pairwise(xs))]
    graph.append(between(xs[-1], length - 10.25, 10))
    presolved = Presolved(graph)
    verdict = Solver(ToyFamily(), Run()).solve(presolved, HARD)
    assert verdict.feasible and satisfies(presolved.spread(verdict.values), graph)


def test_the_seed_alone_decides_the_solution():
    point = variable("p", size=2)
    graph = Presolved([on_circle(point, (0, 0), 5)])
    first, again, other = (Solver(ToyFamily(), Run(seed)).solve(graph).values[point].tolist() for seed in (1, 1, 2))
    assert first == again != other
