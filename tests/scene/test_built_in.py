"""A scene with a `goal` and no PDDL: whatever it can say is planned for, or refused in its own words."""

import pytest
from cells import CUBE, PATIENCE, actions, cell, errand, solved

import gnpp
from gnpp.cli import main

SMALL = [0.03, 0.03, 0.03]


def answer(scene, *goal, **settings):
    return gnpp.solve(gnpp.load(scene.configure(goal=list(goal))), timeout=PATIENCE, **settings)


def plan(scene, *goal):
    return actions(solved(scene.configure(goal=list(goal)))[1])


def tower():
    return errand().add_movable("b", box=CUBE, position=[0.45, -0.3], drop_onto="a")


def bridge():
    scene = errand().add_movable("b", box=CUBE, position=[0.45, -0.18], drop_onto="table")
    return scene.add_movable("plank", box=[0.04, 0.2, 0.03], position=[0.45, -0.24, 0.065])


def test_a_tower_is_taken_apart_and_that_is_explained():
    _, solution = solved(tower())
    assert actions(solution)[0] == "(unstack arm b a)" and solution.explanation == "b is moved because it lies on a"


def test_a_body_is_not_let_go_above_a_target_that_is_still_empty():
    scene = tower().add_target("low", position=[0.5, 0.2, 0.025]).add_target("high", position=[0.5, 0.2, 0.075])
    steps = plan(scene, "(rest a low)", "(rest b high)")
    assert steps.index("(place arm a low)") < steps.index("(place arm b high)")


def test_a_tower_is_carried_if_nothing_else_will_do():
    scene = tower().edit("a", box=[0.2, 0.06, 0.03]).edit("b", box=[0.1, 0.1, 0.1], position=[0.49, -0.3], mass=0.01)
    assert plan(scene.edit("spot", size=[0.3, 0.3]), "(rest a spot)") == ["(pick arm a table)", "(place arm a spot)"]


@pytest.mark.parametrize(
    ("load", "stays"),
    [({"box": SMALL}, True), ({"box": [0.015, 0.015, 0.15]}, False), ({"sphere": {"radius": 0.02}}, False)],
)
def test_a_load_that_would_roll_or_topple_is_taken_off_first(load, stays):
    scene = errand().edit("a", box=[0.2, 0.07, 0.02], position=[0.45, -0.3], drop_onto="table")
    scene.add_movable("b", position=[0.52, -0.3], drop_onto="a", **load).edit("spot", size=[0.3, 0.3])
    assert len(plan(scene, "(rest a spot)")) == (2 if stays else 4)


def test_no_keyframe_turns_a_laden_tray_over():
    scene = cell().edit("arm", position=[-0.6, 0, 0]).edit("table", box=[2.4, 1.6, 0.1])
    scene.add_robot("other", model="panda", position=[0.6, 0, 0], rpy=[0, 0, 3.14159])
    scene.add_movable("tray", box=[0.3, 0.06, 0.02], position=[-0.6, 0.5], drop_onto="table")
    scene.add_movable("a", box=SMALL, position=[-0.6, 0.5], drop_onto="tray")
    scene.add_region("far", body="table", size=[0.35, 0.2], center=[0.7, 0.5])
    assert len(plan(scene, "(rest tray far)", "(rest a tray)")) == 3


def test_a_board_brings_what_is_out_of_reach_on_it():
    scene = errand().remove("a").add_movable("board", box=[0.6, 0.06, 0.02], position=[0.8, 0], drop_onto="table")
    scene.add_movable("a", box=SMALL, position=[1.07, 0], drop_onto="board")
    assert plan(scene, "(rest a spot)")[0] == "(pick arm board table)"


def test_a_body_is_never_put_on_its_own_load():
    scene = tower().add_movable("c", box=CUBE, position=[0.45, -0.3], drop_onto="b")
    assert answer(scene, "(rest a c)", "(rest c b)", "(rest b a)").status == "no_plan"
    assert answer(scene.remove("c"), "(rest a b)", engine="one-way").status == "solved"


def test_an_unused_region_keeps_nothing_off_its_body():
    scene = errand().add_movable("plate", box=[0.16, 0.16, 0.015], position=[0.45, 0], drop_onto="table")
    assert len(plan(scene.add_region("middle", body="plate", size=[0.1, 0.1]), "(rest a plate)")) == 2


def test_goals_that_overlap_are_met_at_once():
    scene = errand().add_region("other", body="table", size=[0.1, 0.1], center=[0.44, 0.35])
    _, solution = solved(scene.configure(goal=["(rest a spot)", "(rest a other)", "(rest a table)"]))
    assert len(solution.plan) == 2 and solution.objects["a"][-1, 0] == pytest.approx(0.42, abs=0.006)
    assert plan(scene.move("a", [0.42, 0.35]), "(rest a spot)", "(rest a other)") == []


def test_goals_that_do_not_overlap_have_no_plan():
    scene = errand().add_region("other", body="table", size=[0.1, 0.1], center=[0.4, -0.1])
    found = answer(scene, "(rest a spot)", "(rest a other)")
    assert found.status == "no_plan" and "spot" in found.explanation and "other" in found.explanation


def test_a_body_across_two_is_taken_off_before_one_of_them():
    assert plan(bridge(), "(rest a spot)")[::2] == ["(pick arm plank a-and-b)", "(pick arm a table)"]
    assert plan(bridge(), "(rest plank a)", "(rest plank b)") == []


@pytest.mark.parametrize("on_regions", [False, True])
def test_a_bar_lies_across_supports_that_are_each_too_small(on_regions):
    scene = errand().edit("a", box=[0.2, 0.04, 0.04], position=[0.45, -0.35], drop_onto="table")
    for name, x in (("p", 0.4), ("q", 0.54)):
        scene.add_fixed(f"{name}-post", box=[0.06 if on_regions else 0.02, 0.2, 0.04], position=[x, 0, 0.02])
        scene.add_region(f"{name}-pad", body=f"{name}-post", size=[0.02, 0.03])
    goal = [f"(rest a {name}-{'pad' if on_regions else 'post'})" for name in "pq"]
    assert len(plan(scene, *goal)) == 2
    scene.edit("a", position=[0.47, 0, 0.06], drop_onto=None).add_movable("b", box=CUBE, position=[0.45, -0.3, 0.025])
    assert plan(scene, *goal, "(rest b spot)") == ["(pick arm b table)", "(place arm b spot)"]


def test_a_goal_across_two_holds_though_one_bears_all():
    scene = bridge().edit("plank", box=[0.1, 0.2, 0.1], position=[0.45, -0.29, 0.1])
    assert plan(scene, "(rest plank a)", "(rest plank b)") == []


def test_a_target_among_the_alternatives_does_not_pin_a_load():
    scene = tower().edit("a", box=[0.2, 0.06, 0.03], position=[0.45, -0.3], drop_onto="table")
    scene.edit("b", box=[0.1] * 3, position=[0.49, -0.3], mass=0.01).edit("spot", size=[0.3, 0.3])
    scene.add_target("home", position=[0.49, -0.3, 0.08])
    assert len(plan(scene, "(rest a spot)", "(or (rest b a) (rest b home))")) == 2


def test_a_body_must_be_wholly_in_a_region_on_a_tray():
    scene = errand().add_movable("tray", box=[0.3, 0.2, 0.02], position=[0.45, 0], drop_onto="table")
    scene.add_region("nest", body="tray", size=[0.08, 0.08])
    scene.add_movable("b", box=CUBE, position=[0.48, 0], drop_onto="tray")
    assert len(plan(scene, "(rest b nest)")) == 2


@pytest.mark.parametrize("engine", ["gnpp", "mr-gtamp"])
def test_a_spare_target_that_might_help_is_no_ground_for_no_plan(engine):
    scene = gnpp.Scene().add_robot("left", model="panda", position=[-1.2, 0, 0])
    scene.add_robot("right", model="panda", position=[1.2, 0, 0])
    scene.add_fixed("bench", box=[0.2, 0.2, 0.1], position=[1.5, 0.45, 0.05])
    scene.add_movable("a", box=CUBE, position=[-1.5, 0.45, 0.2]).add_target("first", position=[-1.5, 0.45, 0.2])
    assert answer(scene, "(rest a bench)").status == "no_plan"
    found = answer(scene.add_target("spare", position=[0, 0, 0.2]), "(rest a bench)", engine=engine)
    assert found.status == "timeout" and "a target takes only a body that" in found.explanation


def test_what_is_observed_on_several_supports_or_knocked_off_them():
    problem, solution = solved(bridge().configure(goal=["(rest plank a)", "(rest plank b)"]))
    poses = {name: rows[0] + [0.003 * (name == "plank"), 0, 0, 0, 0, 0, 0] for name, rows in solution.objects.items()}
    joints = {"arm": solution.robots["arm"].positions[0]}
    assert gnpp.observe(problem, poses, joints).init == problem.init
    problem, solution = solved(errand().configure(goal=["(rest a spot)", "(rest a table)"]))
    knocked = gnpp.observe(
        problem, {"a": solution.objects["a"][-1] - [0, 0.2, 0, 0, 0, 0, 0]}, joints, done=solution.plan
    )
    assert [atom for atom in knocked.init if atom.startswith("(on ")] == ["(on a table)"]


def test_an_objection_is_recalled_only_where_it_still_holds(tmp_path):
    settings = {"database": tmp_path / "learnt.db", "improved": False}
    wide = answer(
        errand().edit("a", box=[0.12] * 3, position=[0.45, -0.3], drop_onto="table"), "(grasp arm a)", **settings
    )
    assert wide.status == "no_plan" and wide.explanation.endswith("a proof.")
    assert answer(errand(), "(grasp arm a)", previous=wide, **settings).stats.get("recalled_conflicts", 0) == 0


def test_either_goal_will_do():
    scene = errand().add_region("far", body="table", size=[0.1, 0.1], center=[-1.1, 1.1])
    assert plan(scene, "(OR (rest a far) (and (rest a spot) (rest a table)))")[-1] == "(place arm a spot-and-table)"
    assert plan(scene, "(or (rest a spot) (rest a table))") == []


@pytest.mark.parametrize(
    ("goal", "words"),
    [
        ("(not (rest a spot))", "only `and` and `or` can join relations, not 'not'"),
        ("(or (rest a spot) (rest a table)", "parentheses"),
        ("(or (rest a spot) spot)", "expected an atom"),
        ("(or (rest a spot) (rest a spott))", "did you mean 'spot'"),
        ("(or " * 40 + "(rest a spot)" + ")" * 40, "nest"),
        ("(or)", "goal"),
    ],
)
def test_a_malformed_goal_is_refused(goal, words):
    with pytest.raises(gnpp.InputError, match=words):
        gnpp.load(errand().configure(goal=[goal]))


@pytest.mark.parametrize("engine", ["gnpp", "mbts", "milp"])
def test_a_zone_supports_nothing(engine):
    scene = errand().add_zone("z", box=[0.2, 0.2, 0.2], position=[0.4, 0.35, 0.1])
    with pytest.raises(gnpp.InputError, match="a cannot rest on z: a zone is empty space"):
        answer(scene, "(rest a z)", engine=engine)


@pytest.mark.parametrize("engine", ["gnpp", "one-way", "differentiable"])
def test_a_goal_that_the_logic_cannot_reach_is_told_in_relations(engine):
    found = answer(errand(), "(rest a spot)", "(grasp arm a)", engine=engine)
    assert found.status == "no_plan" and "(rest a spot)" in found.explanation and "(grasp arm a)" in found.explanation
    with pytest.raises(
        gnpp.InputError, match=r"no actions that bring about \(grasp arm .\) and \(grasp arm .\) at once"
    ):
        answer(tower(), "(grasp arm a)", "(grasp arm b)", engine=engine)


def test_drawers_that_nearly_touch_do_not_carry_each_other():
    scene = cell().add_target("out", part="lower", range=[0.1, 0.15])
    for name, x, z, length in (("lower", 0.65, 0.2, 0.2), ("upper", 0.7, 0.3015, 0.1)):
        scene.add_movable(
            name, box=[length, 0.06, 0.1], position=[x, 0, z], slide={"axis": [-1, 0, 0], "range": [0, 0.15]}
        )
    assert plan(scene, "(rest lower out)") == ["(pick arm lower lower-ajar)", "(place arm lower out)"]


def test_the_written_pddl_is_the_same_problem(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    bridge().configure(goal=["(or (rest a spot) (rest b spot))"]).save("scene.yaml")
    assert main(["init", "scene.yaml"]) == 0
    problem, solution = solved("domain.pddl", "problem.pddl", "scene.bound.yaml")
    assert problem.init == gnpp.load("scene.yaml").init and gnpp.check(gnpp.load("scene.yaml"), solution)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"start": [0, -0.3, 0, -3.05, 0, 0.9, 0.785]}, r"start: it is in collision: arm \(panda_link1\)"),
        ({"final": [0, -0.3, 0, -3.05, 0, 0.9, 0.785]}, r"final: it is in collision: arm \(panda_link\d\) and arm"),
        ({"final": [0, 1.4, 0, -1.5, 0, 2.5, 0]}, r"final: it is in collision: arm \(\w+\) and table"),
    ],
)
def test_a_posture_deep_in_collision_is_refused(keys, words):
    problem = gnpp.load(errand(**keys))
    with pytest.raises(gnpp.InputError, match=words):
        gnpp.solve(problem)
