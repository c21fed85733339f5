"""`gnpp solve`: its exit codes, streams, files and messages."""

import json
import os
import shutil
from pathlib import Path

import pytest
from cli.command import PATIENCE, files_of

FILES = ["domain.pddl", "problem.pddl", "scene.yaml"]
SOLVE = ["solve", *FILES, "-o", "answer.json", "--timeout", PATIENCE]


@pytest.fixture(autouse=True)
def single(tmp_path):
    for source, name in zip(files_of("single"), FILES):
        shutil.copy(source, tmp_path / name)


def edit(name, old, new):
    text = Path(name).read_text()
    assert old in text
    Path(name).write_text(text.replace(old, new, 1))


def answer():
    return json.loads(Path("answer.json").read_text())


def assert_refused(outcome, *words):
    assert (outcome.code, outcome.output) == (2, "") and "Traceback" not in outcome.errors
    assert all(word in outcome.errors for word in words), outcome.errors
    assert not os.path.exists("answer.json")


def test_the_plan_goes_to_the_output_and_the_progress_to_the_errors(gnpp):
    code, output, errors = gnpp(*SOLVE)
    assert (code, output) == (0, "(pick arm a table)\n(place arm a spot)\n")
    assert "plan 1: (pick arm a table)" in errors and "solved in" in errors
    assert (answer()["format"], answer()["status"], answer()["engine"]) == (1, "solved", "gnpp")
    assert answer()["stats"].keys() >= {"seconds", "logical_plans", "nlps", "conflicts"}
    assert gnpp("check", *FILES, "answer.json").code == 0
    assert "plan 1" not in gnpp(*SOLVE, "--quiet").errors


def test_another_seed_gives_another_motion(gnpp):
    motions = [(gnpp(*SOLVE, "--seed", seed).code, answer()["robots"]) for seed in (1, 2, 1)]
    assert motions[0] == motions[2] != motions[1]


def test_a_goal_that_holds_gives_an_empty_plan(gnpp):
    edit("problem.pddl", "(on a spot)", "(on a table)")
    assert gnpp(*SOLVE)[:2] == (0, "")
    assert answer()["status"] == "solved" and answer()["plan"] == []
    assert gnpp("check", *FILES, "answer.json").code == 0


@pytest.mark.parametrize(
    ("old", "new", "facts"),
    [
        ("(clear a)", "", ["(on a spot)"]),
        ("(on a spot)", "(on a spot) (holding arm a)", ["(on a spot)", "(holding arm a)"]),
    ],
)
def test_a_goal_that_logic_cannot_reach_is_named(gnpp, old, new, facts):
    edit("problem.pddl", old, new)
    code, output, errors = gnpp(*SOLVE)
    assert (code, output) == (1, "") and answer()["explanation"] in errors
    assert answer()["status"] == "no_plan" and "plan" not in answer()
    assert all(fact in answer()["explanation"] for fact in facts)


@pytest.mark.parametrize("name", FILES)
def test_a_missing_file_is_named(gnpp, name):
    os.remove(name)
    assert_refused(gnpp(*SOLVE), name, "No such file")


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("domain.pddl", "(free ?r - robot))", "(free ?r - robot)", ["domain.pddl:"]),
        ("problem.pddl", "(clear a)", "(claer a)", ["problem.pddl:9", "claer", "'clear'"]),
        ("problem.pddl", "(on a spot))))", "(on a spot)))))", ["problem.pddl:10", ")"]),
        ("scene.yaml", "color:", "colour:", ["scene.yaml:7", "colour", "'color'"]),
        ("scene.yaml", "body: table", "body: tabel", ["scene.yaml:9", "tabel", "'table'"]),
        ("scene.yaml", "fixed:", "fixed:\n  post: {box: [1, 1, 0.1], position: [0, 0, 0.5]}", ["collision", "post"]),
    ],
    ids=["unclosed", "misspelt", "closed-twice", "unknown-key", "unknown-name", "collision"],
)
def test_a_mistake_is_told_by_file_line_and_cause(gnpp, name, old, new, words):
    edit(name, old, new)
    assert_refused(gnpp(*SOLVE), name, *words)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--seed -1", "'-1'"),
        ("--timeout 0", "'0'"),
        ("--timeout nan", "'nan'"),
        ("--engine fast", "'fast'"),
        ("--option screening", "NAME=VALUE"),
        ("--option screning=false", "did you mean 'screening'"),
        ("--option screening=no", "true or false"),
        ("--option search=astar", "'astar'"),
        ("--option ladder=steep", "'steep'"),
        ("--database scene.yaml", "scene.yaml: is not a conflict database"),
    ],
)
def test_a_wrong_argument_is_named(gnpp, arguments, words):
    assert_refused(gnpp(*SOLVE, *arguments.split()), words)


@pytest.mark.parametrize("output", [".", "missing/answer.json", "scene.yaml/answer.json", "n" * 300, "dangling"])
def test_an_output_that_cannot_be_written_is_refused_before_the_work(gnpp, output):
    os.symlink("missing/answer.json", "dangling")
    outcome = gnpp(*SOLVE, "-o", output)
    assert_refused(outcome, f"{output}: cannot be written")
    assert "plan 1" not in outcome.errors


@pytest.mark.parametrize(("fault", "code", "words"), [(KeyError, 4, "Traceback"), (KeyboardInterrupt, 130, "interr")])
def test_a_fault_or_an_interruption_keeps_the_earlier_file(gnpp, monkeypatch, fault, code, words):
    def fail(*_):
        raise fault

    Path("answer.json").write_text("earlier")
    monkeypatch.setattr("gnpp.engines.default.solutions", fail)
    outcome = gnpp(*SOLVE)
    assert outcome.code == code and words in outcome.errors
    assert Path("answer.json").read_text() == "earlier"


def test_ipopt_alone_finds_the_keyframes(gnpp):
    assert gnpp("solve", *files_of("single"), *SOLVE[4:], "--option", "screening=false").code == 0
    assert answer()["stats"]["ipopt_solves"] >= answer()["stats"]["nlps"]
    assert gnpp("check", *files_of("single"), "answer.json").code == 0


@pytest.mark.parametrize("option", ["search=pyperplan", "improved=false", "ladder=paper", "databases=false"])
def test_each_variant_of_the_method_learns_its_way_to_a_plan(gnpp, option):
    assert gnpp("solve", *files_of("swap"), *SOLVE[4:], "--option", option).code == 0
    assert len(answer()["plan"]) >= 6 and answer()["stats"]["conflicts"]
    assert gnpp("check", *files_of("swap"), "answer.json").code == 0


def test_with_its_database_a_problem_takes_one_plan(gnpp):
    words = ["solve", *files_of("hatch"), *SOLVE[4:], "--database", "learnt.db"]
    first, second = ((gnpp(*words).code, answer()["stats"]["logical_plans"]) for _ in range(2))
    assert first > (0, 1) == second and first[0] == 0
    assert sorted(os.listdir()) == sorted(["answer.json", "learnt.db", *FILES])
