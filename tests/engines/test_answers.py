"""`no_plan` is a fact about the world. All else says what was approximated, and a plan has no needless action."""

import pytest
import trimesh
from cells import CUBE, PATIENCE, actions, cell, errand, solved
from scripted import TABLETOP, table_scene, tabletop, task

import gnpp
from gnpp.conflicts.failures import NoPath
from gnpp.engines.robot_model import RobotModel


def coaster(_):
    scene = cell().add_fixed("coaster", cylinder={"radius": 0.04, "length": 0.01}, position=[0.5, 0.2, 0.005])
    scene.add_movable("can", cylinder={"radius": 0.033, "length": 0.11}, position=[0.45, -0.2, 0.055])
    return scene.configure(goal=["(rest can coaster)"])


def under_a_mesh(folder):
    trimesh.creation.box([0.3, 0.3, 0.2]).export(folder / "lump.stl")
    return errand().add_fixed("lump", mesh=str(folder / "lump.stl"), position=[0.4, 0.35, 0.1])


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (coaster, "only rectangles within the level faces of coaster are used"),
        (under_a_mesh, "lump is cut into convex pieces"),
        (lambda _: errand().edit("spot", size=[0.047, 0.1]), "margins that the check does not ask for"),
        (lambda _: errand().edit("a", box=[0.083] * 3), "fingers do not sink into a body"),
        (lambda _: errand().edit("a", box=None, sphere={"radius": 0.045}), "a is gripped only across its full width"),
    ],
    ids=["coaster", "mesh", "tight region", "tight jaws", "ball"],
)
def test_what_only_our_model_rules_out_is_a_suspicion_and_is_not_stored(make, words, tmp_path):
    problem = gnpp.load(make(tmp_path))
    for _ in range(2):
        answer = gnpp.solve(problem, timeout=PATIENCE, database=tmp_path / "learnt.db")
        assert answer.status == "timeout" and answer.explanation.startswith("Gave up")
        assert words in answer.explanation.partition("\nApproximated: ")[2]
        assert {each.evidence for each in answer.conflicts} == {
            "suspicion"
        } and "recalled_conflicts" not in answer.stats


def test_a_fact_is_found_even_where_a_suspicion_comes_first():
    scene = errand().edit("a", box=None, sphere={"radius": 0.045}).edit("spot", center=[1.1, 1.1])
    answer = gnpp.solve(gnpp.load(scene.edit("a", sphere={"radius": 0.041})), timeout=PATIENCE)
    assert answer.status == "no_plan" and "beyond its reach" in answer.explanation


@pytest.mark.parametrize("engine", ["one-way", "mbts"])
@pytest.mark.parametrize(("side", "status"), [(0.03, "no_plan"), (0.047, "timeout")])
def test_the_baselines_need_the_same_evidence(engine, side, status):
    once = TABLETOP.read_text().replace("(:predicates", "(:predicates (new)")
    once = once.replace(":precondition (and (free ?r)", ":precondition (and (new) (free ?r)")
    once = once.replace(":effect (and (holding ?r ?b)", ":effect (and (not (new)) (holding ?r ?b)")
    problem = gnpp.load(once, task("(on a table) (new)"), table_scene().edit("spot", size=[side, 0.1]))
    answer = gnpp.solve(problem, engine, timeout=PATIENCE)
    assert answer.status == status and ("Approximated" in answer.explanation) == (status == "timeout")


def test_a_plan_that_only_got_round_a_postponed_one_loses_its_extra_actions(monkeypatch):
    connect, lengths = RobotModel.connect, []

    def unlucky_at_first(model, plan, *others):
        lengths.append(len(plan.actions))
        if max(lengths) == 2:
            raise NoPath(1, "bad luck")
        return connect(model, plan, *others)

    monkeypatch.setattr(RobotModel, "connect", unlucky_at_first)
    scene = table_scene().add_movable("b", box=CUBE, position=[0.4, 0, 0.025])
    solution = gnpp.solve(tabletop(scene, init="(on a table) (on b table)", blocks="a b"), timeout=PATIENCE)
    assert max(lengths) > 2 and actions(solution) == ["(pick arm a table)", "(place arm a spot)"]


def test_a_base_does_not_drive_where_the_arm_reaches():
    base = {"box": [0.3, 0.3, 0.1], "x": [-1, 1], "y": [-1, 1]}
    scene = errand(position=[0, 0, 0.11], base=base).move("a", [0, -0.72]).edit("spot", center=[0, 0.74])
    assert actions(solved(scene)[1]) == ["(pick arm a table)", "(place arm a spot)"]
