from dataclasses import replace

import numpy as np
import pytest
import yaml
from scripted import CUBE, DOMAINS, TABLETOP, UR5E, Script, down, folder_of, table_scene, tabletop, task, vessel

from gnpp.base.bullet import private_client
from gnpp.base.errors import InputError
from gnpp.base.solution import JointPath, Solution
from gnpp.checking.loading import load
from gnpp.cli import main
from gnpp.execution.simulation import Simulation, simulate
from gnpp.execution.simulation.physics import Physics
from gnpp.geometry.poses import difference, from_rows, pose_at
from gnpp.scene.editing import Scene
from gnpp.scene.world import World


def bundled_robot(name):
    robot = yaml.safe_load((folder_of(name) / "scene.yaml").read_text())["robots"]["arm"]
    return {key: value for key, value in robot.items() if key != "position"}


ROBOTS = {"panda": {"model": "panda"}, "xarm": bundled_robot("xarm"), "ur5e": UR5E, "kuka": bundled_robot("kuka")}
SOURCE, GOAL = down(0.5, -0.2, 0.03), down(0.5, 0.2, 0.03)


def carried(problem, source=SOURCE, goal=GOAL, **options):
    return Script(problem).carry(source, goal, **options).solution()


def scene_with(**body):
    return (
        Scene()
        .add_robot("arm", model="panda", position=[0, 0, 0])
        .add_fixed("table", box=[2, 2, 0.1], position=[0, 0, -0.05])
        .add_movable("a", **{"position": [0.5, -0.2, 0.025], **body})
        .add_region("spot", body="table", size=[0.12, 0.12], center=[0.5, 0.2])
        .bind("(holding ?r ?b)", "(grasp ?r ?b)")
        .bind("(on ?b ?s)", "(rest ?b ?s)")
    )


@pytest.fixture(scope="module")
def problem():
    return tabletop(table_scene())


@pytest.mark.parametrize("name", ROBOTS)
def test_the_multibody_has_the_planners_kinematics(name):
    layout = tabletop(table_scene(**ROBOTS[name])).layout
    robot, arm = layout.robots["arm"], World.of(layout).arms["arm"]
    with private_client() as bullet:
        motors = Physics(bullet, layout).motors["arm"]
        for number, pose in zip(motors.numbers, arm.tree.poses(robot.start)):
            position, quaternion = bullet.getLinkState(motors.body, number, computeForwardKinematics=True)[4:6]
            assert from_rows(np.array([*position, *quaternion])) == pytest.approx(pose, abs=1e-5)
        assert motors.configuration() == pytest.approx(robot.start)


@pytest.mark.parametrize("name", ROBOTS)
def test_each_kind_of_gripper_carries_a_block_to_where_the_plan_has_it(name):
    problem = tabletop(table_scene(**ROBOTS[name]))
    height, yaw = 0.05 if name == "kuka" else 0.03, {"kuka": np.pi, "ur5e": np.pi / 2}.get(name, 0)
    solution = carried(problem, down(0.5, -0.2, height, yaw), down(0.5, 0.2, height, yaw + 0.3))
    outcome = simulate(problem, solution)
    assert (outcome.reached, outcome.faults, outcome.lapses, outcome.actions) == (True, (), (), 2)
    distance, angle = difference(from_rows(outcome.poses["a"]), from_rows(solution.objects["a"][-1]))
    assert distance < 0.004
    assert angle < np.radians(2)
    assert outcome.joints["arm"] == pytest.approx(solution.robots["arm"].positions[-1], abs=0.005)


def test_jaws_that_do_not_close_leave_the_block_behind(problem):
    outcome = simulate(problem, carried(problem, width=0.06))
    assert not outcome.reached
    assert outcome.poses["a"][:3] == pytest.approx([0.5, -0.2, 0.025], abs=1e-3)
    assert "(on a spot) does not hold: a is off spot by 0.37 m" in outcome.faults
    assert outcome.lapses[0].startswith("at action 2, (place arm a spot): (holding arm a) does not hold")


@pytest.mark.parametrize("flaw", [{"friction": 0.002}, {"mass": 2, "friction": 0.1}])
def test_only_friction_holds_a_block(flaw):
    problem = tabletop(scene_with(box=CUBE, **flaw))
    assert not simulate(problem, carried(problem)).reached


def test_a_stick_that_is_held_off_centre_stays_level():
    problem = tabletop(scene_with(box=[0.5, 0.03, 0.03], position=[0.6, -0.2, 0.015]), goal="(holding arm a)")
    script = Script(problem).reach("arm", down(0.5, -0.2, 0.15), down(0.5, -0.2, 0.015)).jaws("arm", 0.03)
    solution = script.act("(pick arm a table)", a="arm").reach("arm", down(0.5, -0.2, 0.2)).solution()
    _, angle = difference(from_rows(simulate(problem, solution).poses["a"]), from_rows(solution.objects["a"][-1]))
    assert angle < np.radians(1)


def test_a_cup_that_stops_short_takes_nothing():
    problem = tabletop(table_scene(**ROBOTS["kuka"]))
    outcome = simulate(problem, carried(problem, down(0.5, -0.2, 0.06, np.pi), down(0.5, 0.2, 0.06, np.pi)))
    assert not outcome.reached
    assert "arm has no hold of a" in outcome.lapses[0]


@pytest.mark.parametrize("kind", ["cylinder", "sphere", "mesh"])
def test_bodies_that_are_no_boxes(kind, tmp_path):
    bodies = {
        "cylinder": {"cylinder": {"radius": 0.025, "length": 0.05}},
        "sphere": {"sphere": {"radius": 0.025}},
        "mesh": {"mesh": str(vessel(tmp_path / "cup.stl", 0.025, 0.05, 0.005, 12)), "position": [0.5, -0.2, 0]},
    }
    problem = tabletop(scene_with(**bodies[kind]))
    solution = carried(problem, down(0.5, -0.2, 0.025), down(0.5, 0.2, 0.025), width=0.049)
    outcome = simulate(problem, solution)
    assert outcome.reached
    assert outcome.poses["a"][2] == pytest.approx(solution.objects["a"][-1, 2], abs=5e-4)


def test_a_mobile_base_drives_with_its_load():
    scene = table_scene(model="panda", base={"box": [0.3, 0.3, 0.002], "x": [-1, 1], "y": [-1, 1]})
    problem = tabletop(scene)
    script = Script(problem).reach("arm", down(0.5, -0.2, 0.15), SOURCE).jaws("arm", 0.05)
    script.act("(pick arm a table)", a="arm").reach("arm", down(0.5, -0.2, 0.15))
    script.go("arm", script.joints["arm"][-1] + np.r_[0.1, 0.3, 0.4, np.zeros(8)])
    script.reach("arm", down(0.5, 0.2, 0.15, 0.4), down(0.5, 0.2, 0.03, 0.4))
    outcome = simulate(problem, script.act("(place arm a spot)", a=None).jaws("arm", 0.07).solution())
    assert outcome.reached
    assert outcome.joints["arm"][:3] == pytest.approx([0.1, 0.3, 0.4], abs=1e-3)


def test_a_magnetic_tip_carries_a_block_at_the_end_of_a_stick():
    scene = table_scene().bind("(carries ?t ?b)", "(attach ?t ?b)")
    scene = scene.add_movable("stick", box=[0.3, 0.03, 0.03], position=[0.32, -0.2, 0.015], tip=[0.15, 0, 0])
    text = """(define (problem p) (:domain workshop) (:objects arm - robot a - block stick - tool table spot - surface)
      (:init (free arm) (on a table) (on stick table) (clear a) (clear stick) (bare stick)) (:goal (on a spot)))"""
    problem = load(DOMAINS / "workshop.pddl", text, scene)
    script = Script(problem).reach("arm", down(0.37, -0.2, 0.15), down(0.37, -0.2, 0.015)).jaws("arm", 0.03)
    script.act("(pick arm stick table)", stick="arm").reach("arm", down(0.375, -0.2, 0.025))
    script.act("(fetch arm stick a table)", a="arm")
    script.reach("arm", down(0.375, -0.2, 0.1), down(0.375, 0.2, 0.1), down(0.375, 0.2, 0.025))
    script.act("(drop arm stick a spot)", a=None).reach("arm", down(0.3, 0.2, 0.1))
    outcome = simulate(problem, script.solution())
    assert (outcome.reached, outcome.faults, outcome.lapses) == (True, (), ())


def test_stopping_disturbing_and_going_on(problem):
    solution = carried(problem)
    with Simulation(problem, solution) as simulation:
        simulation.play(until=1)
        halfway = simulation.result()
    assert (halfway.reached, halfway.faults, halfway.actions) == (False, (), 1)
    assert halfway.joints["arm"] == pytest.approx(solution.robots["arm"].positions[solution.plan[0].sample], abs=0.005)
    with Simulation(problem, solution) as simulation:
        simulation.play(until=1)
        simulation.play()
        assert np.array_equal(simulation.result().poses["a"], simulate(problem, solution).poses["a"])
        simulation.push("a", [2, 0, 0])
        simulation.wait(1)
        knocked = simulation.result()
        with pytest.raises(InputError, match="cannot stop after action 1"):
            simulation.play(until=1)
        with pytest.raises(InputError, match="unknown movable body 'table'"):
            simulation.push("table", [1, 0, 0])
    assert not knocked.reached
    assert knocked.poses["a"][0] > 0.56


@pytest.mark.parametrize(("width", "reached"), [(0.05, True), (0.07, False)])
@pytest.mark.parametrize("goal", ["(not (on a table))", "(not (free arm))", "(exists (?b - block) (holding arm ?b))"])
def test_goals_that_name_no_relation_outright(goal, width, reached):
    problem = tabletop(table_scene(), goal=goal)
    script = Script(problem).reach("arm", down(0.5, -0.2, 0.15), SOURCE).jaws("arm", width)
    script.act("(pick arm a table)", a="arm").reach("arm", down(0.5, -0.2, 0.15))
    assert simulate(problem, script.solution()).reached == reached


@pytest.mark.parametrize(("yaw", "reached"), [(0.0, True), (0.2, False)])
def test_a_target_pose(yaw, reached):
    scene = table_scene().add_target("there", position=[0.5, 0.2, 0.025])
    problem = tabletop(scene, goal="(on a there)", surfaces="table spot there")
    solution = carried(problem, goal=GOAL @ pose_at(rpy=[0, 0, yaw]), last="(place arm a there)")
    assert simulate(problem, solution).reached == reached


def test_the_command(problem, tmp_path, capfd):
    (tmp_path / "problem.pddl").write_text(task())
    table_scene().save(tmp_path / "scene.yaml")
    files = [str(path) for path in (TABLETOP, tmp_path / "problem.pddl", tmp_path / "scene.yaml", tmp_path / "s.json")]
    good = carried(problem)
    joints, positions = good.robots["arm"]
    cases = [
        (replace(good, robots={"arm": JointPath(joints[::-1], positions[:, ::-1])}), 0, "goal reached: 2 actions"),
        (carried(problem, width=0.07), 1, "in the end: (on a spot) does not hold"),
        (Solution("no_plan", "test"), 2, "s.json: the solution cannot be used with this scene: its status is no_plan"),
        (replace(good, objects={}), 2, "no rows for the movable body a"),
        (replace(good, plan=good.plan[1:]), 2, "s.json: step 1, (place arm a spot): its precondition"),
    ]
    for solution, code, words in cases:
        solution.save(files[-1])
        assert main(["simulate", *files]) == code
        printed = capfd.readouterr()
        assert words in (printed.err if code == 2 else printed.out)
        assert not (printed.out if code == 2 else printed.err)
