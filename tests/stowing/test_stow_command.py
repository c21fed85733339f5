import json
import subprocess
import sys
import time

import pytest

from gnpp.base.errors import InputError
from gnpp.cli import main
from gnpp.stowing import stow

SHELF = """\
format: 1
shelf: {width: 0.2, height: 0.3}
friction: 0.5
books:
  Emma: {size: [0.05, 0.2], position: [0.05, 0.1], angle: 0}
  Ulysses: {size: [0.06, 0.22], position: [0.14, 0.11], angle: 0}
insert:
  new: {size: [0.05, 0.21]}
"""


@pytest.fixture
def run(tmp_path, capfd, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(text, *words):
        (tmp_path / "shelf.yaml").write_text(text)
        code = main(["stow", "shelf.yaml", "-o", "answer.json", *words])
        saved = tmp_path / "answer.json"
        return code, json.loads(saved.read_text()) if saved.exists() else None, capfd.readouterr()

    return run


def test_a_solved_shelf_gives_a_file_a_picture_and_words(run, tmp_path):
    code, answer, printed = run(SHELF, "--picture", "shelf.png")
    assert (code, answer["format"], answer["status"], answer["engine"]) == (0, 1, "solved", "admm")
    assert answer["books"] == {
        name: {"position": pytest.approx(position, abs=1e-4), "angle": 0}
        for name, position in {"Emma": [0.0425, 0.1], "new": [0.0925, 0.105], "Ulysses": [0.1475, 0.11]}.items()
    }
    assert "Insert new between Emma and Ulysses" in printed.out
    assert "Emma moves 7.5 mm left" in printed.out
    assert (tmp_path / "shelf.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("insert", "reason", "steps"),
    [
        ("new: {size: [0.05, 0.5]}", "new is too large", 0),
        ("new: {size: [0.1, 0.21]}", "need a width of 0.2100 m", 0),
        ("new: {size: [0.05, 0.21]}\n  last: {size: [0.05, 0.21]}", "too full for last", 1),
    ],
)
def test_a_book_that_cannot_fit_gets_the_reason(run, insert, reason, steps):
    code, answer, printed = run(SHELF.replace("new: {size: [0.05, 0.21]}", insert))
    assert (code, answer["status"], len(answer["steps"])) == (1, "no_plan", steps)
    assert reason in answer["explanation"]
    assert reason in printed.err
    assert "books" not in answer


def test_a_timeout_is_saved(run):
    code, answer, _ = run(SHELF, "--timeout", "1e-9")
    assert (code, answer["status"]) == (3, "timeout")


def test_the_deadline_interrupts_work_that_never_looks_at_the_clock(run, monkeypatch):
    def compile_forever(*_):
        try:
            time.sleep(60)
        except Exception as interruption:
            raise ImportError from interruption

    monkeypatch.setattr("gnpp.stowing.admm.solve", compile_forever)
    code, answer, _ = run(SHELF, "--timeout", "0.01")
    assert (code, answer["explanation"]) == (3, "The time ran out before a place for new was found.")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[0.14, 0.11]", "[0.1, 0.11]", "shelf.yaml:6: Emma and Ulysses overlap by 5.0 mm"),
        ("[0.05, 0.1]", "[0.05, 0.12]", "shelf.yaml:5: Emma floats 20.0 mm"),
        ("[0.05, 0.1]", "[0.05, 0.09]", "Emma reaches 10.0 mm through the shelf's floor"),
        ("[0.14, 0.11]", "[0.19, 0.11]", "Ulysses reaches 20.0 mm through the shelf's right wall"),
        ("0.1], angle: 0", "0.1], angle: 90", "Emma is upside down"),
        ("Ulysses", "Emma", "'Emma' is given twice"),
        ("new:", "emma:", "already the name of a stored book"),
        ("friction", "fricton", "did you mean 'friction'"),
        ("[0.05, 0.21]", "[-0.05, 0.21]", "shelf.yaml:8"),
        ("[0.05, 0.21]", "[.nan, 0.21]", "finite number"),
        ("  new: {size: [0.05, 0.21]}", "", "names no book"),
        ("format: 1", "format: 2", "reads format 1"),
    ],
)
def test_bad_input_is_named(run, old, new, message):
    code, answer, printed = run(SHELF.replace(old, new))
    assert (code, answer) == (2, None)
    assert message in printed.err


@pytest.mark.parametrize("words", [("--picture", "shelf.txt"), ("-o", "shelf.yaml"), ("-o", "missing/answer.json")])
def test_bad_outputs_are_refused_before_the_work(run, tmp_path, words):
    assert run(SHELF, *words)[:2] == (2, None)
    assert (tmp_path / "shelf.yaml").read_text() == SHELF


@pytest.mark.parametrize("options", [{"engine": "amdm"}, {"seed": -1}, {"timeout": 0}])
def test_bad_options_are_input_errors(options):
    with pytest.raises(InputError, match=next(iter(options))):
        stow("shelf.yaml", **options)


def test_the_library_prints_nothing(tmp_path, capfd):
    (tmp_path / "shelf.yaml").write_text(SHELF)
    assert stow(tmp_path / "shelf.yaml").status == "solved"
    assert capfd.readouterr() == ("", "")


def test_an_input_error_loads_no_solver(tmp_path):
    (tmp_path / "shelf.yaml").write_text(SHELF.replace("[0.14, 0.11]", "[0.1, 0.11]"))
    code = "import sys, gnpp.cli; print(gnpp.cli.main(['stow', 'shelf.yaml']), *sys.modules)"
    words = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True).split()
    assert words[0] == "2"
    assert not {"jax", "scipy", "cyipopt", "highspy", "matplotlib", "numba"} & set(words)
