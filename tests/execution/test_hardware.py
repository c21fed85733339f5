"""What a real arm would refuse never leaves the planner."""

import json
from dataclasses import replace

import numpy as np
import pytest
from cells import errand, solved
from scipy.interpolate import BPoly

import gnpp
from gnpp.base.bundled import bundled
from gnpp.base.solution import JointPath
from gnpp.kinematics.dynamics import path_torques
from gnpp.scene.world import World

# From Franka's data sheet.
LOWER = [-2.8973, -1.7628, -2.8973, -3.0718, -2.8973, -0.0175, -2.8973]
UPPER = [2.8973, 1.7628, 2.8973, -0.0698, 2.8973, 3.7525, 2.8973]


def seconds(duration):
    return duration["sec"] + 1e-9 * duration["nanosec"]


def controllers_curve(file):
    """The quintics through the exported points, and instants to look at them."""
    points = json.loads(file.read_text())["points"]
    time = [seconds(point["time_from_start"]) for point in points]
    values = np.array([[point[key] for key in ("positions", "velocities", "accelerations")] for point in points])
    return BPoly.from_derivatives(time, values), np.linspace(0, time[-1], 8 * len(time))


def test_the_panda_has_its_true_ranges():
    robot = gnpp.load(errand()).layout.robots["arm"]
    assert robot.lower[:7] == pytest.approx(LOWER) and robot.upper[:7] == pytest.approx(UPPER)


def test_a_start_outside_the_true_range_loads_and_is_refused_when_solved():
    problem = gnpp.load(errand(start=[2.93, -0.785, 0, -2.356, 0, 1.571, 0.785]))
    with pytest.raises(gnpp.InputError, match="outside the true range of panda_joint1"):
        gnpp.solve(problem)


@pytest.mark.parametrize("limits", [{}, {"acceleration": 2, "jerk": 30, "gripper": {"speed": 0.02}}])
def test_limits_hold_on_the_curve_that_a_controller_runs(tmp_path, limits):
    gnpp.export(*solved(errand(**limits)), tmp_path)
    arm, instants = controllers_curve(tmp_path / "arm.arm.json")
    assert 0.4 < np.abs(arm(instants, 2)).max() / limits.get("acceleration", 5) <= 1.001
    assert np.abs(arm(instants, 3)).max() <= 1.001 * limits.get("jerk", np.inf)
    fingers, instants = controllers_curve(tmp_path / "arm.gripper.json")
    assert 0.5 < np.abs(fingers(instants, 1)).max() / (0.02 if limits else 0.05) <= 1.001


def test_the_tool_keeps_its_speed():
    problem, solution = solved(errand(tool_speed=0.2))
    tools = World.of(problem.layout).arms["arm"].tool_poses(solution.robots["arm"].positions)[:, :3, 3]
    assert 0.17 < (np.linalg.norm(np.diff(tools, axis=0), axis=1) / np.diff(solution.time)).max() <= 0.2


def test_a_torque_limit_slows_the_joint_that_it_binds():
    def peak(problem, solution):
        q, step = solution.robots["arm"].positions, solution.time[1]
        speed = np.gradient(q, step, axis=0)
        _, moving, still = path_torques(
            World.of(problem.layout).arms["arm"], q, speed, np.gradient(speed, step, axis=0), []
        )
        return np.abs(moving + still)[:, 0].max()

    limit = peak(*solved(errand())) / 2
    assert 0.5 * limit < peak(*solved(errand(torque=[limit, *[500] * 6]))) <= limit


def test_fingers_that_were_planned_too_fast_are_slowed_by_the_export(tmp_path):
    problem, solution = solved(errand(gripper={"speed": 0.05}, speed=0.5))
    hasty = replace(solution, time=solution.time / 3)
    problem = gnpp.load(errand())
    assert gnpp.check(problem, hasty)
    gnpp.export(problem, hasty, tmp_path)
    fingers, instants = controllers_curve(tmp_path / "arm.gripper.json")
    assert np.abs(fingers(instants, 1)).max() <= 0.0501


def test_the_check_fails_a_joint_beyond_its_true_range():
    problem, solution = solved(errand())
    joints, rows = solution.robots["arm"]
    beyond = np.linspace(rows[-1], [*rows[-1, :6], 2.93, rows[-1, 7]], 400)
    longer = replace(
        solution,
        time=np.arange(len(rows) + 400) / 50,
        robots={"arm": JointPath(joints, np.vstack([rows, beyond]))},
        objects={"a": np.pad(solution.objects["a"], ((0, 400), (0, 0)), "edge")},
    )
    assert "panda_joint7" in gnpp.check(problem, longer).message


@pytest.fixture(scope="module")
def two_arms(tmp_path_factory):
    domain, task, file = bundled("lab_3").files
    scene = gnpp.Scene.load(file).edit("left", prefix="left_").edit("right", prefix="right_")
    problem, solution = solved(domain, task, scene)
    gnpp.export(problem, solution, folder := tmp_path_factory.mktemp("export"), start=100.5)
    return problem, solution, folder


def test_two_arms_have_their_own_joint_names_and_one_start(two_arms):
    for name in ("left", "right"):
        trajectory = json.loads((two_arms[2] / f"{name}.arm.json").read_text())
        assert trajectory["joint_names"][0] == f"{name}_panda_joint1"
        assert trajectory["header"]["stamp"] == {"sec": 100, "nanosec": 500_000_000}


def late_starts(segments, rng, heed):
    """The sample at which each segment begins, when each is late by a random time."""
    begins = {}
    while len(begins) < len(segments):
        for index, segment in enumerate(segments):
            group = [index, *segment["with"]]
            own = [i for i in range(index) if segments[i]["robot"] == segment["robot"] and i not in group]
            waits = {i for member in group for i in segments[member]["after"]} if heed else set(own)
            if index not in begins and waits <= begins.keys():
                ends = (begins[i] + np.ptp(segments[i]["points"]) for i in waits)
                begin, first = max(ends, default=0) + rng.integers(150), min(segments[i]["points"][0] for i in group)
                begins |= {i: begin + segments[i]["points"][0] - first for i in group}
    return begins


def collides_under_delays(problem, solution, segments, rng, heed):
    begins, world = late_starts(segments, rng, heed), World.of(problem.layout)
    clock = np.arange(max(begins.values()) + len(solution.time))
    samples = {name: np.zeros(len(clock), int) for name in solution.robots}
    for index, segment in enumerate(segments):
        first, last = segment["points"]
        own = samples[segment["robot"]]
        own[begins[index] :] = np.minimum(first + clock[: len(clock) - begins[index]], last)
    scene = world.scene_graph()
    joints = np.hstack([path.positions[samples[name]] for name, path in solution.robots.items()])
    return scene.first_contact(joints, scene.pairs([("left", "right")]), -0.003) is not None


def test_arms_that_heed_the_waits_never_collide_however_late_they_are(two_arms):
    problem, solution, folder = two_arms
    segments, rng = json.loads((folder / "schedule.json").read_text())["segments"], np.random.default_rng(0)
    assert not any(collides_under_delays(problem, solution, segments, rng, True) for _ in range(15))
    assert any(collides_under_delays(problem, solution, segments, rng, False) for _ in range(40))


def test_a_urdf_sets_accelerations_and_a_mimic_joint_narrows_its_leader(tmp_path):
    box = '<collision><geometry><box size="0.02 0.02 0.02"/></geometry></collision>'
    (file := tmp_path / "arm.urdf").write_text(f"""<robot name="r" xmlns:drake="http://drake.mit.edu">
      <link name="base"/><link name="arm">{box}</link><link name="twin"/>
      <joint name="j" type="revolute"><parent link="base"/><child link="arm"/><origin xyz="0 0 0.3"/>
        <limit lower="-2" upper="2" velocity="3" effort="9" drake:acceleration="1.5"/></joint>
      <joint name="k" type="revolute"><parent link="base"/><child link="twin"/><mimic joint="j" multiplier="2"/>
        <limit lower="-1" upper="3" velocity="2" effort="9"/></joint></robot>""")
    scene = errand(model=None, urdf=str(file), start=[0], gripper={"tool": "arm", "offset": [0, 0, 0.01]})
    robot = gnpp.load(scene).layout.robots["arm"]
    assert [*robot.lower, *robot.upper, *robot.limits.speed, *robot.limits.acceleration] == [-0.5, 1.5, 1, 1.5]


def test_the_bundled_kuka_has_its_rated_speeds():
    assert gnpp.load("kuka").layout.robots["arm"].limits.speed.max() < 3.2
