"""What only a real process shows: signals, children, imports, and runs side by side."""

import json
import os
import signal
import time
from contextlib import ExitStack

import psutil
import pytest
from cli.command import PATIENCE, assert_no_process_left, endless_search, files_of, slow_translation, started

SLOW = {"jax", "numba", "scipy", "pybullet", "cyipopt", "matplotlib", "networkx", "trimesh"}


def imports_of(folder, *words):
    with started(folder, *words, PYTHONPROFILEIMPORTTIME="1") as process:
        output, errors = process.communicate(timeout=PATIENCE)
    names = {line.split("|")[-1].strip() for line in errors.splitlines() if line.startswith("import time:")}
    assert "gnpp.cli" in names
    return process.returncode, output, {name.partition(".")[0] for name in names}


def wait_for_child(process, word):
    deadline = time.monotonic() + PATIENCE
    while process.poll() is None and time.monotonic() < deadline:
        for child in psutil.Process(process.pid).children():
            try:
                if word in " ".join(child.cmdline()):
                    return
            except psutil.NoSuchProcess:
                continue
        time.sleep(0.05)
    pytest.fail(f"no {word} process was started")


def test_help_names_the_commands_and_imports_nothing_slow(tmp_path):
    code, output, imported = imports_of(tmp_path, "--help")
    assert code == 0 and all(command in output for command in ("solve", "check", "demo", "simulate", "view", "stow"))
    assert not imported & {"numpy", *SLOW}


def test_a_mistake_in_a_file_is_told_before_the_slow_imports(tmp_path):
    (tmp_path / "scene.yaml").write_text("format: 1\nrobot: {}\n")
    code, _, imported = imports_of(tmp_path, "solve", *files_of("single")[:2], "scene.yaml")
    assert code == 2 and not imported & SLOW


def test_runs_in_one_folder_write_the_same_file_whatever_their_hash_seeds(tmp_path):
    words, seeds = ["solve", *files_of("lab_4"), "--timeout", PATIENCE, "--seed", 5], ["1", "2", "3"]
    with ExitStack() as stack:
        runs = [stack.enter_context(started(tmp_path, *words, "-o", seed, PYTHONHASHSEED=seed)) for seed in seeds]
        plans = {process.communicate(timeout=PATIENCE)[0] for process in runs}
    assert [process.returncode for process in runs] == [0, 0, 0] and sorted(os.listdir(tmp_path)) == seeds
    first, *others = (json.loads((tmp_path / seed).read_text()) for seed in seeds)
    for content in (first, *others):
        del content["stats"]["seconds"], content["stats"]["stage_seconds"]
    assert first["stats"]["conflicts"] and all(other == first for other in others)
    assert plans == {"".join(f"{step['action']}\n" for step in first["plan"])}


@pytest.mark.parametrize(("problem", "seconds"), [(endless_search, 0.01), (endless_search, 6), (slow_translation, 3)])
def test_a_timeout_leaves_its_answer_and_nothing_else(tmp_path, problem, seconds):
    files = problem(tmp_path)
    with started(tmp_path, "solve", *files, "--timeout", seconds, "-o", "answer.json") as process:
        output, errors = process.communicate(timeout=PATIENCE)
        assert_no_process_left(process)
    assert (process.returncode, output) == (3, "") and "Traceback" not in errors
    answer = json.loads((tmp_path / "answer.json").read_text())
    assert answer["status"] == "timeout" and answer["explanation"] in errors
    assert sorted(os.listdir(tmp_path)) == ["answer.json", *files]


@pytest.mark.parametrize("seconds", [0.5, 6])
def test_a_timeout_during_the_first_compilation_is_a_plain_timeout(tmp_path, seconds):
    files = endless_search(tmp_path)
    with started(tmp_path, "solve", *files, "--timeout", seconds, GNPP_CACHE=str(tmp_path / "empty")) as process:
        _, errors = process.communicate(timeout=PATIENCE)
    assert process.returncode == 3 and "Traceback" not in errors


@pytest.mark.parametrize(
    ("problem", "child", "send", "number"),
    [
        (endless_search, "bin/downward", os.killpg, signal.SIGINT),
        (endless_search, "bin/downward", os.kill, signal.SIGTERM),
        (slow_translation, "translator", os.kill, signal.SIGINT),
    ],
    ids=["ctrl-c", "kill", "while-translating"],
)
def test_an_interrupted_run_leaves_nothing(tmp_path, problem, child, send, number):
    files = problem(tmp_path)
    with started(tmp_path, "solve", *files, "--timeout", "inf", "-o", "answer.json") as process:
        wait_for_child(process, child)
        send(process.pid, number)
        output, errors = process.communicate(timeout=60)
        assert_no_process_left(process)
    assert (process.returncode, output) == (130, "") and "interrupted" in errors and "Traceback" not in errors
    assert sorted(os.listdir(tmp_path)) == files
