"""What was learnt in one scene applies to another exactly where nothing that it rests on has changed."""

import numpy as np
import pytest
from scripted import CUBE, TABLETOP, table_scene, tabletop, task

import gnpp
from gnpp.base.run import Run
from gnpp.checking.loading import load
from gnpp.engines.robot_model import RobotModel
from gnpp.graph.residual import Residual
from gnpp.nlp.presolve import Presolved
from gnpp.nlp.system import ROW, System
from gnpp.relations.custom import Relation

PLAN = ["pick arm a table", "place arm a spot", "pick arm b table", "stack arm b a"]
PLAN += ["unstack arm b a", "place arm b exact"]
PARTS = {"init": "(on a table) (on b table) (on c table)", "blocks": "a b c", "surfaces": "table spot exact"}


def scene():
    """`b` stands on the spot that `a` must go to, and `c` looks on."""
    return (
        table_scene()
        .edit("spot", size=[0.07, 0.07])
        .add_movable("b", box=CUBE, position=[0.5, 0.2, 0.025])
        .add_movable("c", box=CUBE, position=[0.4, -0.28, 0.025])
        .add_fixed("post", box=[0.05, 0.05, 0.4], position=[0.3, 0.45, 0.2])
        .add_target("exact", position=[0.6, 0, 0.025])
    )


def prints_and_residuals(problem):
    """For each factor of PLAN: its digests, and its residuals at 200 points that are the same in every scene."""
    model = RobotModel(problem, Run())
    graph = Presolved(model.graph(problem.pddl.replay(PLAN, to_goal=False)))
    system, prints = System(model.family, graph, list(graph.reads), graph.variables, {}), model.fingerprints
    residuals = system.evaluate(np.random.default_rng(0).normal(0, 1, (200, system.size))).residuals
    return {
        (factor.label, factor.time): ({s: prints.digest(s) for s in prints.subjects([factor])}, np.sort(rows))
        for factor, rows in zip(system.factors, np.split(residuals, system.blocks[1:, ROW], axis=1))
    }


@pytest.fixture(scope="module")
def original():
    return prints_and_residuals(tabletop(scene(), **PARTS))


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("a", {"position": [0.501, -0.2, 0.025]}),
        ("b", {"rpy": [0, 0, 0.01]}),
        ("b", {"box": [0.05, 0.04, 0.05]}),
        ("c", {"position": [0.4, -0.3, 0.025]}),
        ("post", {"position": [0.3, 0.44, 0.2]}),
        ("post", {"box": None, "cylinder": {"radius": 0.025, "length": 0.4}}),
        ("table", {"box": [1.8, 2, 0.1]}),
        ("table", {"position": [0.01, 0, -0.05]}),
        ("spot", {"center": [0.5, 0.21]}),
        ("spot", {"size": [0.07, 0.08]}),
        ("exact", {"rpy": [0, 0, 0.1]}),
        ("arm", {"position": [0, 0.01, 0]}),
    ],
    ids=lambda value: value if isinstance(value, str) else list(value)[-1],
)
def test_a_change_spoils_every_factor_that_it_alters_and_none_about_other_things(original, name, keys):
    changed, altered = prints_and_residuals(tabletop(scene().edit(name, **keys), **PARTS)), 0
    for (label, time), (digests, residuals) in original.items():
        new_digests, new_residuals = changed[label, time]
        if not np.allclose(residuals, new_residuals, rtol=0, atol=1e-8):
            altered += 1
            assert new_digests != digests, label
        if name not in " ".join(label[1:]).split() and name != "table":  # All that starts on the table is placed by it.
            assert new_digests == digests, label
    assert altered


def test_looks_and_the_arms_posture_spoil_nothing(original):
    other = scene().edit("a", color="blue").edit("arm", start=[0.3, -0.7, 0, -2.3, 0, 1.5, 0.7])
    changed = prints_and_residuals(tabletop(other, **PARTS))
    assert [digests for digests, _ in changed.values()] == [digests for digests, _ in original.values()]


def test_a_users_relation_is_known_by_its_code_and_its_constants():
    def digests(height):
        above = Relation("above", lambda body: Residual(at_most=height - body.position[2]), ("body",))
        bound = scene().bind("(holding ?r ?b)", "(grasp ?r ?b)", "(above ?b)")
        prints = RobotModel(load(TABLETOP, task(**PARTS), bound, relations=[above]), Run()).fingerprints
        return prints.digest(("formula", "above", "a")), prints.digest(("atom", "holding", "arm", "a"))

    plain = RobotModel(tabletop(scene(), **PARTS), Run()).fingerprints
    first, again, other = digests(0.01), digests(0.01), digests(0.02)
    assert first == again and first[0] != other[0]
    assert first[1] != plain.digest(("atom", "holding", "arm", "a"))


@pytest.mark.parametrize(
    "subject",
    [
        (),
        ("atom",),
        ("solid", "gone"),
        ("start", "gone", "a"),
        ("pairs", "arm"),
        ("formula", "attach", "a"),
        ("shape", "a"),
    ],
)
def test_a_subject_of_another_problem_or_release_has_a_digest_too(original, subject):
    prints = RobotModel(tabletop(scene(), **PARTS), Run()).fingerprints
    assert prints.digest(subject) not in {digest for digests, _ in original.values() for digest in digests.values()}


def test_a_database_outlives_the_move_of_another_block_and_never_says_what_is_stale(tmp_path):
    def solved(edited, **parts):
        solution = gnpp.solve(tabletop(edited, **PARTS | parts), timeout=300, database=tmp_path / "learnt.db")
        assert solution.status == "solved"
        return len(solution.plan), solution.stats["logical_plans"], solution.stats.get("recalled_conflicts", 0)

    actions, plans, recalled = solved(scene())
    assert actions == 4 and plans > 1 and not recalled
    assert solved(scene().move("c", [0.3, -0.4, 0.025]))[:2] == (4, 1)
    assert solved(scene().remove("c"), blocks="a b", init="(on a table) (on b table)")[:2] == (4, 1)
    assert solved(scene().move("b", [0.4, 0, 0.025])) == (2, 1, 0)
    assert solved(scene().edit("spot", size=[0.3, 0.3])) == (2, 1, 0)
    assert solved(scene().configure(may_touch=[["a", "b"]]))[2] == 0
