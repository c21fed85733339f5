"""The files in 0.2/ were written by that release and stand for users' own: never write them again."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import gnpp
from gnpp.cli import main

SOLVED = {
    "cell.json": ["cell.yaml"],
    "stick.json": ["stick.yaml"],
    "move.json": ["move.pddl", "problem.pddl", "bound.yaml"],
}


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).with_name("0.2"), tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", [*SOLVED, "no_plan.json"])
def test_a_stored_solution_opens_whole(name):
    gnpp.Solution.load(name).save("again.json")
    assert json.loads(Path(name).read_text()) == json.loads(Path("again.json").read_text())


@pytest.mark.parametrize("name", SOLVED)
@pytest.mark.parametrize("words", [["check"], ["export", "-o", "out"], ["view", "-o", "page.html"]])
def test_every_command_takes_a_stored_scene_and_solution(words, name):
    assert main([words[0], *SOLVED[name], name, *words[1:]]) == 0


def test_a_stored_conflict_that_was_wrong_binds_nothing_and_is_not_lost():
    """It was learnt for the puck that stands, and release 0.2 applied it to the one that lies on its side."""

    def entries():
        with closing(sqlite3.connect("conflicts.db")) as connection:
            return set(connection.execute("SELECT * FROM entries"))

    before = entries()
    assert any(kind == "conflict" for _, kind, _ in before)
    assert gnpp.solve(gnpp.load("lying.yaml"), database="conflicts.db").status == "solved"
    assert before <= entries()
