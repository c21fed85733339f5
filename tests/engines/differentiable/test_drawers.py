"""Bodies on a rail, in this engine and in the default one."""

import numpy as np
import pytest

import gnpp
from gnpp.base.bundled import bundled
from gnpp.checking.motion import first_fault
from gnpp.execution.simulation import simulate
from gnpp.scene.editing import Scene

DOMAIN, PROBLEM, SCENE = bundled("drawer").files
FETCH = ["(pick arm a inside)", "(place arm a spot)"]
WITH_STOPS = (
    DOMAIN.read_text()
    .replace("block drawer)", "block drawer stop)")
    .replace("(free ?r - robot))", "(free ?r - robot) (at ?d - drawer ?s - stop))")
    .replace("(?r - robot ?d - drawer)", "(?r - robot ?d - drawer ?s - stop)")
    .replace(":precondition (free ?r)", ":precondition (and (free ?r) (at ?d ?s))")
    .replace("(and (pulling ?r ?d)", "(and (pulling ?r ?d) (not (at ?d ?s))")
    .replace("(not (pulling ?r ?d))", "(not (pulling ?r ?d)) (at ?d ?s)")
)


def with_stops(opened=(0.45, 0.25, 0.205), goal="(on a spot) (at drawer shut)"):
    problem = f"""(define (problem stops) (:domain cabinet)
      (:objects arm - robot inside spot - surface drawer - drawer a - block shut open - stop)
      (:init (free arm) (on a inside) (at drawer shut)) (:goal (and {goal})))"""
    scene = Scene.load(SCENE).bind("(at ?d ?s)", "(rest ?d ?s)").add_target("shut", position=[0.45, 0.49, 0.205])
    return gnpp.load(WITH_STOPS, problem, scene.add_target("open", position=opened))


def solved(problem, engine):
    solution = gnpp.solve(problem, engine, timeout=600)
    assert solution.status == "solved", solution.explanation
    assert first_fault(problem, solution) is None
    return solution


def test_the_drawer_is_pulled_open_first_and_the_motion_works_under_physics():
    problem = gnpp.load(DOMAIN, PROBLEM, SCENE)
    solution = solved(problem, "differentiable")
    assert [step.action for step in solution.plan] == ["(grip arm drawer)", "(release arm drawer)", *FETCH]
    shift = solution.objects["drawer"][:, :3] - solution.objects["drawer"][0, :3]
    assert shift[-1, 1] < -0.12
    assert np.abs(shift[:, [0, 2]]).max() < 2e-4
    outcome = simulate(problem, solution)
    assert outcome.reached
    assert not outcome.lapses


def test_a_drawer_that_is_not_in_the_way_stays_shut():
    problem = gnpp.load(DOMAIN, PROBLEM, Scene.load(SCENE).remove("lid"))
    assert [step.action for step in solved(problem, "differentiable").plan] == FETCH


def test_what_else_lies_in_the_drawer_goes_along():
    text = (
        PROBLEM.read_text().replace("a - block", "a b - block").replace("(on a inside)", "(on a inside) (on b inside)")
    )
    scene = Scene.load(SCENE).add_movable("b", box=[0.04, 0.04, 0.04], position=[0.55, 0.58, 0.235])
    poses = solved(gnpp.load(DOMAIN, text, scene), "differentiable").objects
    np.testing.assert_allclose(*(poses[name][-1, :3] - poses[name][0, :3] for name in ("b", "drawer")), atol=1e-6)
    assert poses["b"][-1, 1] < 0.5


@pytest.mark.parametrize("engine", ["differentiable", "gnpp"])
def test_a_drawer_with_stops_is_opened_and_shut_again(engine):
    opening = ["(grip arm drawer shut)", "(release arm drawer open)"]
    shutting = ["(grip arm drawer open)", "(release arm drawer shut)"]
    assert [step.action for step in solved(with_stops(), engine).plan] == [*opening, *FETCH, *shutting]


def test_a_stop_beside_the_rail_is_never_reached():
    problem = with_stops(opened=(0.4, 0.15, 0.205), goal="(at drawer open)")
    solution = gnpp.solve(problem, "differentiable", timeout=600, starts=3)
    assert solution.status == "timeout"
    assert "drawer stays" in solution.explanation


def test_the_default_engine_asks_for_stops():
    with pytest.raises(gnpp.InputError, match="drawer is on a joint but rests on no target"):
        gnpp.solve(gnpp.load(DOMAIN, PROBLEM, SCENE), timeout=600)
