import itertools
import math

import numpy as np
import pytest

from gnpp.base.run import Run
from gnpp.nlp.highs import Columns, minimise
from gnpp.nlp.linear import Program, total


def knapsack(seed, count=8):
    gains, weights = np.random.default_rng(seed).integers(1, 30, (2, count))
    program = Program()
    taken = [program.binary() for _ in gains]
    program.at_most(total(flag * weight for flag, weight in zip(taken, weights)), 50)
    program.at_most(taken[0] + taken[1], 0, when=taken[2])
    program.cost = 7 - total(flag * gain for flag, gain in zip(taken, gains)) + 9 * program.both(taken[3], taken[4])
    return program, gains, weights


@pytest.mark.parametrize("seed", range(5))
def test_the_optimum_is_that_of_brute_force(seed):
    program, gains, weights = knapsack(seed)
    allowed = [x for x in itertools.product((0, 1), repeat=8) if weights @ x <= 50 and not (x[2] and x[0] + x[1])]
    best = min(7 - gains @ x + 9 * x[3] * x[4] for x in allowed)
    values, proved, bound = program.solve(Run())
    assert proved
    assert [program.cost.at(values), bound] == pytest.approx([best, best], abs=0.02)


def test_a_program_without_a_solution_is_refuted():
    program = Program()
    flags = [program.binary() for _ in range(3)]
    program.equal(2 * total(flags), 3)
    assert program.solve(Run()) == (None, True, math.inf)


def test_a_passed_deadline_proves_nothing():
    assert not knapsack(0, count=60)[0].solve(Run(timeout=0)).proved


def test_arrays_without_integers():
    columns, rows = Columns([1, 2], [0, 0], [1, 5], [0, 0]), [([0, 1], [1, 1], 2.5, math.inf)]
    values, proved, bound = minimise(columns, rows, Run(), offset=1)
    assert proved and [*values, bound] == pytest.approx([1, 1.5, 5])
    with pytest.raises(ValueError, match="mip_gap"):
        minimise(columns, rows, Run(), settings={"mip_gap": 0.1})
