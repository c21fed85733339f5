import csv
import json
from dataclasses import replace

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from scripted import DOMAINS, TABLETOP, Script, down, table_scene, tabletop, task

from gnpp.base.errors import InputError
from gnpp.base.solution import JointPath, Solution, Step
from gnpp.checking.loading import load
from gnpp.cli import main
from gnpp.execution.export.events import gripper_events
from gnpp.execution.export.files import _file_stem, _table, export
from gnpp.motion.timing.quintics import derivatives


@pytest.fixture(scope="module")
def solved():
    problem = tabletop(table_scene())
    return problem, Script(problem).carry(down(0.5, -0.2, 0.03), down(0.5, 0.2, 0.03)).solution()


def test_the_files_hold_the_solution(solved, tmp_path):
    problem, solution = solved
    files = export(problem, solution, tmp_path / "new" / "folder")
    assert [file.name for file in files] == [
        "plan.pddl",
        "arm.csv",
        "arm.arm.json",
        "arm.gripper.json",
        "arm.events.json",
        "schedule.json",
    ]
    plan, table, arm, gripper, events, _ = (file.read_text() for file in files)
    assert problem.pddl.replay(plan.splitlines()).actions == (
        ("pick", "arm", "a", "table"),
        ("place", "arm", "a", "spot"),
    )

    joints, positions = solution.robots["arm"]
    header, *rows = csv.reader(table.splitlines())
    assert header == ["time", *joints, "event"]
    assert np.array([row[1:-1] for row in rows], float) == pytest.approx(positions, abs=1e-9)
    pick, place = (step.sample for step in solution.plan)
    assert {index: row[-1] for index, row in enumerate(rows) if row[-1]} == {pick: "grasp a", place: "release a"}

    assert yaml.safe_load(gripper) == json.loads(gripper)
    assert json.loads(gripper)["joint_names"] == [joints[-1]]
    assert json.loads(arm)["joint_names"] == list(joints[:-1])
    points = json.loads(arm)["points"]
    assert set(points[0]) == {"positions", "velocities", "accelerations", "time_from_start"}
    assert np.array([point["positions"] for point in points]) == pytest.approx(positions[:, :-1], abs=1e-9)
    stamps = [point["time_from_start"] for point in points]
    seconds = np.array([stamp["sec"] + stamp["nanosec"] / 1e9 for stamp in stamps])
    assert seconds == pytest.approx([float(row[0]) for row in rows]) and (np.diff(seconds) > 0.0199).all()
    assert not np.any([points[index]["velocities"] for index in (0, pick, place, -1)])
    assert json.loads(events)[0] == {"time_from_start": stamps[pick], "event": "grasp", "body": "a"}


def test_derivatives_are_exact_for_a_parabola_on_uneven_samples():
    time = np.cumsum(np.random.default_rng(0).uniform(0.01, 0.1, 30))
    velocities, accelerations = derivatives(time, np.c_[3 * time**2 + time])
    assert velocities[2:-2, 0] == pytest.approx(6 * time[2:-2] + 1)
    assert accelerations[1:-1, 0] == pytest.approx(6)


def test_a_handover_and_a_tool_give_each_robot_its_events():
    scene = table_scene().add_robot("other", model="panda", position=[-0.6, 0.6, 0])
    scene = scene.add_movable("stick", box=[0.3, 0.03, 0.03], position=[0.3, 0.5, 0.015], tip=[0.15, 0, 0])
    text = """(define (problem p) (:domain workshop)
      (:objects arm other - robot a - block stick - tool table spot - surface)
      (:init (free arm) (free other) (on a table) (on stick table) (clear a) (clear stick) (bare stick))
      (:goal (on a spot)))"""
    problem = load(DOMAINS / "workshop.pddl", text, scene.bind("(carries ?t ?b)", "(attach ?t ?b)"))
    actions = ["pick other stick table", "handover other arm stick", "fetch arm stick a table", "drop arm stick a spot"]
    plan = tuple(Step(f"({action})", 10 * number) for number, action in enumerate(actions, 1))
    assert gripper_events(problem, Solution("solved", "test", plan)) == {
        "other": [(10, "grasp", "stick"), (20, "release", "stick")],
        "arm": [(20, "grasp", "stick"), (30, "attach", "a"), (40, "detach", "a")],
    }


@pytest.mark.parametrize("name", ["=1+1", "+a", "-a", "@a", " =a", "a,=b", "a;=b", 'a",=b', "a\t=b", "a\n=b"])
def test_names_stay_text_in_a_table(name):
    text = _table(np.zeros(1), JointPath((name,), np.ones((1, 1))), [(0, "grasp", name)])
    header, row = csv.reader(text.splitlines(keepends=True))
    assert (header[1].replace("'", ""), row[2].replace("'", "")) == (name, f"grasp {name}")
    for separator in ",;\t":
        cells = [cell for row in csv.reader(text.splitlines(keepends=True), delimiter=separator) for cell in row]
        assert not any(cell.strip(' "').startswith(("=", "+", "-", "@")) for cell in cells)


@given(st.lists(st.sampled_from(["..", "../a", "a/b", "a_b", "c:\\a", "nul"]) | st.text(min_size=1), unique=True))
def test_names_become_distinct_plain_file_names(names):
    stems = [_file_stem(name) for name in [*names, "x" * 500]]
    assert len(set(stems)) == len(stems)
    assert all(len(stem.encode()) < 200 and stem != "nul" and not set(stem) & set("./\\:\0") for stem in stems)


def test_nothing_is_written_through_a_link(solved, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "arm.csv").symlink_to(tmp_path / "elsewhere")
    with pytest.raises(InputError, match="it is a link"):
        export(*solved, tmp_path / "out")
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["arm.csv", "out"]


def test_the_command_refuses_an_invalid_solution(solved, tmp_path, capsys):
    (tmp_path / "problem.pddl").write_text(task())
    table_scene().save(tmp_path / "scene.yaml")
    files = [str(path) for path in (TABLETOP, tmp_path / "problem.pddl", tmp_path / "scene.yaml", tmp_path / "s.json")]
    replace(solved[1], time=solved[1].time / 10).save(files[-1])
    assert main(["export", *files, "-o", str(tmp_path / "out")]) == 2
    assert "s.json: the solution is not valid" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
    solved[1].save(files[-1])
    assert main(["export", *files, "-o", files[-1]]) == 2
    assert main(["export", *files, "-o", str(tmp_path / "out")]) == 0
    assert str(tmp_path / "out" / "arm.csv") in capsys.readouterr().out.splitlines()
