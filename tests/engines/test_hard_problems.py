"""Routes, order, fit and length; and the evidence that `no_plan` needs."""

import itertools

import numpy as np
import pytest
from cells import CUBE, PATIENCE, actions, cell, errand, solved

import gnpp
from gnpp.base.bundled import bundled
from gnpp.base.run import Run
from gnpp.geometry.packing import pack
from gnpp.logic.pddl.scope import WHOLE, narrowest
from gnpp.logic.pddl.task import translate


def test_a_post_in_a_doorway_is_moved_and_that_is_explained():
    _, solution = solved("doorway_1")
    assert "post0 is moved because it blocks rover's way to table" in solution.explanation
    (conflict,) = (each for each in solution.conflicts if "way to table" in each.explanation)
    assert conflict.evidence == "suspicion" and conflict.factors[0][0] == "route rover post0"


def test_a_route_is_never_stored(tmp_path):
    solved("trapped_1", database=tmp_path / "known.db")
    heard = []
    solved("trapped_1", database=tmp_path / "known.db", progress=heard.append)
    assert any("blocks arm's way" in each.message for each in heard if each.kind == "conflict")


@pytest.mark.parametrize(("name", "most_plans", "length"), [("shuffle_6", 2, 14), ("kit_5", 1, 10), ("sort_12", 4, 36)])
def test_few_plans_are_needed(name, most_plans, length):
    _, solution = solved(name)
    assert solution.stats["logical_plans"] <= most_plans and len(solution.plan) <= length


@pytest.mark.parametrize("seed", range(12))
def test_rectangles_that_were_cut_from_a_room_are_packed_back(seed):
    rng = np.random.default_rng(seed)
    cells = [room := rng.uniform(0.1, 0.2, 2)]
    for _ in range(4):
        whole, axis, share = cells.pop(int(np.argmax(np.prod(cells, 1)))), rng.integers(2), rng.uniform(0.3, 0.7)
        cells += [whole * np.where(np.arange(2) == axis, part, 1) for part in (share, 1 - share)]
    sizes = np.array([rng.permutation(cell - 0.001) for cell in cells])
    boxes = pack(sizes, room, np.zeros((0, 4)), Run())
    assert np.sort(boxes[:, 2:]) == pytest.approx(np.sort(sizes), abs=1e-5)
    assert (np.abs(boxes[:, :2]) + boxes[:, 2:] / 2 <= room / 2 + 5e-5).all()
    for first, second in itertools.combinations(boxes, 2):
        assert (np.abs(first[:2] - second[:2]) - (first[2:] + second[2:]) / 2).max() > -5e-5
    assert pack(sizes, 0.9 * room, np.zeros((0, 4)), Run()) is None


def crowd(count, size):
    scene = cell().add_region("tray", body="table", size=size, center=[0.4, 0.35])
    for index in range(count):
        scene.add_movable(f"b{index}", box=CUBE, position=[0.45, -0.15 * index, 0.025])
    return gnpp.load(scene.configure(goal=[f"(rest b{index} tray)" for index in range(count)]))


def test_too_little_area_is_a_proof():
    answer = gnpp.solve(crowd(4, [0.16, 0.05]), timeout=PATIENCE)
    assert (
        answer.status == "no_plan" and "of its area" in answer.explanation and "Evidence: a proof" in answer.explanation
    )


def test_a_small_conflict_needs_both_solvers():
    answer = gnpp.solve(
        gnpp.load(errand().add_fixed("anvil", box=[0.2] * 3, position=[0.4, 0.35, 0.1])), timeout=PATIENCE
    )
    assert answer.status == "no_plan" and [each.evidence for each in answer.conflicts] == ["solvers"]
    assert answer.stats["ipopt_solves"] > 0 and "IPOPT" in answer.explanation


def test_a_puzzle_that_the_solver_fails_on_is_only_suspected(monkeypatch):
    monkeypatch.setattr("gnpp.conflicts.loop.ConflictLoop._retract", lambda loop, _: loop._run.give_up(""))
    answer = gnpp.solve(crowd(3, [0.145, 0.06]), timeout=PATIENCE)
    assert answer.status == "timeout" and "It is suspected that no plan exists" in answer.explanation


def haystack():
    scene = cell().add_region("spot", body="table", size=[0.07, 0.07], center=[0.4, 0.35])
    scene.add_movable("a", box=CUBE, position=[0.45, -0.3, 0.025]).add_movable(
        "squatter", box=CUBE, position=[0.4, 0.35, 0.025]
    )
    for index in range(60):
        scene.add_movable(f"far{index}", box=CUBE, position=[-1 + 0.07 * (index % 30), 1 + 0.1 * (index // 30), 0.025])
    return scene.configure(goal=["(rest a spot)"])


def test_a_body_outside_the_goal_is_brought_in_when_it_is_in_the_way():
    problem, solution = solved(haystack())
    assert len(solution.plan) == 4 and "squatter" in actions(solution)[0]
    assert all(len(task.operators) < 50 for task in problem.pddl.tasks.values())


def test_a_scope_keeps_exactly_the_actions_that_it_allows():
    pddl = gnpp.load(*bundled("restack_12").files).pddl
    scope = narrowest(pddl, pddl.objects_of("block"))
    narrow, whole = ({operator.action for operator in translate(pddl, None, each).operators} for each in (scope, WHOLE))
    assert (
        narrow == {a for a in whole if all(scope.allows(*pair) for pair in itertools.combinations(a[1:], 2))} != whole
    )
