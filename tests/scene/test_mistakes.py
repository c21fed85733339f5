"""The usual mistakes, through the command: exit code 2, the file and line, the cause, and no slow import before it."""

import json
import re
import subprocess
import sys

import pytest
from scripted import TABLETOP, task

import gnpp

SCENE = """format: 1
robots:
  arm: {model: panda, position: [0, 0, 0]}
fixed:
  table: {box: [2, 2, 0.1], position: [0, 0, -0.05]}
movable:
  a: {box: [0.05, 0.05, 0.05], position: [0.5, -0.2, 0.025]}
  b: {box: [0.04, 0.04, 0.04], position: [0.5, -0.2, 0.07]}
regions:
  spot: {body: table, size: [0.1, 0.1], center: [0.5, 0.2]}
bindings:
  (holding ?r ?b): (grasp ?r ?b)
  (on ?b ?s): (rest ?b ?s)
"""
FILES = {"domain": TABLETOP.read_text(), "problem": task("(on a table) (on b a)", blocks="a b"), "scene": SCENE}
SLIDE = """(:action slide :parameters (?b - block ?s ?t - surface)
  :precondition (on ?b ?s) :effect (not (on ?b ?s)))"""
MISTAKES = {
    "type": ("problem", "- block", "- blok", "problem:2: .*mean 'block'"),
    "predicate": ("domain", "(free ?taker)", "(fre ?taker)", "domain:33: .*mean 'free'"),
    "object": ("problem", "a spot)", "a spott)", "problem:5: .*mean 'spot'"),
    "key": ("scene", "center", "centre", "scene:10: .*mean 'center'"),
    "link": ("scene", "panda,", "panda, gripper: {tool: panda_hnd},", "scene:3: .*mean 'panda_hand'"),
    "joint": ("scene", "panda,", "panda, gripper: {joint: panda_fingr_joint1},", "scene:3: .*'panda_finger_joint1'"),
    "key twice": ("scene", "  b:", "  a:", "scene:8: .*twice"),
    "swapped": ("domain", FILES["domain"], FILES["problem"], "domain:1: holds a problem"),
    "arguments": ("problem", "(on b a)", "(on b)", "problem:4: .*takes 2 arguments"),
    "nan": ("scene", "0.07", ".nan", "scene:8: .*finite"),
    "size of zero": ("scene", "[0.04,", "[0,", "scene:8: .*above 0"),
    "millimetres": ("scene", "[2, 2, 0.1]", "[2000, 2000, 100]", "scene:5: .*millimetres"),
    "init": ("scene", "-0.2, 0.07", "0, 0.07", r"problem:4: :init says \(on b a\), but in .*scene:8"),
    "nothing holds it": ("domain", "(:action pick", f"{SLIDE} (:action pick", "domain:11: .*nothing that holds"),
}
PROGRAM = """import contextlib, io, json, sys
from gnpp.cli import main
for files in json.load(sys.stdin):
    with contextlib.redirect_stderr(io.StringIO()) as error:
        code = main(["solve", *files])
    print(json.dumps([code, error.getvalue(), [*sys.modules.keys() & {"jax", "numba", "scipy", "pybullet"}]]))"""


def written(folder, texts):
    for name, text in texts.items():
        (folder / name).write_text(text)
    return [str(folder / name) for name in texts]


@pytest.fixture(scope="module")
def answers(tmp_path_factory):
    gnpp.load(*written(tmp_path_factory.mktemp("right"), FILES))  # This also caches the Panda's hulls.
    cases = [
        written(tmp_path_factory.mktemp("wrong"), FILES | {file: FILES[file].replace(old, new, 1)})
        for file, old, new, _ in MISTAKES.values()
    ]
    done = subprocess.run([sys.executable, "-c", PROGRAM], input=json.dumps(cases), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return dict(zip(MISTAKES, map(json.loads, done.stdout.splitlines())))


@pytest.mark.parametrize("mistake", MISTAKES)
def test_a_mistake_is_told_at_once(answers, mistake):
    code, message, slow_imports = answers[mistake]
    assert (code, slow_imports) == (2, [])
    assert re.search(MISTAKES[mistake][-1], message)
