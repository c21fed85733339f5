"""The program on cells of boxes, without robots. Long strides keep the printed model small enough to solve."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from gnpp.base.run import Run
from gnpp.engines.milp import VARIANTS
from gnpp.engines.milp.cell import Box, Delivery, Hand, Precedence, WorkCell
from gnpp.engines.milp.schedules import all_schedules, count_schedules, is_circular
from gnpp.engines.milp.search import Search
from gnpp.geometry.poses import UP

CUBE = np.full(3, 0.025)
ROOM = Box(np.array([0, 0, 0.2]), np.array([0.45, 0.25, 0.125]))
WALL = Box(np.array([0, 0, 0.06]), np.array([0.025, 0.1, 0.06]))


def cell_of(moves, starts=((0, 0),), obstacles=(WALL,), hand=CUBE, stride=(0.3, 0.2, 0.15), height=0.2):
    hands = tuple(Hand(np.array([*start, height]), np.array(hand), ROOM) for start in starts)
    everyone = tuple(range(len(hands)))
    deliveries = tuple(Delivery(*(np.array([*site, 0.025]) for site in move), CUBE, everyone) for move in moves)
    return WorkCell(hands, deliveries, tuple(obstacles), np.array(stride), 0.02)


def random_moves(seed, count):
    """Across the wall, between places on a grid that is tight enough for the cubes to be in each other's way."""
    rng = np.random.default_rng(seed)
    grid = np.array(list(itertools.product((0.1, 0.17, 0.24), (-0.07, 0, 0.07))))
    sides = rng.permutation(grid)[:count], rng.permutation(grid)[:count] * [-1, 1]
    return [rng.permutation(move) for move in zip(*sides)]


def solved(cell, variant="baseline", tightened=True, horizon=None):
    search = Search(cell, variant, tightened, Run(), horizon)
    search.improve()
    assert search.proved
    if search.best:
        assert_valid(cell, search.best)
        assert search.bound == search.best.steps
    return search.best


def order_of(timeline):
    return [event for _, _, event in timeline.events]


def assert_valid(cell, timeline):
    """Replay the plan, and look for overlaps all along each step."""
    paths, when = timeline.paths, {event: (step, hand) for step, hand, event in timeline.events}
    assert sorted(order_of(timeline)) == list(range(2 * len(cell.deliveries)))
    assert np.allclose(paths[:, 0], [hand.start for hand in cell.hands])
    assert (np.abs(np.diff(paths, axis=1)) <= cell.stride + 1e-5).all()
    movers = [(path, hand.half) for path, hand in zip(paths, cell.hands)]
    for j, delivery in enumerate(cell.deliveries):
        (pick, i), (place, placer) = when[2 * j], when[2 * j + 1]
        assert i == placer and i in delivery.hands and pick < place
        assert [row for row in timeline.events if row[1] == i and pick < row[0] < place] == []
        load = paths[i] - UP * (cell.hands[i].half + delivery.half)
        assert np.allclose(load[[pick, place]] - UP * cell.margin, [delivery.start, delivery.goal], atol=1e-4)
        load[: pick + 1], load[place:] = delivery.start, delivery.goal
        movers.append((load, delivery.half))
    still = [(np.tile(box.center, (paths.shape[1], 1)), box.half) for box in cell.obstacles]
    for (first, a), (second, b) in [*itertools.combinations(movers, 2), *itertools.product(movers, still)]:
        apart = np.linspace((first - second)[:-1], (first - second)[1:], 41)
        assert (np.abs(apart) - a - b).max(-1).min() > -1e-4


def crowded(moves, hand, lift):
    """The cubes stand close together, and the hand rises too slowly to take its load over one at once."""
    return cell_of(moves, obstacles=(), hand=hand, stride=(0.15, 0.1, lift), height=0.11)


WIDE_HAND = (0.07, 0.04, 0.025)
TWO_HANDS = ((-0.2, 0.15), (0.2, -0.15))
CELLS = {
    "one delivery": cell_of(random_moves(0, 1), stride=(0.15, 0.1, 0.1)),
    "a wide hand": cell_of(random_moves(2, 2), hand=WIDE_HAND),
    "a goal is taken": cell_of([[(0.1, 0), (0.3, 0)], [(0.3, 0.02), (0.2, 0.15)]], obstacles=()),
    "a detour": crowded([[(0, 0), (-0.06, -0.06)], [(0.06, 0.06), (-0.12, 0)]], (0.025, 0.05, 0.025), 0.025),
    "a penalty": crowded([[(-0.06, -0.06), (0.06, 0)], [(0, -0.06), (0, 0.06)]], CUBE, 0.025),
    "two hands": cell_of([[(-0.1, 0), (0.05, 0.1)], [(0.1, 0), (-0.05, -0.1)]], TWO_HANDS, obstacles=()),
}


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("name", CELLS)
def test_tightening_never_changes_the_least_completion_time(name, variant):
    tight = solved(CELLS[name], variant)
    assert solved(CELLS[name], variant, tightened=False, horizon=tight.steps + 1).steps == tight.steps


@pytest.mark.parametrize("seed", range(4))
def test_far_apart_and_in_free_space_the_best_order_is_that_of_brute_force(seed):
    places = np.array(list(itertools.product((-0.39, -0.13, 0.13, 0.39), (-0.2, 0.2))))
    cell = cell_of(np.random.default_rng(seed).permutation(places)[:6].reshape(3, 2, 2), obstacles=(), stride=[0.1] * 3)
    times = []
    for order in itertools.permutations(cell.deliveries):
        stops = [cell.hands[0].start, *(site + 0.07 * UP for job in order for site in (job.start, job.goal))]
        times.append(np.ceil(np.abs(np.diff(stops, axis=0)).max(1) / 0.1 - 1e-9).sum())
    assert solved(cell).steps == min(times)


def test_a_wall_costs_time():
    free = cell_of([[(0.1, 0), (-0.1, 0)]], obstacles=(), stride=(0.1, 0.05, 0.05))
    # The load gains the margin for nothing; then it takes two steps up, one across and two down.
    assert [solved(cell).steps for cell in (free, replace(free, obstacles=(WALL,)))] == [3 + 2, 3 + 5]


def test_each_restriction_can_cost_time():
    baseline, hard, soft = (solved(CELLS["a detour"], variant).steps for variant in VARIANTS)
    assert baseline < hard < soft


@pytest.mark.parametrize("tightened", [True, False])
def test_sharing_a_face_can_leave_no_plan(tightened):
    cell = crowded([[(0.06, -0.06), (0, 0)], [(-0.12, 0.06), (0, -0.06)]], (0.025, 0.05, 0.025), 0.015)
    assert solved(cell, "baseline", tightened, horizon=8) and not solved(cell, "hard", tightened, horizon=8)


def test_a_penalty_that_was_not_foreseen_is_still_minimised(monkeypatch):
    foreseen = solved(CELLS["a penalty"], "soft", horizon=8)
    monkeypatch.setattr("gnpp.engines.milp.schedules._penalised_instants", lambda *_: 0)
    assert solved(CELLS["a penalty"], "soft", horizon=8).steps == foreseen.steps


@pytest.mark.parametrize(("count", "starts"), [(3, ((0, 0),)), (2, TWO_HANDS)])
def test_one_program_for_each_schedule_finds_the_same_time(count, starts, monkeypatch):
    cell = cell_of(random_moves(5, count), starts)
    together = solved(cell)
    monkeypatch.setattr("gnpp.engines.milp.search.SMALL_CELL", 0)
    assert solved(cell).steps == together.steps


def test_two_hands_work_at_once_unless_only_one_may():
    cell = cell_of([[(-0.3, 0), (-0.1, 0)], [(0.3, 0), (0.1, 0)]], TWO_HANDS, obstacles=())
    alone = replace(cell, deliveries=tuple(replace(delivery, hands=(0,)) for delivery in cell.deliveries))
    assert solved(cell).steps == 3 < solved(alone).steps
    assert [count_schedules(one) for one in (cell, alone)] == [len(list(all_schedules(one))) for one in (cell, alone)]


@pytest.mark.parametrize("tightened", [True, False])
def test_precedences_and_forbidden_openings_turn_the_order_round(tightened):
    cell = cell_of([[(0, 0.1), (0.2, 0.1)], [(0.4, 0), (0.4, -0.2)]], obstacles=())
    assert order_of(solved(cell)) == [0, 1, 2, 3]
    for change in ({"precedences": (Precedence(0, 0, 2, 0),)}, {"forbidden": (((0, 0), (0, 1)),)}):
        assert order_of(solved(replace(cell, **change), tightened=tightened, horizon=10)) == [2, 3, 0, 1]


def test_one_hand_cannot_swap_but_two_can():
    swap = [[(0.1, 0), (0.3, 0)], [(0.3, 0), (0.1, 0)]]
    assert is_circular(cell_of(swap)) and solved(cell_of(swap)) is None
    assert solved(cell_of(swap, TWO_HANDS, obstacles=())) is not None


def test_what_cannot_be_done_is_refuted():
    cell = cell_of([[(0.1, 0), (-0.1, 0)]])
    assert solved(cell, horizon=solved(cell).steps - 1) is None
    assert solved(replace(cell, obstacles=(Box(np.zeros(3), np.array([0.02, 1, 1])),))) is None


@pytest.mark.parametrize("name", CELLS)
def test_the_plan_to_fall_back_on_is_valid(name):
    assert_valid(CELLS[name], Search(CELLS[name], "baseline", True, Run()).greedy())


def test_a_search_goes_on_where_it_was_stopped():
    search = Search(CELLS["a wide hand"], "soft", True, Run())
    search.improve(0)
    assert not search.proved
    early_bound = search.bound
    search.improve()
    assert search.proved and 0 < early_bound <= search.best.steps == solved(search.cell, "soft").steps
