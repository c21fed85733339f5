"""The engine from the three files to a checked motion."""

import json
import runpy
from pathlib import Path

import numpy as np
import pytest
from scripted import CUBE, TABLETOP, folder_of, table_scene

import gnpp
from gnpp.base.run import Run
from gnpp.checking.motion import first_fault
from gnpp.cli import main
from gnpp.runtime.solving import run_engine
from gnpp.scene.world import World

GENERATOR = runpy.run_path(str(Path(__file__).parents[3] / "scripts" / "make_cells.py"))
CUP = {
    "urdf": "kuka_iiwa/model.urdf",
    "start": [0, -0.2, 0, -1.7, 0, 1.4, 0],
    "gripper": {"tool": "lbr_iiwa_link_7", "offset": [0, 0, 0.046]},
}
PACKING = """
(define (domain packing) (:requirements :strips :typing) (:types robot surface block)
  (:predicates (on ?b - block ?s - surface) (holding ?r - robot ?b - block) (free ?r - robot) (due ?b - block)
               (follows ?later ?earlier - block) (stowed ?b - block))
  (:action call :parameters (?later ?earlier - block) :precondition (and (follows ?later ?earlier) (stowed ?earlier))
    :effect (due ?later))
  (:action lift :parameters (?b - block ?s - surface ?r - robot) :precondition (and (due ?b) (on ?b ?s) (free ?r))
    :effect (and (holding ?r ?b) (not (on ?b ?s)) (not (free ?r))))
  (:action stow :parameters (?b - block ?s - surface ?r - robot) :precondition (holding ?r ?b)
    :effect (and (on ?b ?s) (stowed ?b) (free ?r) (not (holding ?r ?b)))))
"""


def files_of(name):
    return TABLETOP, folder_of(name) / "problem.pddl", folder_of(name) / "scene.yaml"


def tabletop(scene, goal="(on a spot)", robots="arm", blocks="a", surfaces="spot"):
    facts = [f"(free {name})" for name in robots.split()] + [f"(on {b} table) (clear {b})" for b in blocks.split()]
    problem = f"""(define (problem test) (:domain tabletop)
      (:objects {robots} - robot table {surfaces} - surface {blocks} - block)
      (:init {" ".join(facts)}) (:goal (and {goal})))"""
    return gnpp.load(TABLETOP, problem, scene)


def solved(problem, **options):
    solution = gnpp.solve(problem, "milp", timeout=600, **options)
    assert solution.status == "solved", solution.explanation
    assert first_fault(problem, solution) is None
    return solution


def actions_of(solution):
    return [step.action for step in solution.plan]


@pytest.fixture(scope="module")
def cell(tmp_path_factory):
    return gnpp.load(TABLETOP, *GENERATOR["write_cell"](tmp_path_factory.mktemp("cells"), 2, 1))


@pytest.mark.parametrize("name", ["single", "wall", "tray"])
def test_bundled_problems_are_solved_with_a_proof(name):
    solution = solved(gnpp.load(*files_of(name)))
    stats = solution.stats
    assert stats["optimal"] and stats["gap"] == 0 and stats["binaries"] > 0
    assert 0 < stats["bound_seconds"] == stats["completion_seconds"] < solution.time[-1]


@pytest.mark.parametrize("variant", ["baseline", "hard", "soft"])
def test_each_variant_solves_a_generated_cell(variant, tmp_path):
    problem = gnpp.load(TABLETOP, *GENERATOR["write_cell"](tmp_path, 3, 0))
    assert len(solved(problem, variant=variant).plan) == 6


def test_the_generator_is_seeded_and_every_delivery_crosses_the_wall():
    sites = GENERATOR["sites"]
    assert np.array_equal(sites(3, 7), sites(3, 7)) and not np.array_equal(sites(3, 7), sites(3, 8))
    assert all((sites(3, seed)[..., 0].prod(1) < 0).all() for seed in range(20))


def test_the_same_seed_gives_the_same_motion(cell):
    first, second = (solved(cell, seed=3).robots["arm"].positions for _ in range(2))
    assert np.array_equal(first, second)


def test_the_arm_passes_the_programs_points_no_faster_than_allowed(cell):
    solution = solved(cell, speed=[0.2, 0.1, 0.15], step=0.5)
    tool = World.of(cell.layout).arms["arm"].tool_poses(solution.robots["arm"].positions)[:, :3, 3]
    fastest = np.abs(np.diff(tool, axis=0) / np.diff(solution.time)[:, None]).max(0)
    assert fastest == pytest.approx([0.2, 0.1, 0.15], rel=0.1) and (fastest < [0.202, 0.101, 0.152]).all()
    points = np.array(solution.details["tool_paths"]["arm"])
    assert np.linalg.norm(points[:, None] - tool, axis=2).min(1).max() < 0.005
    assert solution.stats["completion_seconds"] == 0.5 * (len(points) - 1)


def test_two_arms_share_the_work():
    scene = (
        table_scene()
        .add_robot("other", model="panda", position=[0, -0.9, 0])
        .add_movable("b", box=CUBE, position=[0.5, -0.9, 0.025])
        .add_region("bin", body="table", size=[0.1, 0.1], center=[0.5, -0.6])
    )
    solution = solved(tabletop(scene, "(on a spot) (on b bin)", "arm other", "a b", "spot bin"))
    assert {"(pick arm a table)", "(pick other b table)"} < set(actions_of(solution))
    first, second = sorted(solution.plan, key=lambda step: step.sample)[:2]
    assert first.action.startswith("(pick") and second.action.startswith("(pick")


def test_a_suction_cup():
    assert actions_of(solved(tabletop(table_scene(**CUP)))) == ["(pick arm a table)", "(place arm a spot)"]


def test_the_hand_goes_round_the_front_of_the_robot():
    scene = (
        table_scene()
        .add_movable("b", box=CUBE, position=[-0.3, -0.4, 0.025])
        .add_region("bin", body="table", size=[0.1, 0.1], center=[-0.3, 0.4])
    )
    solution = solved(tabletop(scene, "(on b bin)", blocks="a b", surfaces="spot bin"))
    path = np.array(solution.details["tool_paths"]["arm"][solution.details["event_steps"][0] :])
    assert solution.stats["keep_out_boxes"] and path[:, 0].max() > 0.2


@pytest.mark.parametrize(("first", "second"), [("a", "b"), ("b", "a")])
def test_the_domain_has_a_say_in_the_order(first, second):
    scene = (
        table_scene()
        .add_movable("b", box=CUBE, position=[0.35, 0.2, 0.025])
        .add_region("bin", body="table", size=[0.1, 0.1], center=[0.35, 0.35])
    )
    problem = f"""(define (problem crate) (:domain packing) (:objects arm - robot table spot bin - surface a b - block)
      (:init (free arm) (on a table) (on b table) (due {first}) (follows {second} {first}))
      (:goal (and (on a spot) (on b bin))))"""
    actions = [action.split()[:2] for action in actions_of(solved(gnpp.load(PACKING, problem, scene)))]
    assert actions == [["(lift", first], ["(stow", first], ["(call", second], ["(lift", second], ["(stow", second]]


@pytest.mark.parametrize("approach", [[0, 0, 1], [0.6, 0, 0.8]])
def test_the_approach_of_a_grasp_is_kept_at_the_cost_of_the_proof(approach):
    grasp = {"position": [0, 0, 0.01], "rpy": [np.pi, 0, 0], "approach": approach}
    problem = tabletop(table_scene().edit("a", grasps=[grasp]))
    solution = solved(problem)
    tool = World.of(problem.layout).arms["arm"].tool_poses(solution.robots["arm"].positions)
    tool = tool[: solution.plan[0].sample + 1]
    left = (tool[-1, :3, 3] - tool[:, :3, 3]) @ tool[-1, :3, :3]
    assert np.abs(np.cross(left[np.linalg.norm(left, axis=1) < 0.06], approach)).max() < 0.002
    assert not solution.stats["optimal"] and "`approach`" in solution.explanation


def test_a_body_on_a_vertical_rail_can_be_lifted():
    scene = table_scene().edit("a", slide={"axis": [0, 0, 1], "range": [0, 0.3]})
    solved(gnpp.load(scene.add_target("up", position=[0.5, -0.2, 0.125]).configure(goal=["(rest a up)"])))


def test_a_goal_that_holds_needs_no_motion():
    solution = solved(tabletop(table_scene(), "(on a table)"))
    assert not solution.plan and solution.stats["completion_seconds"] == 0


def test_too_short_a_horizon_proves_nothing(cell):
    solution = gnpp.solve(cell, "milp", timeout=600, horizon=8)
    assert solution.status == "timeout" and "at most 8 steps" in solution.explanation
    assert "Approximated: hands and bodies are boxes" in solution.explanation


def stopped_at_program(number, problem, monkeypatch):
    """The first program gets no time at all, and the deadline comes as the one with this number is built."""
    monkeypatch.setattr("gnpp.engines.milp.planner._FIRST_SHARE", 0)
    programs = []

    def listen(progress):
        programs.extend([progress] * ("binaries" in progress.message))
        if len(programs) == number:
            run.stop()

    run = Run(0, 600, listen)
    return run_engine(problem, "milp", run, {"tightened": False})


def test_at_the_deadline_a_checked_plan_is_marked_as_not_proved(cell, monkeypatch):
    solution = stopped_at_program(2, cell, monkeypatch)
    assert solution.status == "solved" and first_fault(cell, solution) is None
    assert not solution.stats["optimal"] and "not proved optimal" in solution.explanation
    assert 0 < solution.stats["gap"] <= 1 and solution.stats["bound_seconds"] < solution.stats["completion_seconds"]


def test_a_deadline_before_any_plan_is_a_timeout(cell, monkeypatch):
    solution = stopped_at_program(1, cell, monkeypatch)
    assert solution.status == "timeout" and not solution.plan and "time ran out" in solution.explanation


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("peer_stack3", "the goal stacks b on a"),
        ("peer_handover", "needs a handover"),
        ("swap", "needs a buffer"),
        ("transfer", "e is in the way of a on spot1"),
        ("regrasp", "a has to be turned over"),
        ("no_grip", "no robot can grip crate"),
        ("no_reach", "no robot reaches spot"),
    ],
)
def test_what_is_out_of_scope_exits_with_code_2(name, cause, tmp_path, capsys):
    output = tmp_path / "solution.json"
    assert main(["solve", *map(str, files_of(name)), "--engine", "milp", "-o", str(output)]) == 2
    message = capsys.readouterr().err
    assert cause in message and "use the default engine, 'gnpp'" in message and not output.exists()


def test_the_command_takes_options_and_writes_the_stats(tmp_path):
    output, options = tmp_path / "solution.json", ["--option", "speed=0.5,0.5,0.25", "--option", "step=0.2"]
    assert main(["solve", *map(str, files_of("single")), "--engine", "milp", "-o", str(output), *options]) == 0
    content = json.loads(output.read_text())
    assert content["stats"]["completion_seconds"] == pytest.approx(0.2 * content["details"]["event_steps"][-1])


@pytest.mark.parametrize(
    "option",
    [{"variant": "firm"}, {"speed": 0}, {"speed": [1, 2]}, {"step": "x"}, {"margin": -1}, {"horizon": 2.5}],
    ids=str,
)
def test_a_bad_option_is_named(option, cell):
    with pytest.raises(gnpp.InputError, match=next(iter(option))):
        gnpp.solve(cell, "milp", timeout=600, **option)
