"""Relations that users define, through the planner, the paths and the command line."""

import sys

import jax.numpy as jnp
import networkx as nx
import numpy as np
import pytest
from finite_differences import assert_jacobian
from scripted import TABLETOP, table_scene, task

import gnpp
from gnpp.cli import main
from gnpp.geometry.poses import pose_at
from gnpp.scene.world import Placement, World


@gnpp.relation("body", "support")
def low(body, place):
    return gnpp.Residual(at_most=body.position[2] - place.position[2] - 0.06)


@gnpp.relation("body", name="Level")  # The planner has a relation of its own for a level support.
def stays_north(body):
    return gnpp.Residual(at_most=-body.position[1])


def holding(*relations, **scene):
    bound = table_scene(**scene).bind("(holding ?r ?b)", "(grasp ?r ?b)", *relations)
    return gnpp.load(TABLETOP, task(), bound, relations=[low, stays_north])


def test_a_relation_holds_along_the_whole_path():
    free, kept = (gnpp.solve(holding(*relations)).objects["a"][:, 2].max() for relations in ([], ["(low ?b spot)"]))
    assert kept < 0.062 < 0.08 < free


def test_a_relation_takes_part_in_conflicts_relaxations_and_explanations(tmp_path):
    problem, told = holding("(level ?b)"), []
    solution = gnpp.solve(problem, progress=told.append)
    assert solution.status == "no_plan" and "(level a)" in solution.explanation
    assert [progress.kind for progress in told[:2]] == ["plan", "conflict"]

    whole, part = gnpp.graph_nlp(problem, told[0].plan), solution.conflicts[0].to_networkx()
    assert nx.is_bipartite(whole) and {"level a", "switch a a"} <= {name for _, name in whole.nodes(data="name")}
    matcher = nx.isomorphism.GraphMatcher(whole, part, lambda one, other: one["name"] == other["name"])
    assert len(part) < len(whole) and matcher.subgraph_is_monomorphic()

    (tmp_path / "ladder.yaml").write_text("- without: [level]")
    assert "(level a)" in gnpp.solve(problem, ladder=str(tmp_path / "ladder.yaml")).explanation
    (tmp_path / "ladder.yaml").write_text("- without: [levl]")
    with pytest.raises(gnpp.InputError, match="did you mean 'level'"):
        gnpp.solve(problem, ladder=str(tmp_path / "ladder.yaml"))


def test_a_relation_alone_can_send_a_robot_somewhere():
    @gnpp.relation("robot", "body")
    def above(hand, body):
        return gnpp.Residual([hand.position - body.position - jnp.array([0, 0, 0.3]), hand.rotation[:2, 2]])

    domain = """(define (domain look) (:types robot body) (:predicates (sees ?r - robot ?b - body))
      (:action look :parameters (?r - robot ?b - body) :effect (sees ?r ?b)))"""
    logic = "(define (problem p) (:domain look) (:objects arm - robot a - body) (:init) (:goal (sees arm a)))"
    scene = table_scene().bind("(on ?b ?s)").bind("(holding ?r ?b)").bind("(sees ?r ?b)", "(above ?r ?b)")
    problem = gnpp.load(domain, logic, scene, relations=[above])
    tool = World.of(problem.layout).arms["arm"].tool_poses(gnpp.solve(problem).robots["arm"].positions[-1])
    assert tool[:3, 3] == pytest.approx([0.5, -0.2, 0.325], abs=1e-3)


def test_the_jacobian_along_a_path():
    @gnpp.relation("robot", "body", "support")
    def odd(hand, body, place):
        return gnpp.Residual([body.position * hand.position, body.rotation @ place.position], hand.rotation[0] + 2, 1.0)

    base = {"box": [0.3, 0.3, 0.001], "x": [-1, 1], "y": [-1, 1]}
    world = World.of(holding(model="panda", base=base).layout)
    scene_graph = world.scene_graph({"a": Placement("arm", pose_at([0.1, 0, 0.05], [0.3, 0.2, 0.1]))})
    (constraint,) = odd.ground(world.layout, ("arm", "a", "spot")).path_constraints(scene_graph, "arm", world.start)
    at = world.start + np.random.default_rng(0).uniform(-0.4, 0.4, len(world.start))
    assert_jacobian(lambda rows: constraint(rows)[0], constraint(at[None])[1][0], at, tolerance=1e-4)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: gnpp.relation(len), "kind of each argument"),
        (lambda: gnpp.relation("body")(lambda a: a), "unknown relation 'low'"),
        (lambda: gnpp.relation("body", name="low")(lambda a, b: a), "cannot be called with 1 argument"),
        (lambda: gnpp.relation("body", name="very low")(abs), "one word"),
        (lambda: gnpp.relation("body", name="low", relative=True)(abs), "relative"),
        (lambda: gnpp.relation("body", name="low")(lambda a: a.position), "must return a gnpp.Residual"),
        (lambda: gnpp.relation("body", name="low")(lambda a: a.height), r"test_own_relations.py:\d+: .*'height'"),
    ],
)
def test_a_mistake_in_a_relation_is_the_users(make, words):
    scene = table_scene().bind("(holding ?r ?b)", "(grasp ?r ?b)", "(low ?b)")
    with pytest.raises(gnpp.InputError, match=words):
        gnpp.solve(gnpp.load(TABLETOP, task(), scene, relations=[make()]))


PLUGIN = """import gnpp
from heights import MOST

@gnpp.relation("body")
def low(body):
    return gnpp.Residual(at_most=body.position[2] - MOST)
"""


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.delitem(sys.modules, "heights", raising=False)
    (tmp_path / "problem.pddl").write_text(task())
    (tmp_path / "heights.py").write_text("MOST = 0.06")
    table_scene().bind("(holding ?r ?b)", "(grasp ?r ?b)", "(low ?b)").save(tmp_path / "scene.yaml")

    def run(name, plugin, *words):
        (tmp_path / "plugin.py").write_text(plugin)
        files = TABLETOP, tmp_path / "problem.pddl", tmp_path / "scene.yaml"
        return main([name, *map(str, (*files, *words, "--plugin", tmp_path / "plugin.py"))])

    return run


def test_a_plugin_reaches_solve_and_check(command, tmp_path):
    assert command("solve", PLUGIN, "-o", tmp_path / "solution.json") == 0
    assert command("check", PLUGIN, tmp_path / "solution.json") == 0
    assert command("check", PLUGIN.replace("- MOST", "- 0.03"), tmp_path / "solution.json") == 1


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("(body):", "(body)", "plugin.py:5: the plugin raised SyntaxError"),
        ("import MOST", "import LEAST", "plugin.py:2: the plugin raised ImportError"),
        ("- MOST", "- LEAST", "plugin.py:6: the relation 'low' raised NameError"),
        ('@gnpp.relation("body")', "", "plugin.py: defines no relation"),
        ('("body")', "", "plugin.py:4: a relation must give the kind"),
    ],
)
def test_a_broken_plugin_is_bad_input(command, capsys, old, new, words):
    assert command("solve", PLUGIN.replace(old, new)) == 2
    error = capsys.readouterr().err
    assert words in error and "Traceback" not in error
