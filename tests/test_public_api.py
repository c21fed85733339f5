"""What is public, and how the library behaves inside another program."""

import ast
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest
from scripted import DOMAINS, TABLETOP, table_scene, tabletop

import gnpp

MANUAL = (Path(__file__).parents[1] / "docs" / "python.md").read_text()


def run_python(program, folder=None):
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, cwd=folder)
    assert done.returncode == 0, done.stderr
    return done


def test_the_names_at_run_time_for_type_checkers_and_in_the_manual_are_the_same():
    imports = [node for node in ast.walk(ast.parse(inspect.getsource(gnpp))) if isinstance(node, ast.ImportFrom)]
    typed = {alias.name: node.module for node in imports if node.module.startswith("gnpp") for alias in node.names}
    assert typed == {name: f"gnpp.{home}" for home, names in gnpp._HOMES.items() for name in names}
    assert sorted(typed) == sorted(gnpp.__all__) == dir(gnpp)
    for name in gnpp.__all__:
        assert callable(getattr(gnpp, name)) and getattr(gnpp, name).__doc__
        assert re.search(rf"^\| `{name}\b", MANUAL, re.MULTILINE), name
    with pytest.raises(AttributeError):
        gnpp.slove  # noqa: B018


@pytest.mark.parametrize("name", [name for name in gnpp.__all__ if name.islower()])
def test_the_manual_has_each_functions_parameters(name):
    (listed,) = re.findall(rf"^\| `{name}\((.*?)\)`", MANUAL, re.MULTILINE)
    signature = inspect.signature(getattr(gnpp, name))
    bare = [parameter.replace(annotation=parameter.empty) for parameter in signature.parameters.values()]
    assert f"({listed})" == str(inspect.Signature(bare)).replace("'", '"')


@pytest.mark.parametrize("name", [name for name in gnpp.__all__ if not name.islower()])
def test_the_manual_has_each_attribute_that_looks_public(name):
    kind, (row,) = getattr(gnpp, name), re.findall(rf"^\| `{name}` .*", MANUAL, re.MULTILINE)
    offered = kind.__dir__(None) if "__dir__" in vars(kind) else [*vars(kind), *inspect.get_annotations(kind)]
    assert [word for word in offered if word[0] != "_" and f"`{word}`" not in row] == []


def test_importing_and_building_a_scene_load_nothing_heavy():
    program = """import sys, gnpp
gnpp.Scene, gnpp.load, gnpp.solve, gnpp.relation, gnpp.check, gnpp.RobotFreeProblem
print(*sys.modules.keys() & {"jax", "numba", "scipy", "pybullet", "networkx", "unified_planning"})"""
    assert run_python(program).stdout.strip() == ""


def test_the_library_prints_nothing_and_leaves_its_host_as_it_was(tmp_path):
    files = [
        str(path) for path in (TABLETOP, DOMAINS / "geometry/wall/problem.pddl", DOMAINS / "geometry/wall/scene.yaml")
    ]
    program = f"""import logging, os, random, signal, sys
import jax, numpy, pybullet
mine = pybullet.connect(pybullet.DIRECT)
pybullet.createMultiBody(1, basePosition=[1, 2, 3])

def host():
    return (
        dict(jax.config.values), jax.numpy.ones(1).dtype, numpy.geterr(), random.getstate(),
        numpy.random.get_state()[1].tolist(), os.getcwd(), list(sys.path), list(logging.root.handlers),
        [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM, signal.SIGALRM)],
        [pybullet.isConnected(client) for client in range(8)], pybullet.getNumBodies(),
        pybullet.getBasePositionAndOrientation(0), pybullet.getPhysicsEngineParameters(),
    )

before = host()
os.write(1, b"begin"), os.write(2, b"begin")
import gnpp
problem = gnpp.load(*{files!r})
solution = gnpp.solve(problem)
outcome = gnpp.simulate(problem, solution)
assert gnpp.check(problem, solution) and outcome.reached
gnpp.observe(problem, outcome.poses, outcome.joints, done=solution.plan)
assert not os.listdir()
gnpp.view(problem, solution, "page.html"), gnpp.export(problem, solution, "export")
assert host() == before
"""
    done = run_python(program, tmp_path)
    assert done.stdout.endswith("begin") and done.stderr.endswith("begin")  # PyBullet greets the host itself.


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda problem: gnpp.solve("problem.pddl"), "from gnpp.load"),
        (lambda problem: gnpp.solve(problem, previous="solution.json"), "is a solution"),
        (lambda problem: gnpp.load(TABLETOP, scene=table_scene()), "needs its PDDL problem"),
        (lambda problem: gnpp.load(TABLETOP, problem.pddl.problem_text), "RobotFreeProblem"),
        (lambda problem: gnpp.graph_nlp(problem, "(pick arm a table)"), "list of actions"),
        (lambda problem: gnpp.graph_nlp(problem, ["(place arm a spot)"]), "precondition"),
    ],
)
def test_a_wrong_argument_is_an_input_error(mistake, words):
    with pytest.raises(gnpp.InputError, match=words):
        mistake(tabletop(table_scene()))
