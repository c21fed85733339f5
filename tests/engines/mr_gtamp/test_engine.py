"""The engine's predicates, and the engine from the three files to a checked motion."""

import json
import runpy
from pathlib import Path

import numpy as np
import pytest
from scripted import CUBE, TABLETOP, table_scene

import gnpp
from gnpp.base.bundled import bundled
from gnpp.base.run import Run
from gnpp.cli import main
from gnpp.engines.mr_gtamp.predicates import Predicates
from gnpp.engines.mr_gtamp.sites import Sites
from gnpp.engines.mr_gtamp.sweeps import Sweeper
from gnpp.engines.mr_gtamp.task import ENGINE, Task
from gnpp.engines.mr_gtamp.task_graph import Action, Move
from gnpp.engines.transfers import Transfers
from gnpp.geometry.poses import pose_at
from gnpp.runtime.solving import run_engine

GENERATOR = Path(__file__).parents[3] / "scripts" / "make_clutter.py"
CLUTTER = runpy.run_path(str(GENERATOR))
PATIENCE = 600
NOTHING = frozenset()
ONE_TO_A_PLACE = """
(define (domain tabletop) (:requirements :strips :typing :negative-preconditions) (:types robot surface block)
  (:predicates (on ?b - block ?s - surface) (holding ?r - robot ?b - block) (free ?r - robot) (clear ?b - block)
               (taken ?s - surface) (small ?s - surface))
  (:action lift :parameters (?b - block ?s - surface ?r - robot) :precondition (and (on ?b ?s) (free ?r))
    :effect (and (holding ?r ?b) (not (on ?b ?s)) (not (free ?r)) (not (taken ?s))))
  (:action lay :parameters (?b - block ?s - surface ?r - robot) :precondition (and (holding ?r ?b) (not (small ?s)))
    :effect (and (on ?b ?s) (free ?r) (not (holding ?r ?b))))
  (:action serve :parameters (?b - block ?s - surface ?r - robot)
    :precondition (and (holding ?r ?b) (small ?s) (not (taken ?s)))
    :effect (and (on ?b ?s) (taken ?s) (free ?r) (not (holding ?r ?b)))))
"""


def named(name):
    return gnpp.load(*bundled(name).files)


def tabletop(scene, goal="(on a spot)", robots="arm", blocks="a", init=None, domain=TABLETOP):
    init = init or " ".join(f"(on {block} table) (clear {block})" for block in blocks.split())
    problem = f"""(define (problem test) (:domain tabletop)
      (:objects {robots} - robot table spot - surface {blocks} - block)
      (:init {" ".join(f"(free {robot})" for robot in robots.split())} {init}) (:goal (and {goal})))"""
    return gnpp.load(domain, problem, scene)


def taken_spot():
    scene = table_scene().edit("spot", size=[0.07, 0.07]).add_movable("b", box=CUBE, position=[0.5, 0.2, 0.025])
    return tabletop(scene.add_movable("c", box=CUBE, position=[0.3, -0.5, 0.025]), blocks="a b c")


def hemmed_in():
    """Two posts leave no room for the fingers on either pair of faces."""
    scene, post = table_scene(), [0.05, 0.05, 0.14]
    scene.add_movable("b", box=post, position=[0.445, -0.2, 0.07])
    return tabletop(scene.add_movable("c", box=post, position=[0.5, -0.145, 0.07]), blocks="a b c")


def predicates_of(problem):
    run, rng = Run(), np.random.default_rng(0)
    transfers = Transfers(problem, run)
    task = Task(transfers, transfers.deliveries(ENGINE))
    return Predicates(Sweeper(task, run, rng), Sites(task, rng), effort=1)


def solved(problem, **options):
    solution = gnpp.solve(problem, ENGINE, timeout=PATIENCE, **options)
    assert solution.status == "solved", solution.explanation
    assert gnpp.check(problem, solution)
    return solution


def actions(solution):
    return [step.action for step in solution.plan]


def counts(solution):
    return tuple(solution.stats[key] for key in ("joint_steps", "objects_moved", "handovers"))


def test_picks_and_places_put_the_tool_on_the_grasp():
    predicates = predicates_of(named("single"))
    picks = predicates.picks("a", "arm")
    places = [place for some in predicates.goal_places("a", "arm").values() for place in some]
    assert picks and places
    for sweep in (*picks, *places):
        tool = predicates.task.world.arms["arm"].tool_poses(sweep.configuration)
        assert tool == pytest.approx(sweep.pose @ sweep.grasp.tool, abs=1e-3)
    for pick in picks:
        assert pick.pose == pytest.approx(pose_at([0.5, -0.25, 0.025], [0, 0, 0.3]))
    for place in places:
        reach = np.abs(place.pose[:3, :3]) @ CUBE / 2
        assert (np.abs(place.pose[:2, 3] - [0.45, 0.3]) + reach[:2] < 0.04 + 1e-6).all()
        assert place.pose[2, 3] == pytest.approx(0.025)


def test_what_is_out_of_one_arms_reach_is_handed_over():
    predicates = predicates_of(named("peer_handover"))
    assert predicates.picks("a", "left") and not predicates.picks("a", "right")
    assert predicates.can_place("a", "right") and not predicates.can_place("a", "left")
    move = Move("a", "left", "right")
    assert predicates.actions("a") == [Action(move, NOTHING, NOTHING)]
    for pick, give, take in predicates.carries(move):
        assert pick.grasp is give.grasp and np.array_equal(give.pose, take.pose)
        assert not predicates.sweeper.clash(give, take)


def test_a_wall_between_the_arms_leaves_no_handover():
    domain, problem, scene = bundled("peer_handover").files
    walled = gnpp.Scene.load(scene).add_fixed("wall", box=[0.05, 3, 2], position=[0, 0, 1])
    assert predicates_of(gnpp.load(domain, problem, walled)).actions("a") == []


def test_a_body_on_the_goal_occludes_the_place_alone():
    assert predicates_of(taken_spot()).actions("a") == [Action(Move("a", "arm", "arm"), NOTHING, frozenset("b"))]


def test_neighbours_occlude_the_pick():
    offered = predicates_of(hemmed_in()).actions("a")
    assert offered and all(action.pick_blockers and not action.place_blockers for action in offered)


def test_only_what_is_in_the_way_is_moved():
    solution = solved(taken_spot())
    assert actions(solution) == [
        "(pick arm b table)",
        "(place arm b table)",
        "(pick arm a table)",
        "(place arm a spot)",
    ]
    assert solution.explanation == "b is moved out of the way of a."
    assert counts(solution) == (2, 2, 0)


def test_a_pick_is_cleared_first():
    solution = solved(hemmed_in())
    assert counts(solution)[1] > 1 and actions(solution)[-2] == "(pick arm a table)"


def test_a_body_is_unloaded_before_it_moves():
    scene = table_scene().add_movable("b", box=CUBE, position=[0.5, -0.2, 0.075])
    solution = solved(tabletop(scene, blocks="a b", init="(on a table) (on b a) (clear b)"))
    assert actions(solution)[0] == "(unstack arm b a)"


def test_what_stands_in_the_arc_of_a_hinged_body_is_moved_first():
    hinge = {"axis": [0, 0, 1], "point": [-0.125, 0, 0], "range": [0, 1.5]}
    scene = table_scene().move("a", [0.5, 0.13, 0.025])
    scene.add_movable("lever", box=[0.25, 0.03, 0.05], position=[0.45, 0, 0.03], hinge=hinge)
    scene.add_target("turned", part="lever", range=[1.2, 1.4]).configure(goal=["(rest lever turned)"])
    assert solved(gnpp.load(scene)).explanation == "a is moved out of the way of lever."


def test_a_drawer_between_fixed_walls_is_pulled_and_not_lifted():
    scene = gnpp.Scene.load(bundled("drawer").files[2]).remove("a").add_target("open", position=[0.45, 0.29, 0.205])
    assert counts(solved(gnpp.load(scene.configure(goal=["(rest drawer open)"])))) == (1, 1, 0)


def test_the_arms_of_a_joint_step_move_together():
    solution = solved(named("clutter_3"))
    assert counts(solution) == (5, 9, 0)
    left, right = (np.abs(np.diff(path.positions, axis=0)).max(1) > 1e-6 for path in solution.robots.values())
    assert (left & right).mean() > 0.4


def test_the_domains_own_rules_and_names_are_kept():
    scene = table_scene().edit("spot", size=[0.3, 0.3]).add_movable("b", box=CUBE, position=[0.6, 0.3, 0.025])
    init = "(on a table) (on b spot) (small spot) (taken spot)"
    solution = solved(tabletop(scene, blocks="a b", init=init, domain=ONE_TO_A_PLACE))
    assert actions(solution) == ["(lift b spot arm)", "(lay b table arm)", "(lift a table arm)", "(serve a spot arm)"]


def test_a_goal_that_holds_takes_no_step():
    solution = solved(tabletop(table_scene(), goal="(on a table)"))
    assert not solution.plan and counts(solution) == (0, 0, 0)


def test_a_seed_gives_one_solution():
    first, again = (solved(taken_spot(), seed=3) for _ in range(2))
    assert np.array_equal(first.robots["arm"].positions, again.robots["arm"].positions)


def test_packaging():
    solution = solved(gnpp.load(*CLUTTER["packaging"](0, objects=7)))
    steps = solution.details["joint_steps"]
    bodies = [move["body"] for step in steps for move in step]
    assert counts(solution)[:2] == (len(steps), len(set(bodies))) and len(set(bodies)) == len(bodies)
    assert len(bodies) == sum(action.startswith("(pick") for action in actions(solution))


def test_box_moving_clears_the_door():
    solution = solved(gnpp.load(*CLUTTER["box_moving"](0, objects=5)))
    assert {"crate1", "crate2"} & {move["body"] for step in solution.details["joint_steps"] for move in step}


def test_the_generator_writes_the_same_loadable_files_for_a_seed(tmp_path, monkeypatch):
    scenes = []
    for folder in (tmp_path / "first", tmp_path / "again"):
        monkeypatch.setattr("sys.argv", ["", "packaging", str(folder), "--objects=18", "--arms=4", "--count=2"])
        CLUTTER["main"]()
        scenes.append([path.read_text() for path in sorted(folder.glob("*/scene.yaml"))])
    assert scenes[0] == scenes[1] and len(set(scenes[0])) == 2
    one = folder / "packaging_18_4_1"
    layout = gnpp.load(folder / "tabletop.pddl", one / "problem.pddl", one / "scene.yaml").layout
    assert (len(layout.movable), len(layout.robots)) == (18, 4)


def test_the_command_writes_a_solution_with_the_counts(tmp_path, capsys):
    files, output = [str(file) for file in bundled("lab_1").files], str(tmp_path / "solution.json")
    assert main(["solve", *files, "--engine", ENGINE, "--timeout", str(PATIENCE), "-o", output]) == 0
    assert capsys.readouterr().out == "(pick left a table)\n(handover left right a)\n(place right a spot)\n"
    written = json.loads(Path(output).read_text())
    assert (written["engine"], written["stats"]["joint_steps"], written["stats"]["objects_moved"]) == (ENGINE, 1, 1)
    assert main(["check", *files, output]) == 0


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("peer_stack3", "the goal stacks"),
        ("work_1", "without a tool such as"),
        ("swap", "has to move twice"),
        ("regrasp", "a has to move twice"),
        ("line_3", "a has to move twice: arm1 can pick it and arm3 can put it on spot"),
    ],
)
def test_what_is_out_of_scope_exits_with_2(name, cause, tmp_path, capsys):
    words = ["--engine", ENGINE, "--timeout", str(PATIENCE), "-o", str(tmp_path / "solution.json")]
    assert main(["solve", *map(str, bundled(name).files), *words]) == 2
    message = capsys.readouterr().err
    assert cause in message and "problem.pddl" in message and "use the default engine, 'gnpp'" in message
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("no_reach", "cannot place a on spot"),
        ("no_grip", "cannot grasp crate"),
        ("no_room", "a and b cannot both rest on spot"),
    ],
)
def test_the_impossible_is_explained(name, cause):
    solution = gnpp.solve(named(name), ENGINE, timeout=PATIENCE)
    assert solution.status == "no_plan" and cause in solution.explanation


def test_too_few_steps_are_named():
    solution = gnpp.solve(taken_spot(), ENGINE, timeout=PATIENCE, max_steps=1)
    assert solution.status == "timeout" and "the goal takes 2 joint steps, and 'max_steps' is 1" in solution.explanation
    assert "Approximated: grasps" in solution.explanation


def test_running_out_of_time_is_a_timeout():
    run = Run(listener=lambda progress: progress.kind == "plan" and run.stop())
    solution = run_engine(taken_spot(), ENGINE, run, {})
    assert solution.status == "timeout" and "after grounding 1 task skeleton" in solution.explanation


@pytest.mark.parametrize(
    "option", [{"exploration": -1}, {"exploration": "much"}, {"max_steps": 1.5}, {"max_steps": -1}]
)
def test_bad_options_are_refused(option):
    with pytest.raises(gnpp.InputError, match=f"the option '{min(option)}' must be"):
        gnpp.solve(named("single"), ENGINE, **option)
