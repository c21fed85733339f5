"""The two promises. The files in 0.1/ were written by that release and stand for users' own: never write them again."""

import json
import re
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

import gnpp
from gnpp.cli import main
from gnpp.stowing.reading import read_shelf
from gnpp.stowing.stability import find_fault

FILES = ("domain.pddl", "problem.pddl", "scene.yaml")


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).with_name("0.1"), tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def test_a_program_that_uses_every_public_name_still_runs():
    done = subprocess.run([sys.executable, "program.py"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert len(set(re.findall(r"gnpp\.(\w+)", Path("program.py").read_text())) & set(gnpp.__all__)) == 26


def test_a_stored_solution_opens_whole():
    gnpp.Solution.load("solution.json").save("again.json")
    stored, again = (json.loads(Path(name).read_text()) for name in ("solution.json", "again.json"))
    for old, new in zip(stored.pop("conflicts"), again.pop("conflicts"), strict=True):
        assert old.items() <= new.items()
    assert stored == again


@pytest.mark.parametrize("words", [["check"], ["simulate"], ["export", "-o", "out"], ["view", "-o", "page.html"]])
def test_every_command_takes_a_stored_scene_and_solution(words):
    assert main([words[0], *FILES, "solution.json", *words[1:]]) == 0


def test_a_stored_database_is_used_and_loses_nothing():
    def entries():
        with closing(sqlite3.connect("conflicts.db")) as connection:
            return set(connection.execute("SELECT * FROM entries"))

    before = entries()
    flags = ["--engine", "gnpp", "--seed", "0", "--timeout", "100", "--option", "parallel=false", "-q"]
    assert main(["solve", *FILES, "--database", "conflicts.db", "-o", "new.json", *flags]) == 0
    assert before and before <= entries()


def test_a_stored_shelf_gives_an_answer_like_the_stored_one():
    assert main(["stow", "shelf.yaml", "-o", "new.json", "--engine", "admm", "--seed", "0", "--timeout", "100"]) == 0
    stored, new = (json.loads(Path(name).read_text()) for name in ("answer.json", "new.json"))
    assert stored.keys() <= new.keys() and stored["books"].keys() == new["books"].keys()
    books = gnpp.stow("shelf.yaml").books
    books = {name: books[name]._replace(**pose) for name, pose in stored["books"].items()}
    assert find_fault(read_shelf("shelf.yaml"), books) is None
