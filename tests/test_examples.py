"""Each example runs as a user would run it, and shows what its first line says."""

import re
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest

import gnpp
from gnpp.cli import main

ROOT = Path(__file__).parents[1]
EXAMPLES = sorted((ROOT / "examples").glob("[0-9]*.py"))


def actions(solution):
    return [step.action for step in solution.plan]


def first_solve(solution, **_):
    assert "because it occupies" in solution.explanation
    assert actions(gnpp.Solution.load("solution.json")) == actions(solution)
    assert Path("solution.html").stat().st_size > 10_000


def scene_in_code(refusal, solution, **names):
    assert refusal.status == "no_plan" and "can" in refusal.conflicts[0].things
    assert gnpp.check(gnpp.load(names["DOMAIN"], names["PROBLEM"], "scene.yaml"), solution)


def own_robot(solution, **_):
    assert "(handover ur panda bar)" in actions(solution)
    assert "shoulder_pan_joint" in Path("trajectories/ur.csv").read_text()


def pushing(solution, outcome, **_):
    assert [action.split()[0] for action in actions(solution)] == ["(start-push", "(end-push"] * 2
    assert np.ptp(solution.objects["crate"][:, 2]) < 0.001
    assert np.diff(solution.objects["crate"][:, :2], axis=0).min() > -0.001, "the crate is pulled"
    assert outcome.reached


def upright_cup(solution, greatest_tilt, **_):
    assert greatest_tilt(solution) < 3.2


def no_robots(solution, **_):
    assert actions(solution) == ["(fly depot mill)", "(charge mill)", "(fly mill island)"]
    place, battery = solution.values["place"], solution.values["battery"]
    assert np.linalg.norm(place[-1] - [15, 0]) < 1.001 and (place[1] == place[2]).all()
    assert np.linalg.norm(np.diff(place, axis=0), axis=1)[::2] == pytest.approx(-np.diff(battery)[::2], abs=1e-3)


def unified_planning(result, logic, up, **_):
    up.get_environment().credits_stream = None
    with up.PlanValidator(name="sequential_plan_validator") as validator:
        assert validator.validate(logic, result.plan)


def sense_plan_act(seen, now, outcome, **_):
    assert seen.faults and {"(on b table)", "(clear a)", "(holding arm c)"} <= set(now.init)
    assert outcome.reached


def machine_tending(solution, actions, **_):
    (cycle,) = (action for action in actions if "run-cycle" in action["action"])
    assert cycle["duration"]["sec"] == 8
    assert solution.robots["arm"].positions[-1, :7] == pytest.approx([0, -0.785, 0, -2.356, 0, 1.571, 0.785], abs=1e-6)


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_example(example, tmp_path, monkeypatch):
    assert len(example.read_text().splitlines()) < 80
    monkeypatch.chdir(tmp_path)
    names = runpy.run_path(str(example), run_name="__main__")
    assert gnpp.check(names.get("now", names["problem"]), names["solution"])
    globals()[example.stem[3:]](**names)


def test_the_tutorial_works_as_it_is_written(tmp_path, monkeypatch, capsys):
    """A block after a line that ends in a file's name is added to that file, and `gnpp` commands are run."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.path", [str(tmp_path), *sys.path])
    text, commands = (ROOT / "docs" / "tutorial.md").read_text(), 0
    for before, kind, block in re.findall(r"([^\n]*)\n\n```(\w+)\n(.*?)```", text, re.DOTALL):
        if file := re.search(r"`(\w+\.\w+)`:$", before):
            with open(file[1], "a") as stream:
                stream.write(block)
        elif kind == "python":
            exec(block, {})
        for words, code in re.findall(r"^gnpp (.*?)(?: +# exits with (\d))?$", block * (kind == "sh"), re.MULTILINE):
            assert main(words.split()) == int(code or 0), capsys.readouterr().err
            commands += 1
    assert commands >= 5
