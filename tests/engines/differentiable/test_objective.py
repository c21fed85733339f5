"""The splines, the smooth function and its minimiser."""

import numpy as np
import pytest
from finite_differences import assert_jacobian
from scipy.interpolate import CubicHermiteSpline
from scipy.linalg import block_diag

import gnpp
from gnpp.base.bundled import bundled
from gnpp.base.run import Run
from gnpp.engines.differentiable import hermite
from gnpp.engines.differentiable.actors import Actors
from gnpp.engines.differentiable.newton import solve_blocks
from gnpp.engines.differentiable.objective import Objective, Penalties
from gnpp.engines.differentiable.optimisation import optimise, shortened
from gnpp.engines.differentiable.schedule import Schedule
from gnpp.engines.differentiable.starts import draw_start
from gnpp.engines.transfers import Transfers


def objective_of(name, rate=1.0):
    transfers = Transfers(gnpp.load(*bundled(name).files), Run())
    return Objective(Actors(transfers, transfers.deliveries("differentiable", stacking=True)), rate)


def parents(schedule):
    return [switch.after.parent for switch in schedule.switches]


def test_the_splines_and_their_energies_are_scipys():
    positions, velocities = np.random.default_rng(0).normal(size=(2, 4, 3))
    spline = CubicHermiteSpline(range(4), positions, velocities)
    np.testing.assert_allclose(hermite.sampled(positions, velocities, 5), spline(np.linspace(0, 3, 16)), atol=1e-12)
    coefficients, times = hermite.coefficients(positions, velocities), (np.arange(30000) + 0.5) / 10000
    for derivative in (1, 2):
        energy = (coefficients * (hermite.energy(derivative) @ coefficients)).sum()
        assert energy == pytest.approx(np.square(spline(times, derivative)).sum() / 10000, rel=1e-6)


def test_block_cholesky_solves_the_dense_system():
    rng = np.random.default_rng(1)
    roots, beside, right = rng.normal(size=(5, 4, 4)), rng.normal(size=(4, 4, 4)), rng.normal(size=(5, 4))
    diagonal = roots @ roots.mT + 8 * np.eye(4)
    above = np.zeros((20, 20))
    above[:-4, 4:] = block_diag(*beside)
    dense = block_diag(*diagonal) + above + above.T + 0.5 * np.eye(20)
    found = solve_blocks(diagonal, beside, right, 0.5)
    np.testing.assert_allclose(found.ravel(), np.linalg.solve(dense, right.ravel()))


@pytest.mark.parametrize("name", ["wall_handover", "drawer", "kuka", "peer_stack3"])
def test_the_gradient_is_that_of_the_cost(name):
    """Between them, these have each kind of tie, a mobile base, a rail, and supports that move."""
    objective, rng = objective_of(name, rate=0.1), np.random.default_rng(2)
    trajectory = draw_start(objective.actors, 4, 1.0, 1, rng)
    trajectory += rng.normal(0, 0.03, trajectory.shape)
    trajectory[:, objective.weights] = rng.uniform(0.1, 0.9, trajectory[:, objective.weights].shape)
    penalties = Penalties(0.05, 1.0)
    hessians, by_segment = objective.at(trajectory, penalties).model()
    gradient = np.zeros(trajectory.shape)
    gradient[:-1] += by_segment[:, : objective.width]
    gradient[1:] += by_segment[:, objective.width :]
    directions = rng.normal(size=(25, *trajectory.shape))

    def costs(steps):
        return np.array([[objective.at(trajectory + np.tensordot(s, directions, 1), penalties).cost] for s in steps])

    assert_jacobian(costs, np.tensordot(directions, gradient)[None], np.zeros(25), step=1e-7, tolerance=1e-4)
    assert np.linalg.eigvalsh(hessians).min() > -1e-9


def test_a_start_favours_no_arm_and_the_optimisation_chooses():
    objective = objective_of("lab_1")
    start = draw_start(objective.actors, 0, 1.0, 0, np.random.default_rng(0))
    weights = start[:, objective.weights]
    assert weights.max() < 1.5 * weights.min()
    assert Schedule(objective.at(start, Penalties(0, 1))).violations
    schedule = optimise(objective, start, Run())
    assert not schedule.violations
    assert parents(schedule) == ["left", "right", "spot"]
    np.testing.assert_allclose(schedule.at.weights.sum(1), 1, atol=0.01)
    np.testing.assert_allclose(schedule.at.sides.sum(-1), 1)


def test_a_needless_stop_is_optimised_away():
    objective, rng = objective_of("single"), np.random.default_rng(0)
    schedules = (optimise(objective, draw_start(objective.actors, 0, 1.0, 5, rng), Run()) for _ in range(20))
    clumsy = next(schedule for schedule in schedules if not schedule.violations and len(schedule.switches) > 2)
    assert parents(shortened(clumsy, Run())) == ["arm", "spot"]
