import numpy as np
import pytest
import yaml
from scipy.sparse import coo_array

from gnpp.base.files import shipped
from gnpp.base.run import Run
from gnpp.stowing import stow
from gnpp.stowing.geometry import on_floor
from gnpp.stowing.insertion import Insertion, Mode, Pull, Values
from gnpp.stowing.mixed_integer import propose
from gnpp.stowing.nonlinear import RowProgram
from gnpp.stowing.reading import read_shelf
from gnpp.stowing.shelf import Shelf, disturbance
from gnpp.stowing.stability import find_fault

BOOKS = shipped("domains") / "books"


def benchmark(size, index):
    return yaml.safe_load((BOOKS / "benchmark" / f"books_{size}.yaml").read_text().split("---")[index])


def insertion_of(shelf):
    return Insertion(shelf, shelf.books, "new")


def upright_shelf(width, books, new, height=0.3):
    """`books` holds (thickness, x)."""
    return {
        "shelf": {"width": width, "height": height},
        "friction": 0.5,
        "books": {f"b{index}": {"size": [size, 0.2], "position": [x, 0.1]} for index, (size, x) in enumerate(books)},
        "insert": {"new": {"size": new}},
    }


@pytest.mark.parametrize("complementary", [False, True])
def test_derivatives_match_finite_differences(complementary):
    insertion = insertion_of(read_shelf(benchmark(4, 0)))
    choice, values = propose(insertion, Run(), range(4))
    program = RowProgram(insertion, choice.slot, values)
    if complementary:
        program.free_modes(0.0)
        program.complement_contacts(0.0)
    else:
        program.fix_modes(choice.modes)
        program.relax_contacts(Pull(values, 1.0))
    problem, random = program.problem(), np.random.default_rng(0)
    low, high = problem.bounds
    at, shape = random.uniform(-1, 1, len(low)), (len(problem.constraint_bounds[0]), len(low))
    multipliers = random.normal(size=shape[0])

    def jacobian(point):
        return coo_array((point.jacobian, problem.jacobian_pattern), shape).toarray()

    def lagrangian_gradient(point):
        return 0.7 * point.gradient + multipliers @ jacobian(point)

    lower = coo_array((problem.hessian(at, multipliers, 0.7), problem.hessian_pattern), (len(at),) * 2).toarray()
    assert not np.triu(lower, 1).any()
    for _ in range(5):
        step = 1e-6 * random.normal(size=len(at)) * (low < high)
        here, ahead, behind = (problem.evaluate(at + sign * step) for sign in (0, 1, -1))
        assert (ahead.cost - behind.cost) / 2 == pytest.approx(here.gradient @ step, abs=1e-10)
        assert (ahead.constraints - behind.constraints) / 2 == pytest.approx(jacobian(here) @ step, abs=1e-10)
        change = (lagrangian_gradient(ahead) - lagrangian_gradient(behind)) / 2
        assert change == pytest.approx((lower + np.tril(lower, -1).T) @ step, abs=1e-10)


@pytest.mark.parametrize("seed", range(4))
def test_an_upright_row_costs_what_brute_force_finds(seed):
    random = np.random.default_rng(seed)
    widths, gaps = random.uniform(0.03, 0.06, 3), random.uniform(0.015, 0.03, 4)
    xs = (widths + gaps[:3]).cumsum() - widths / 2
    width = widths.sum() + gaps.sum()
    least = np.inf
    for slot in range(4):
        for centre in np.arange(widths[:slot].sum() + 0.025, width - widths[slot:].sum() - 0.025, 2e-5):
            cost = 0.0
            for side, outwards in ((-1, range(slot - 1, -1, -1)), (1, range(slot, 3))):
                edge = side * centre + 0.025
                for book in outwards:
                    x = max(side * xs[book], edge + widths[book] / 2)
                    cost, edge = cost + (x - side * xs[book]) ** 2, x + widths[book] / 2
            least = min(least, cost)
    answer = stow(upright_shelf(width, zip(widths, xs), [0.05, 0.2]))
    assert 0.99 * least <= answer.cost <= 1.2 * least


@pytest.mark.parametrize(("size", "index"), [(4, 0), (4, 1), (4, 2), (6, 2), (6, 3), (8, 0), (8, 1)])
def test_admm_moves_books_less_than_standing_them_up_would(size, index):
    answer = stow(benchmark(size, index))
    stored = answer._shelf.books
    assert (answer.status, answer.engine) == ("solved", "admm")
    assert find_fault(answer._shelf, answer.books) is None
    assert [name for name in answer.books if name != "new"] == list(stored)
    stood_up = {name: on_floor(book.size, book.position[0], 0) for name, book in stored.items()}
    assert 0 < answer.cost < 0.5 * disturbance(stored, stood_up)


def test_the_integer_step_obeys_the_penalty_and_never_repeats_a_refuted_choice():
    insertion = insertion_of(read_shelf(upright_shelf(0.4, [(0.05, 0.1), (0.05, 0.3)], [0.05, 0.2])))
    choice, values = propose(insertion, Run(), [1])
    assert choice == (1, (Mode.UPRIGHT,) * 3, (False,) * 4)
    assert propose(insertion, Run(), [1], [choice]).choice != choice
    pull = Pull(Values(values.x, values.angle, np.array([0.0, 0.0, 1.0, 0.0])), 10.0)
    pulled = propose(insertion, Run(), [1], pull=pull)
    assert pulled.choice.touching == (False, False, True, False)
    assert pulled.values.x[2] - pulled.values.x[1] == pytest.approx(0.05)


def test_the_nonlinear_step_asks_for_a_contact_that_the_integer_step_left_open():
    size = (0.03, 0.2)
    shelf = Shelf(0.5, 0.3, 0.5, {"a": on_floor(size, 0.065, 0.5)}, {"new": (0.05, 0.2)})
    values = Values(np.array([0.065, 0.4]), np.array([0.5, 0.0]), np.zeros(3))
    program = RowProgram(insertion_of(shelf), 1, values)
    program.fix_modes([Mode.LEANING_LEFT, Mode.UPRIGHT])
    program.relax_contacts(Pull(values, 0.1))
    result = program.solve(Run())
    assert result.converged
    assert result.values.contact[0] > 0.3 > 0.1 > result.values.contact[1:].max()


def test_admm_iterates_when_the_first_contacts_cannot_hold():
    answer = stow(benchmark(6, 3) | {"friction": 0})
    assert answer.status == "solved"
    assert answer.stats["iterations"] > 1
    assert find_fault(answer._shelf, answer.books) is None
    assert "do not stand as they are given" in answer.explanation


def test_nothing_moves_if_the_book_fits_as_it_is():
    answer = stow(benchmark(6, 1) | {"insert": {"new": {"size": [0.01, 0.1]}}})
    assert answer.cost == 0
    assert answer.books["new"].stance == "upright"


def test_a_book_fills_the_last_millimetre():
    answer = stow(upright_shelf(0.15, [(0.05, 0.03), (0.05, 0.11)], [0.05, 0.2]))
    assert [book.position[0] for book in answer.books.values()] == pytest.approx([0.025, 0.075, 0.125], abs=1e-5)


def test_a_book_too_long_to_stand_or_lie_leans():
    assert stow(upright_shelf(0.33, [], [0.02, 0.36])).books["new"].tilted


def test_the_baseline_is_checked_and_never_hands_over():
    answers = [stow(benchmark(6, index), engine="mpcc") for index in range(6)]
    assert {answer.status for answer in answers} <= {"solved", "timeout"}
    assert any(answer.status == "solved" for answer in answers)
    for answer in answers:
        assert (answer.engine, answer.stats["nlps"], answer.stats.get("mips")) == ("mpcc", 1, None)
        assert find_fault(answer._shelf, answer.books) is None


def test_poses_that_fail_the_check_are_not_an_answer(monkeypatch):
    solve = RowProgram.solve

    def crowded(*arguments):
        result = solve(*arguments)
        return result._replace(values=result.values._replace(x=0.9 * result.values.x))

    monkeypatch.setattr(RowProgram, "solve", crowded)
    monkeypatch.setattr("gnpp.stowing.admm._ITERATIONS", 2)
    answer = stow(upright_shelf(0.1, [(0.05, 0.04)], [0.05, 0.2]))
    assert (answer.status, answer.books) == ("timeout", {})
    assert "Gave up on new" in answer.explanation


def test_several_books_go_in_one_after_another():
    answer = stow(BOOKS / "three_more.yaml")
    assert list(answer.steps) == ["poems", "cookbook", "manual"]
    assert [len(books) for books in answer.steps.values()] == [4, 5, 6]
    assert not any(find_fault(answer._shelf, books) for books in answer.steps.values())


def test_the_same_seed_gives_the_same_answer():
    assert stow(benchmark(4, 3), seed=7).books == stow(benchmark(4, 3), seed=7).books
