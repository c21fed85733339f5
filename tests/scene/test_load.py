"""The scene against its PDDL files, and scenes built in code."""

import numpy as np
import pytest
import yaml
from scripted import CUBE, DOMAINS, TABLETOP, Script, folder_of, table_scene, tabletop, task, vessel

from gnpp.base.errors import InputError
from gnpp.checking.loading import load
from gnpp.scene.editing import Scene
from gnpp.scene.reading.scene_file import read_layout

INDEX = yaml.safe_load((DOMAINS / "index.yaml").read_text())


@pytest.mark.parametrize("name", INDEX)
def test_every_bundled_problem_loads(name):
    problem = load(DOMAINS / INDEX[name]["domain"], folder_of(name) / "problem.pddl", folder_of(name) / "scene.yaml")
    assert any(relation.by_gravity for relation in problem.bindings.relations_in(problem.pddl.init))


def test_bindings_match_constants_and_repeated_variables():
    scene = table_scene().bind("(on ?b spot)", "(rest ?b spot)").bind("(on ?b ?b)", "(rest ?b table)")
    bindings = tabletop(scene).bindings
    assert bindings.spelt(("on", "a", "spot")) == (("rest", "a", "spot"),)
    assert bindings.spelt(("on", "a", "a")) == (("rest", "a", "a"), ("rest", "a", "table"))
    state = {("on", "a", "table"), ("holding", "arm", "b"), ("free", "arm")}
    assert [(relation.atom, cause) for relation, cause in bindings.relations_in(state).items()] == [
        (("grasp", "arm", "b"), ("holding", "arm", "b")),
        (("rest", "a", "table"), ("on", "a", "table")),
    ]


@pytest.mark.parametrize(
    ("atom", "relation", "words"),
    [
        ("(holdng ?r ?b)", "(grasp ?r ?b)", "did you mean 'holding'"),
        ("(holding ?b)", "(grasp arm ?b)", "'holding' takes 2 arguments"),
        ("(holding ?r ?b)", "(grsp ?r ?b)", "did you mean 'grasp'"),
        ("(holding ?r ?b)", "(grasp ?b)", "'grasp' takes 2 arguments"),
        ("(holding ?r ?b)", "(grasp ?b ?r)", "'a' is not a robot"),
        ("(holding arn ?b)", "(grasp arm ?b)", "did you mean 'arm'"),
        ("(clear ?b)", "(rest ?b tabel)", "did you mean 'table'"),
        ("(free ?r)", "(drive ?r)", "'arm' is not a robot with a base"),
        ("(clear ?b)", "(attach ?b ?b)", "with a tip"),
    ],
)
def test_a_binding_that_does_not_fit_is_named(atom, relation, words):
    with pytest.raises(InputError, match=words):
        tabletop(table_scene().bind(atom, relation))


def test_only_objects_that_a_binding_can_reach_need_an_entry():
    with pytest.raises(InputError, match=r"\(on a spot2\).*did you mean 'spot'"):
        tabletop(table_scene(), surfaces="table spot spot2")
    assert "ghost" in load(TABLETOP, task(robots="arm ghost").replace("(free ghost)", ""), table_scene()).pddl.objects


@pytest.mark.parametrize(
    ("position", "init", "words"),
    [
        ([0.5, 0, 0.025], "(on a table) (on b a)", r"<problem>:4: :init says \(on b a\).*180.0 mm too far out"),
        ([0.5, 0, 0.125], "(on a table) (on b table)", "b floats 100.0 mm above table"),
        ([0.5, 0, 0.025], "(on a table) (holding arm b)", "tool point of arm is .* outside b"),
        ([0.5, 0.2, 0.025], "(on a table) (on b table) (holding arm b)", "b has two parents"),
        ([0.5, 0, 0.025], "(on a b) (on b a)", "carried by itself"),
        ([0.5, -0.16, 0.025], "(on a table) (on b table)", "start is in collision: a and b overlap by 10.0 mm"),
        ([0, 0, 0.025], "(on a table) (on b table)", r"arm \(panda_link0\) and b overlap"),
    ],
)
def test_a_start_that_cannot_be_is_refused(position, init, words):
    with pytest.raises(InputError, match=words):
        tabletop(table_scene().add_movable("b", box=CUBE, position=position), init=init, blocks="a b")


@pytest.mark.parametrize(
    ("effect", "words"),
    [("(on ?b ?to) (not (on ?c ?from)) (on ?c ?to)", "moves several bodies"), ("(clear ?b)", "nothing that holds")],
)
def test_an_action_cannot_drop_a_body_or_move_two_that_nothing_holds(effect, words):
    action = f"""(:action shift :parameters (?b ?c - block ?from ?to - surface)
      :precondition (and (on ?b ?from) (on ?c ?from))
      :effect (and (not (on ?b ?from)) {effect}))"""
    with pytest.raises(InputError, match=f"<domain>:11: the action 'shift' .*{words}"):
        load(TABLETOP.read_text().replace("(:action pick", action + "(:action pick"), task(), table_scene())


def test_a_body_may_start_in_a_gripper():
    scene = table_scene().edit("a", position=[0, 0, 0.01], held_by="arm")
    problem = tabletop(scene, init="(holding arm a)")
    robot = problem.layout.robots["arm"]
    assert robot.opened == 0.04 and robot.start[-1] == pytest.approx(0.026, abs=5e-4)
    assert np.allclose(problem.layout.bodies["a"].pose[:, 3], Script(problem).tool("arm") @ [0, 0, 0.01, 1])
    with pytest.raises(InputError, match="100 mm wide"):
        tabletop(scene.edit("a", box=[0.1, 0.1, 0.02]), init="(holding arm a)")


def test_a_scene_is_edited_and_saved_elsewhere_with_its_meshes(tmp_path):
    (tmp_path / "first").mkdir()
    vessel(tmp_path / "first" / "bin.obj", 0.2, 0.05, 0.005, 4)
    table_scene().save(tmp_path / "first" / "scene.yaml")
    scene = Scene.load(tmp_path / "first" / "scene.yaml").move("A", np.array([0.4, 1e-5, 0.025])).remove("spot")
    scene.add_fixed("007", mesh="bin.obj", position=[0, 0.6, 0]).add_region("no", body="007", size=(0.1, 0.1))
    scene.configure(clearance=0.02).save(tmp_path / "second.yaml")
    layout, plain = read_layout(tmp_path / "second.yaml"), yaml.safe_load((tmp_path / "second.yaml").read_text())
    assert (list(layout.regions), layout.clearance) == (["no"], 0.02)
    assert plain["movable"]["a"]["position"] == layout.bodies["a"].pose[:3, 3].tolist() == [0.4, 1e-5, 0.025]
    assert (plain["fixed"]["007"]["mesh"], plain["regions"]["no"]["body"]) == ("first/bin.obj", "007")


def test_a_scene_in_code_is_checked_as_a_file_is(tmp_path):
    with pytest.raises(InputError, match="already taken"):
        table_scene().add_target("Table", position=[0, 0, 0])
    with pytest.raises(InputError, match="did you mean 'table'"):
        table_scene().remove("tabel")
    with pytest.raises(InputError, match=r"movable\.a\.position: expected a finite number"):
        table_scene().move("a", [np.nan, 0, 0]).save(tmp_path / "scene.yaml")
    assert not list(tmp_path.iterdir())
