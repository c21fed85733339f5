"""Nothing that is `solved` falls."""

import numpy as np
import pytest
import trimesh
from cells import CUBE, PATIENCE, cell, errand, solved

import gnpp
from gnpp.base.bundled import bundled
from gnpp.checking.samples import Fault

TABLETOP = bundled("single").files[0]


def boxes(file, *parts):
    shifted = trimesh.transformations.translation_matrix
    trimesh.util.concatenate([trimesh.creation.box(size, shifted(centre)) for size, centre in parts]).export(file)
    return str(file)


@pytest.mark.parametrize("depth", [None, 0.065])
def test_a_block_goes_on_the_floor_of_a_bin(tmp_path, depth):
    walls = [([0.3, 0.01, 0.08], [0, y, 0.04]) for y in (-0.15, 0.15)] + [
        ([0.01, 0.3, 0.08], [x, 0, 0.04]) for x in (-0.15, 0.15)
    ]
    file = boxes(tmp_path / "bin.obj", ([0.3, 0.3, 0.01], [0, 0, 0.005]), *walls)
    scene = errand().add_fixed("bin", mesh=file, position=[0.4, 0.35, 0])
    _, solution = solved(scene.edit("spot", body="bin", center=None, size=[0.2, 0.2], depth=depth))
    assert solution.objects["a"][-1, 2] == pytest.approx(0.035, abs=0.001)


def test_a_block_keeps_off_the_missing_corner_of_a_desk(tmp_path):
    file = boxes(tmp_path / "desk.obj", ([0.4, 0.1, 0.1], [0, 0.15, 0.05]), ([0.1, 0.3, 0.1], [0.15, -0.05, 0.05]))
    scene = errand().add_fixed("desk", mesh=file, position=[0.4, 0.35, 0]).configure(goal=["(rest a desk)"])
    problem, solution = solved(scene)
    x, y = solution.objects["a"][-1, :2] - [0.4, 0.35]
    assert (x > 0.1 or y > 0.1) and gnpp.simulate(problem, solution).reached


def test_a_region_means_only_the_part_of_it_that_has_surface():
    scene = errand().add_fixed("bench", box=[0.1, 0.1, 0.1], position=[0.4, 0.35, 0.05])
    _, solution = solved(scene.edit("spot", body="bench", center=None, size=[0.6, 0.6]))
    assert np.abs(solution.objects["a"][-1, :2] - [0.4, 0.35]).max() < 0.03


def test_a_ramp_is_named_at_once():
    scene = errand().add_fixed("ramp", box=[0.3, 0.3, 0.02], position=[0.4, 0.35, 0.1], rpy=[0.3, 0, 0])
    with pytest.raises(gnpp.InputError, match=r"ramp is tilted by 17\.2 degrees; gnpp sets bodies down only on level"):
        gnpp.solve(gnpp.load(scene.configure(goal=["(rest a ramp)"])), timeout=PATIENCE)


def bridge(init, goal):
    scene = cell().bind("(on ?b ?s)", "(rest ?b ?s)").bind("(holding ?r ?b)", "(grasp ?r ?b)")
    for name, y in (("p", -0.06), ("q", 0.06)):
        scene.add_movable(name, box=CUBE, position=[0.5, y, 0.025])
    scene.add_movable("plank", box=[0.04, 0.2, 0.03], position=[0.5, 0, 0.065])
    scene.add_region("spot", body="table", size=[0.1, 0.1], center=[0.3, 0.4])
    problem = f"""(define (problem bridge) (:domain tabletop)
      (:objects arm - robot table spot - surface p q plank - block)
      (:init (free arm) (on p table) (on q table) (clear p) (clear q) {init}) (:goal {goal}))"""
    return gnpp.load(TABLETOP, problem, scene)


def test_a_pillar_is_not_pulled_from_under_a_plank_that_the_pddl_leaves_out():
    answer = gnpp.solve(bridge("", "(on p spot)"), timeout=PATIENCE)
    assert answer.status == "no_plan" and "it carries plank" in answer.explanation


def test_a_body_may_rest_on_two_supports_but_topples_off_one_of_them():
    assert "(on plank q)" in bridge("(on plank p) (on plank q)", "(free arm)").init
    with pytest.raises(gnpp.InputError, match="topples"):
        bridge("(on plank p)", "(free arm)")


def test_a_target_in_the_air_is_warned_of():
    scene = errand().add_target("hook", position=[0.4, 0.3, 0.3]).configure(goal=["(rest a hook)"])
    assert "nothing is under a at hook" in solved(scene)[1].explanation
    assert not solved(scene.move("hook", [0.4, 0.3, 0.025]))[1].explanation


def test_a_check_that_always_objects_ends_the_run_with_its_reason(monkeypatch):
    monkeypatch.setattr("gnpp.motion.finish.first_fault", lambda *_: Fault("a sticks out of spot by 3.5 mm", 5))
    answer = gnpp.solve(gnpp.load(errand()), timeout=PATIENCE)
    assert answer.status == "timeout" and "fails the exact check: a sticks out of spot" in answer.explanation
