"""A scene alone, PDDL as people write it, and better solutions on request."""

import json
import re
from dataclasses import replace

import jsonschema
import numpy as np
import pytest
import yaml
from cells import CUBE, PATIENCE, actions, cell, errand, greatest_tilt, solved

import gnpp as api
from gnpp.base.bundled import bundled, bundled_problems
from gnpp.base.files import shipped

BLOCKS = """(define (domain blocks) (:requirements :adl) (:types block)
  (:predicates (on ?b ?c - block) (ontable ?b - block) (clear ?b - block))
  (:action onto-block :parameters (?b ?to - block)
    :precondition (and (ontable ?b) (clear ?b) (clear ?to) (not (= ?b ?to)))
    :effect (and (on ?b ?to) (not (ontable ?b)) (not (clear ?to))))
  (:action onto-table :parameters (?b ?from - block) :precondition (and (on ?b ?from) (clear ?b))
    :effect (and (ontable ?b) (clear ?from) (not (on ?b ?from)))))"""
CHORES = """(define (domain chores) (:requirements :typing :action-costs) (:types robot item place)
  (:predicates (at ?i - item ?p - place) (holding ?r - robot ?i - item) (empty ?r - robot) (powered ?r - robot) (done))
  (:functions (total-cost) (fee ?i - item))
  (:action take :parameters (?r - robot ?i - item ?p - place) :precondition (and (powered ?r) (empty ?r) (at ?i ?p))
    :effect (and (holding ?r ?i) (not (empty ?r)) (not (at ?i ?p)) (increase (total-cost) 1)))
  (:action put :parameters (?r - robot ?i - item ?p - place) :precondition (holding ?r ?i)
    :effect (and (at ?i ?p) (empty ?r) (done) (not (holding ?r ?i)) (increase (total-cost) 1)))
  (:action hire :parameters (?i - item) :effect (and (done) (increase (total-cost) (fee ?i))))
  (:action idle :parameters (?r - robot) :precondition (empty ?r) :effect (and)))"""


def chores(init, goal, metric=""):
    problem = f"""(define (problem p) (:domain chores) (:objects arm - robot a - item table spot - place)
      (:init (empty arm) (at a table) {init}) (:goal {goal}) {metric})"""
    return CHORES, problem, errand().bind("(at ?i ?p)", "(rest ?i ?p)").bind("(holding ?r ?i)", "(grasp ?r ?i)")


def test_from_an_empty_folder_to_pddl_files(gnpp):
    assert gnpp("init").output == "gnpp solve scene.yaml\n"
    code, plan, _ = gnpp("solve", "scene.yaml", "-o", "plan.json", "--timeout", PATIENCE)
    assert code == 0 and plan.startswith("(unstack arm b a)") and plan.endswith("(place arm a spot)\n")
    for command in ("check", "simulate", "export", "view"):
        assert gnpp(command, "scene.yaml", "plan.json").code == 0
    assert gnpp("check", *gnpp("init").output.split()[2:], "plan.json").code == 0
    assert "exists already" in gnpp("init").errors


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda scene: scene.configure(goal=None), "has no `goal`"),
        (lambda scene: scene.configure(goal=["(rests a spot)"]), "did you mean 'rest'"),
        (lambda scene: scene.configure(goal=["(rest a spt)"]), "did you mean 'spot'"),
        (lambda scene: scene.configure(goal=["(rest table spot)"]), "not a movable body"),
        (lambda scene: scene.configure(durations={"pik": 1}), "did you mean 'pick'"),
        (lambda scene: scene.edit("a", drop_onto=None, position=[0.4, 0, 0.3]), "a rests on nothing"),
    ],
)
def test_mistakes_in_a_scene_alone_are_named(spoil, words):
    with pytest.raises(api.InputError, match=words):
        api.load(spoil(errand()))


@pytest.mark.parametrize(
    ("name", "goal", "needs"), [("work_1", "(rest a spot)", "(hook"), ("field_1", "(rest a spot)", "(start-move")]
)
def test_the_built_in_domain_has_tools_and_bases(name, goal, needs):
    _, solution = solved(api.Scene.load(bundled(name).files[2]).configure(goal=[goal]))
    assert any(action.startswith(needs) for action in actions(solution))


def test_one_action_moves_a_block_with_a_handover_inside(tmp_path):
    scene = cell().add_robot("other", model="panda", position=[1.15, 0, 0], rpy=[0, 0, 2.5])
    scene.add_movable("a", box=CUBE, position=[-0.1, -0.5, 0.025]).add_movable(
        "b", box=CUBE, position=[1.15, 0.5, 0.025]
    )
    scene.edit("table", box=[3, 3, 0.1]).bind("(on ?b ?c)", "(rest ?b ?c)").bind("(ontable ?b)", "(rest ?b table)")
    task = """(define (problem p) (:domain blocks) (:objects a b - block)
      (:init (ontable a) (ontable b) (clear a) (clear b)) (:goal (on a b)))"""
    problem, solution = solved(BLOCKS, task, scene)
    assert actions(solution) == ["(onto-block a b)"] and [held[:2] for held in solution.holds] == [
        ("arm", "a"),
        ("other", "a"),
    ]
    solution.save(tmp_path / "plan.json")
    assert api.simulate(problem, api.Solution.load(tmp_path / "plan.json")).reached
    api.export(problem, solution, tmp_path)
    assert (tmp_path / "plan.pddl").read_text() == "(onto-block a b)\n"
    assert "`holds` does not say" in api.check(problem, replace(solution, holds=())).message
    assert not api.check(problem, replace(solution, holds=(solution.holds[0]._replace(last=solution.holds[1].last),)))


@pytest.mark.parametrize(
    ("fee", "metric", "length"),
    [(1000, "(:metric minimize (total-cost))", 2), (1, "(:metric minimize (total-cost))", 1), (1000, "", 1)],
)
def test_action_costs_count_under_a_metric(fee, metric, length):
    assert len(solved(*chores(f"(powered arm) (= (fee a) {fee})", "(done)", metric))[1].plan) == length


def test_an_unreachable_goal_names_the_precondition():
    answer = api.solve(api.load(*chores("", "(at a spot)")), timeout=PATIENCE)
    assert answer.status == "no_plan" and "'take' needs (powered ?r), which never holds" in answer.explanation


def test_parameters_times_quantifiers_are_refused():
    domain = """(define (domain d) (:predicates (q ?a ?b) (done))
      (:action z :parameters (?a ?b) :effect (and (done) (forall (?c ?d) (when (q ?a ?c) (q ?b ?d))))))"""
    task = f"(define (problem p) (:domain d) (:objects {' '.join(f't{n}' for n in range(80))}) (:init) (:goal (done)))"
    with pytest.raises(api.InputError, match="the variables of 'z' have 40,960,000 combinations"):
        api.solve(api.load(domain, task, cell()), timeout=PATIENCE)


def test_improving_reports_each_better_solution_and_an_interruption_keeps_the_best():
    told = []

    def listen(progress):
        if progress.kind == "solution":
            told.append(float(re.search(r"([\d.]+) s of motion", progress.message)[1]))
            if len(told) == 3:
                raise KeyboardInterrupt

    _, solution = solved("peer_stack3", improve=PATIENCE, progress=listen)
    assert told == sorted(told, reverse=True) and solution.time[-1] == pytest.approx(told[2], abs=0.06)


def test_one_key_keeps_a_body_upright():
    scene = errand().add_fixed("wall", box=[0.5, 0.02, 0.35], position=[0.6, 0, 0.175])
    _, free = solved(scene)
    problem, upright = solved(scene.edit("a", upright=0.05))
    assert greatest_tilt(upright.objects["a"]) < 0.06 and "must stay upright" in api.check(problem, free).message


def test_a_differential_base_never_slides():
    domain, task, file = bundled("field_1").files
    _, sliding = solved(domain, task, file)
    base = yaml.safe_load(file.read_text())["robots"]["rover"]["base"] | {"drive": "differential"}
    problem, rolling = solved(domain, task, api.Scene.load(file).edit("rover", base=base))
    x, y, yaw = rolling.robots["rover"].positions[:, :3].T
    assert np.abs(np.diff(y) * np.cos(yaw[1:]) - np.diff(x) * np.sin(yaw[1:])).sum() < 1e-4 < np.ptp(x)
    assert "slides sideways" in api.check(problem, sliding).message


def test_an_arm_is_sent_to_a_pose():
    scene = cell().add_target("look", position=[0.4, 0.2, 0.3], rpy=[np.pi, 0, 0.3])
    assert actions(solved(scene.configure(goal=["(at arm look)"]))[1]) == ["(reach arm look)"]


SCHEMA = json.loads((shipped("domains") / "scene.schema.json").read_text())


def test_the_schema_takes_every_bundled_scene_and_refuses_a_misspelt_key():
    validator = jsonschema.Draft7Validator(SCHEMA)
    for file in [shipped("domains") / "first_scene.yaml", *(each.files[2] for each in bundled_problems().values())]:
        validator.validate(scene := yaml.load(file.read_text(), yaml.CSafeLoader))
    assert not validator.is_valid(scene | {"movable": {"a": {"bx": [1, 1, 1]}}})


@pytest.mark.parametrize(
    ("kind", "spoil"),
    [
        ("robot", lambda scene: scene.edit("arm", zzzzzz=1)),
        ("gripper", lambda scene: scene.edit("arm", gripper={"zzzzzz": 1})),
        ("fixed", lambda scene: scene.edit("table", zzzzzz=1)),
        ("movable", lambda scene: scene.edit("a", zzzzzz=1)),
        ("region", lambda scene: scene.edit("spot", zzzzzz=1)),
    ],
)
def test_the_schema_has_every_key_that_the_reader_lists(kind, spoil):
    with pytest.raises(api.InputError) as refusal:
        api.load(spoil(errand()))
    keys = set(refusal.value.cause.partition("choose from ")[2].split(", "))
    assert len(keys) > 3 and keys <= SCHEMA["definitions"][kind]["properties"].keys()


def test_milp_takes_the_nearer_place_that_a_goal_allows_and_claims_no_proof():
    domain, task, scene = chores("(powered arm)", "(or (at a far) (at a spot))")
    scene.add_region("far", body="table", size=[0.1, 0.1], center=[-0.5, 0.4]).edit("spot", center=[0.45, -0.1])
    _, solution = solved(domain, task.replace("table spot", "table far spot"), scene, engine="milp")
    assert actions(solution)[-1] == "(put arm a spot)" and not solution.stats["optimal"]


def test_a_cup_keeps_its_load_level_over_a_wall():
    cup = {"tool": "lbr_iiwa_link_7", "offset": [0, 0, 0.046]}
    scene = errand(model=None, urdf="kuka_iiwa/model.urdf", start=[0, -0.2, 0, -1.7, 0, 1.4, 0], gripper=cup)
    _, solution = solved(scene.add_fixed("wall", box=[0.4, 0.02, 0.3], position=[0.55, 0, 0.15]))
    assert greatest_tilt(solution.objects["a"]) < 0.3
