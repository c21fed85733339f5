"""Scene files as people write, save and spoil them."""

import json
import random
import re
import subprocess
import sys

import numpy as np
import pytest
import yaml
from scripted import DOMAINS, TABLETOP, task

from gnpp.base.errors import InputError
from gnpp.checking.loading import load
from gnpp.scene.reading.scene_file import read_layout

SCENE = """format: 1  # Tisch für Würfel – à côté
robots:
  arm: {model: panda, position: [0, 0, 0]}
fixed:
  table: {box: [2, 2, 0.1], position: [0, 0, -0.05]}
movable:
  a: {box: [0.05, 0.05, 0.05], position: [0.5, -0.2, 0.025], rpy: [0, 0, 0.3], color: red}
regions:
  spot: {body: table, size: [0.1, 0.1], center: [0.5, 0.2]}
bindings:
  (holding ?r ?b): (grasp ?r ?b)
  (on ?b ?s): (rest ?b ?s)
"""


def read(tmp_path, content):
    file = tmp_path / "my scenes" / "scene.yaml"
    file.parent.mkdir(exist_ok=True)
    file.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_layout(file)


def summary(layout):
    bodies = {name: (body.pose.tolist(), body.shape.size.tolist(), body.color) for name, body in layout.bodies.items()}
    regions = {name: (region.body, region.center.tolist()) for name, region in layout.regions.items()}
    return list(layout.robots), bodies, regions, [(binding.atom, binding.relation) for binding in layout.bindings]


@pytest.mark.parametrize(
    "content",
    [
        *(SCENE.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        SCENE.replace("\n", "\r\n"),
        SCENE.replace("\n", "\r"),
        SCENE.upper(),
        SCENE.replace(" ", "\xa0"),
        f"---\n{SCENE}...\n",
        SCENE.replace("0.025", "25e-3").replace("0.5,", "+.5,"),
        SCENE.replace("(on ?b ?s):", "( on?b  ?s ):"),
        SCENE + "targets:\n",
        SCENE.replace("a: {box", "a: {<<: {color: blue, rpy: [1, 1, 1]}, box"),
        SCENE.replace(
            "arm: {model: panda, position: [0, 0, 0]}", "arm: {model: panda, position: &o [0, 0, 0], rpy: *o}"
        ),
        json.dumps(yaml.safe_load(SCENE), indent="\t"),
        json.dumps(yaml.safe_load(SCENE), separators=(",", ":")),
    ],
    ids=lambda _: "",
)
def test_the_way_of_saving_makes_no_difference(tmp_path, content):
    assert summary(read(tmp_path, content)) == summary(read(tmp_path, SCENE))


@pytest.mark.parametrize("name", ["on", "no", "1", "010", "1e3", "null", "würfel"])
def test_names_stay_names(tmp_path, name):
    layout = read(tmp_path, SCENE.replace("table", name))
    assert layout.regions["spot"].body == name and name in layout.bodies


def test_optional_keys(tmp_path):
    robot = "speed: 2.4, acceleration: [1, 2, 3, 4, 5, 6, 7], gripper: {open: 0.03}, model"
    text = SCENE.replace("model", robot).replace("color: red", "color: '#ff000080', mass: 0.2, friction: 0.3")
    layout = read(tmp_path, text + "clearance: 0.02\nspeed_scale: 0.5\nmay_touch: [[Arm, table]]")
    arm, body = layout.robots["arm"], layout.bodies["a"]
    assert arm.speed.tolist() == [2.175] * 4 + [2.4] * 3 + [0.2]
    assert arm.limits.acceleration[:7].tolist() == [1, 2, 3, 4, 5, 6, 7]
    assert arm.start[-1] == arm.opened == 0.03
    assert (body.mass, body.friction) == (0.2, 0.3) and np.allclose(body.color, [1, 0, 0, 0.5], atol=0.01)
    assert (layout.clearance, layout.speed_scale, layout.may_touch) == (0.02, 0.5, {frozenset(["arm", "table"])})


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("format: 1", "format: 2", 1, "reads format 1"),
        ("movable:", "moveable:", 6, "did you mean 'movable'"),
        ("color", "colour", 7, "movable.a: unknown key 'colour'; did you mean 'color'"),
        ("red", "rde", 7, "did you mean 'red'"),
        ("panda", "pandas", 3, "did you mean 'panda'"),
        ("model: panda", "model: panda, gripper: {tool: panda_hnd}", 3, "did you mean 'panda_hand'"),
        ("model: panda", "model: panda, gripper: {joint: panda_fingr_joint1}", 3, "mean 'panda_finger_joint1'"),
        ("model: panda", "model: panda, gripper: {joint: panda_finger_joint2}", 3, "mimics"),
        ("model: panda", "model: panda, gripper: {joint: panda_joint3}", 3, "belongs to the arm"),
        ("model: panda", "model: panda, start: [0, 0]", 3, "7 values, for panda_joint1"),
        ("model: panda", "model: panda, start: [0, -45, 0, -135, 0, 90, 45]", 3, "limits of panda_joint2"),
        ("model: panda", "model: panda, base: {box: [1, 1, 1], x: [1, 2], y: [0, 1]}", 3, "starts at x = 0"),
        ("model: panda", "model: panda, urdf: arm.urdf", 3, "my scenes"),
        ("body: table", "body: tabel", 9, "did you mean 'table'"),
        ("[0.5, 0.2]", "[1.5, 0.2]", 9, "beside table"),
        ("regions:", "  A: {}\nregions:", 8, "'A' is given twice, first in line 7"),
        ("  spot:", "  a:", 9, "already taken by movable.a"),
        ("[0.5, -0.2", "[.nan, -0.2", 7, "finite number"),
        ("[0.5, -0.2", "[1e999, -0.2", 7, "finite number"),
        ("[0.5, -0.2, 0.025]", "[0,5, -0,2, 0,025]", 7, "list of 3 numbers, found a list of 6"),
        ("[0.05, 0.05, 0.05]", "[0.05, 0, 0.05]", 7, "above 0"),
        ("[0.05, 0.05, 0.05]", "[50, 50, 50]", 7, "millimetres"),
        ("[2, 2, 0.1]", "[2000, 2000, 100]", 5, "millimetres"),
        ("[0, 0, 0.3]", "[0, 0, 90]", 7, "degrees"),
        ("color: red", "sphere: {radius: 1}", 7, "exactly one"),
        ("color: red", "held_by: arn", 7, "did you mean 'arm'"),
        (", position: [0, 0, -0.05]", "", 5, "'position' is missing"),
        ("(rest ?b ?s)", "(rest ?b ?t)", 12, "?t does not occur"),
        ("(rest ?b ?s)", "rest ?b ?s", 12, "expected an atom"),
        ("  table:", "\ttable:", 5, "not tabs"),
        ("0.1],", "0.1,", 5, "not valid YAML"),
        ("red", "!!python/object/apply:os.getcwd []", 7, "not supported"),
        ("red", "&self [*self]", 7, "unknown anchor"),
        ("red", "[" * 5000, 7, "nest"),
        ("bindings:", "---\nbindings:", 11, "second document"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_mistake_is_named_with_its_line(tmp_path, old, new, line, words):
    with pytest.raises(InputError) as caught:
        read(tmp_path, SCENE.replace(old, new, 1))
    assert words in caught.value.cause
    assert (caught.value.file.name, caught.value.line) == ("scene.yaml", line)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a0: &a0 [1]\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(12)), "aliases"),
        (SCENE + "targets:\n" + "".join(f"  t{i}: {{}}\n" for i in range(2000)), "the limit is 2000"),
        ("# nothing", "is empty"),
        (TABLETOP.read_text(), "looks like PDDL"),
    ],
    ids=["bomb", "many", "empty", "pddl"],
)
def test_what_is_no_scene_is_refused(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, text)


def test_a_second_load_imports_nothing_heavy():
    scene = DOMAINS / "geometry/xarm" / "scene.yaml"
    read_layout(scene)
    program = f"""import sys, gnpp.checking.loading
gnpp.scene.editing.layout_from({str(scene)!r})
print(*sorted(sys.modules.keys() & {{"scipy", "trimesh", "jax", "numba", "pybullet"}}))"""
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, check=True).stdout.strip() == b""


def test_mutated_files_load_or_raise_input_errors(tmp_path):
    rng, refused = random.Random(0), 0
    rich = SCENE.replace("color: red", "color: [1, 0, 0], mass: 1, tip: [0, 0, 0]") + "may_touch: [[arm, a]]\n"
    rich = rich.replace("model: panda", "model: panda, base: {box: [1, 1, 0.0001], x: [0, 1], y: [0, 1]}")
    junk = [
        *"[]{}():,-?*&#'\"\t\n\\\0",
        "",
        "-1",
        "0",
        "1e30",
        "nan",
        "[]",
        "{}",
        "é",
        "a",
        "arm",
        "spot",
        "drive",
        "<<",
    ]
    for _ in range(600):
        texts = [TABLETOP.read_text(), task(), rich]
        chosen = rng.choice([0, 1, 2, 2])
        tokens = re.findall(r"[\w.?-]+|\s+|.", texts[chosen])
        for _ in range(rng.randint(1, 2)):
            index = rng.choice([i for i, token in enumerate(tokens) if token.strip()])
            tokens[index] = rng.choice(junk if rng.random() < 0.6 else tokens)
        texts[chosen] = "".join(tokens)
        files = [tmp_path / name for name in ("domain.pddl", "problem.pddl", "scene.yaml")]
        for file, text in zip(files, texts):
            file.write_text(text, encoding="utf-8")
        try:
            load(*files)
        except InputError as fault:
            assert fault.file is not None
            refused += 1
    assert 300 < refused < 600
