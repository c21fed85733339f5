"""The engine from files to checked motions."""

import numpy as np
import pytest
from scripted import CUBE, UR5E, table_scene, tabletop

import gnpp
from gnpp.base.bundled import bundled
from gnpp.checking.motion import first_fault
from gnpp.scene.editing import Scene


def solve(problem, **options):
    return gnpp.solve(problem, "differentiable", **{"timeout": 600, "starts": 40} | options)


def actions(problem, **options):
    """Those of a solution that passes the check."""
    solution = solve(problem, **options)
    assert solution.status == "solved", solution.explanation
    assert solution.engine == "differentiable"
    assert first_fault(problem, solution) is None
    return [step.action for step in solution.plan]


def load(name):
    return gnpp.load(*bundled(name).files)


@pytest.mark.parametrize("arms", [1, 3])
def test_a_block_is_handed_down_the_line(arms):
    handovers = [f"(handover arm{arm} arm{arm + 1} a)" for arm in range(1, arms)]
    assert actions(load(f"relay_{arms}")) == ["(pick arm1 a table)", *handovers, f"(place arm{arms} a finish)"]


def test_the_wall_forces_the_handover():
    domain, problem, scene = bundled("wall_handover").files
    walled = actions(gnpp.load(domain, problem, scene))
    assert "(handover arm rover a)" in walled
    assert "(start-move rover)" in walled
    alone = Scene.load(scene).move("arm", [-0.6, 3, 0])
    assert solve(gnpp.load(domain, problem, alone), starts=3).status == "timeout"
    assert "(pick rover a table)" in actions(gnpp.load(domain, problem, alone.remove("wall")))


def test_three_blocks_cross_between_four_arms():
    plan = actions(load("four_arms"))
    assert sum(action.startswith("(place") and action.endswith("-finish)") for action in plan) == 3


@pytest.mark.parametrize("name", ["turn_over", "regrasp"])
def test_turning_a_block_over_takes_a_second_grasp(name):
    assert sum(action.startswith(("(pick", "(handover")) for action in actions(load(name))) >= 2


def test_a_stack_is_built_from_below():
    verbs = [action[1:].split()[0] for action in actions(load("peer_stack3"))]
    assert [verb for verb in verbs if verb != "pick"] == ["place", "stack", "stack"]


def test_another_arm_and_gripper():
    assert actions(tabletop(table_scene(**UR5E))) == ["(pick arm a table)", "(place arm a spot)"]


def test_a_body_may_start_in_a_hand():
    scene = table_scene().remove("a").add_movable("a", box=CUBE, held_by="arm")
    assert actions(tabletop(scene, init="(holding arm a)")) == ["(place arm a spot)"]


def test_a_body_that_lies_in_its_goal_is_picked_up_because_the_domain_wants_it():
    assert actions(tabletop(table_scene().move("a", [0.5, 0.2, 0.025]))) == ["(pick arm a table)", "(place arm a spot)"]


def test_a_goal_that_holds_needs_no_action():
    assert actions(tabletop(table_scene(), goal="(on a table)")) == []


@pytest.mark.parametrize("rate", [1.0, 0.5, 0.25])
def test_the_weights_are_reported_and_keep_their_rate(rate):
    weights = solve(load("peer_handover"), rate=rate).details["weights"]
    table = np.array(list(weights["series"].values()))
    assert table.shape[1] == len(weights["time"])
    assert {"left holds a", "right holds a"} < weights["series"].keys()
    np.testing.assert_allclose(table.sum(0), 1, atol=0.05)
    assert rate / 2 < np.abs(np.diff(table)).max() <= rate + 0.01


def test_a_seed_decides_everything():
    first, second = (solve(load("lab_1"), seed=3, segments=9) for _ in range(2))
    assert first.stats["segments"] == 9
    assert first.details == second.details
    np.testing.assert_array_equal(first.robots["left"].positions, second.robots["left"].positions)


def test_a_goal_under_a_lid_is_a_timeout_that_says_what_stayed_violated():
    solution = solve(tabletop(table_scene().add_fixed("lid", box=[0.4, 0.4, 0.1], position=[0.5, 0.2, 0.06])), starts=2)
    assert (solution.status, solution.stats["starts"]) == ("timeout", 2)
    assert "stayed violated: " in solution.explanation and "Approximated: " in solution.explanation
    assert solution.details["weights"]["series"]


@pytest.mark.parametrize(("name", "blamed"), [("no_grip", "crate"), ("no_reach", "spot"), ("no_room", "spot")])
def test_what_a_bound_rules_out_has_no_plan(name, blamed):
    solution = solve(load(name))
    assert solution.status == "no_plan"
    assert blamed in solution.explanation


def test_a_body_in_the_way_without_a_goal_is_refused():
    scene = table_scene().add_movable("b", box=CUBE, position=[0.5, -0.2, 0.075])
    with pytest.raises(gnpp.InputError, match="b rests on a, which must move"):
        solve(tabletop(scene, blocks="a b", init="(on a table) (on b a)"))


@pytest.mark.parametrize(
    "option", [{"segments": 2}, {"segments": 4.5}, {"rate": 0}, {"rate": "fast"}, {"starts": 0}, {"starts": True}]
)
def test_bad_options_are_named(option):
    with pytest.raises(gnpp.InputError, match=next(iter(option))):
        solve(load("single"), **option)


def test_a_problem_too_large_for_memory_is_refused():
    with pytest.raises(gnpp.InputError, match="unknowns"):
        solve(load("pairs_32"), segments=200)
