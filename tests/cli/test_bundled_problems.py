"""A bundled problem of each kind from its files to a checked answer, and the demo."""

import json
import os
import time
from pathlib import Path

import pytest
from cli.command import PATIENCE, files_of
from PIL import Image

from gnpp.base.bundled import bundled_problems


def solve(gnpp, name):
    code = gnpp("solve", *files_of(name), "-o", "answer.json", "--timeout", PATIENCE).code
    return code, json.loads(Path("answer.json").read_text())


@pytest.mark.parametrize(
    ("name", "length", "needs"),
    [
        ("work_1", 4, ["(fetch", "(drop"]),
        ("field_1", 4, ["(start-move rover"]),
        ("kuka", 4, ["(unstack", "(stack"]),
        ("xarm", 4, ["(unstack", "(stack"]),
        ("regrasp", 4, ["(place arm a table)"]),
        ("line_3", 4, ["arm2"]),
        ("wall", 2, []),
        ("tray", 8, []),
    ],
)
def test_a_solvable_problem_gets_a_short_plan_and_a_valid_motion(gnpp, name, length, needs):
    code, answer = solve(gnpp, name)
    assert code == 0 and len(answer["plan"]) <= length + 2
    assert all(any(words in step["action"] for step in answer["plan"]) for words in needs)
    assert gnpp("check", *files_of(name), "answer.json").code == 0


@pytest.mark.parametrize(("name", "blamed"), [("no_reach", "spot"), ("no_grip", "crate"), ("no_room", "spot")])
def test_an_impossible_problem_blames_the_right_thing(gnpp, name, blamed):
    code, answer = solve(gnpp, name)
    assert (code, answer["status"]) == (1, "no_plan") and blamed in answer["explanation"]
    assert any(blamed in conflict["things"] for conflict in answer["conflicts"])


def test_the_demo_lists_every_problem_with_a_summary(gnpp):
    code, output, _ = gnpp("demo", "--list")
    summaries = dict(line.split(maxsplit=1) for line in output.splitlines())
    assert code == 0 and summaries.keys() == {*bundled_problems(), "books"}


def test_without_a_display_the_demo_writes_an_animated_picture(gnpp):
    code, output, errors = gnpp("demo", "Single", "--timeout", PATIENCE)
    assert code == 0 and "(place arm a spot)" in output and "single.gif" in errors
    with Image.open("single.gif") as picture:
        assert picture.n_frames > 10
    assert os.listdir() == ["single.gif"]


def test_an_impossible_demo_writes_a_page_of_its_conflicts(gnpp):
    assert gnpp("demo", "no_grip", "--timeout", PATIENCE).code == 1
    assert os.listdir() == ["no_grip.html"] and "crate" in Path("no_grip.html").read_text()


def test_the_deadline_of_a_demo_covers_loading(gnpp, monkeypatch):
    def endless_load(*_):
        time.sleep(60)
        pytest.fail("loading was not cut short")

    monkeypatch.setattr("gnpp.checking.loading.load", endless_load)
    code, _, errors = gnpp("demo", "single", "--timeout", 0.1)
    assert code == 3 and "Out of time" in errors and not os.listdir()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [("singel", "did you mean 'single'"), ("single -o demo.txt", "demo.txt"), ("single -o no/demo.gif", "no/demo.gif")],
)
def test_a_wrong_demo_is_refused_before_the_work(gnpp, arguments, words):
    code, _, errors = gnpp("demo", *arguments.split())
    assert code == 2 and words in errors and "plan 1" not in errors and not os.listdir()
