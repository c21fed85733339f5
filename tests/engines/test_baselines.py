"""The baselines and the ablations: on stepping stones against brute force, and on a real scene."""

import itertools
import random

import pytest
from conflicts.test_loop import HiddenStone, Stones
from logic.small_tasks import rich, tabletop
from toy import is_feasible

import gnpp
from gnpp.base.bundled import bundled
from gnpp.base.run import Run
from gnpp.bench.methods import method_of
from gnpp.conflicts import loop as conflict_loop
from gnpp.conflicts.failures import MotionFailure
from gnpp.conflicts.relaxations import read_ladder
from gnpp.engines.baselines import mbts, one_way
from gnpp.logic.pddl.task import translate
from gnpp.logic.search.tree import Tree

SEARCHES = {"one-way": (one_way.OneWay, one_way.Options), "mbts": (mbts.MultiBoundTreeSearch, mbts.Options)}
each_baseline = pytest.mark.parametrize("engine", SEARCHES)


def solve(engine, stones):
    search, options = SEARCHES[engine]
    return next(search(stones, stones.run, options()).solutions())


def route(actions):
    return "a" + "".join(action.strip("()").split()[-1] for action in actions)


def tried(stones):
    return [route(progress.plan) for progress in stones.heard if progress.kind == "plan"]


def breadth_first(task, depth):
    level = [((), task.initial)]
    for _ in range(depth + 1):
        yield from (actions for actions, state in level if task.is_goal(state))
        level = [(actions, state) for actions, state in level if not task.is_goal(state)]
        level = [((*actions, action), child) for actions, state in level for action, child in task.successors(state)]


@pytest.mark.parametrize("pddl", [tabletop("left right", "a b", "(on a spot)"), rich()], ids=["tabletop", "rich"])
def test_the_tree_gives_the_plans_of_a_breadth_first_search(pddl):
    task = translate(pddl)
    expected = list(breadth_first(task, 5))
    plans = list(itertools.islice(Tree(task, Run()).plans(), len(expected)))
    assert expected and [plan.actions for plan in plans] == expected
    assert plans[-1] == pddl.replay(expected[-1])


def test_pruning_takes_effect_at_once_and_spares_the_rest():
    task = translate(tabletop("left right", "a b", "(on a spot)"))
    first, *others = breadth_first(task, 4)
    expected = [actions for actions in others if actions[0] != first[0]]
    tree = Tree(task, Run())
    plans = tree.plans()
    tree.pruned.add(next(plans).actions[:1])
    assert [plan.actions for plan in itertools.islice(plans, len(expected))] == expected


@each_baseline
@pytest.mark.parametrize("seed", range(3))
def test_the_plan_is_a_shortest_feasible_one_if_any_exists(engine, seed):
    rng = random.Random(seed)
    places = itertools.accumulate(rng.choice([0.8, 1.2, 1.7, 2.8]) for _ in "abcde")
    links = [s + t for s, t in itertools.combinations("abcde", 2) if rng.random() < 0.85]
    stones = Stones({name: (place - 0.25, place + 0.25) for name, place in zip("abcde", places)}, links)
    feasible = [way for way in stones.routes("a") if is_feasible(stones.graph_along(way))]
    solution = solve(engine, stones)
    assert solution.status == ("solved" if feasible else "no_plan")
    assert tried(stones) == sorted(set(tried(stones)), key=tried(stones).index) == sorted(tried(stones), key=len)
    if feasible:
        found = route(step.action for step in solution.plan)
        assert found in feasible and len(found) == min(map(len, feasible))
        assert solution.engine == engine and solution.stats["logical_plans"] == len(tried(stones))


FORK = ["ab", "bc", "bd", "cz", "dz", "ae", "ef", "fg", "gz"]
WAY_ROUND = {"c": (5, 6), "d": (5, 6), "e": (1, 2), "f": (3, 4), "g": (5, 6), "z": (6, 7)}


@pytest.mark.parametrize("b", [(4, 5), (5, 4)], ids=["the sequence bound", "the pose bound"])
def test_only_the_tree_search_learns_from_a_failed_beginning(b):
    counts = {}
    for engine in SEARCHES:
        stones = Stones({"a": (0, 0.5), "b": b, **WAY_ROUND}, FORK)
        assert route(step.action for step in solve(engine, stones).plan) == "aefgz"
        counts[engine] = len(tried(stones))
    assert counts == {"one-way": 3, "mbts": 2}


@each_baseline
def test_a_false_failure_is_forgiven_before_giving_up(engine):
    solution = solve(engine, HiddenStone({"a": (0, 1), "b": (2, 3), "z": (4, 5)}, ["ab", "bz"]))
    assert solution.status == "solved" and solution.stats["retracted"] == 1


@each_baseline
def test_a_plan_without_a_path_comes_back_with_more_effort(engine):
    class Slippery(Stones):
        def connect(self, plan, graph, values, engine, rng, effort):
            if effort < 3:
                raise MotionFailure(1, "slipped")
            return super().connect(plan, graph, values, engine, rng, effort)

    stones = Slippery({"a": (0, 1), "z": (2, 3)}, ["az"])
    assert solve(engine, stones).status == "solved" and tried(stones) == ["az"] * 3


@each_baseline
def test_what_cannot_be_done_is_explained(engine):
    assert "(at z)" in solve(engine, Stones({"a": (0, 1), "b": (1, 2), "z": (2, 3)}, ["ab", "ba"])).explanation
    stones = Stones({"a": (0, 1), "z": (5, 6)}, ["aa", "az"])

    def listen(progress):
        if stones.run.counts["logical_plans"] == 4:
            stones.run.stop()

    stones.run = Run(listener=listen)
    solution = solve(engine, stones)
    assert solution.status == "timeout" and "4 candidate plans" in solution.explanation
    assert "cannot cross" in solution.explanation


@pytest.mark.parametrize("name", ["one-way", "mbts", "t", "trng"])
def test_a_handover_is_found_and_passes_the_check(name):
    problem, method = gnpp.load(*bundled("peer_handover").files), method_of(name)
    solution = gnpp.solve(problem, method.engine, timeout=300, **method.options)
    assert solution.engine == method.engine and solution.stats["logical_plans"] > 1
    assert any("handover" in step.action or "table" in step.action for step in solution.plan[1:])
    assert gnpp.check(problem, solution).valid


class Ladders:
    def ladder(self, name):
        return read_ladder(name, ["robot", "collision", "time"])


PAPER = ["collision robot", "collision", "robot time", "time", ""]


@pytest.mark.parametrize(
    ("name", "rungs", "convergence", "databases"),
    [
        ("t", [""], False, False),
        ("tr", PAPER, False, False),
        ("trn", PAPER, True, False),
        ("trng", PAPER, True, True),
        ("trn1", ["robot time", "robot", "time", ""], True, False),
        ("trn2", ["collision robot", "robot", "collision", ""], True, False),
        ("trn3", ["collision time", "collision", "time", ""], True, False),
    ],
)
def test_the_variants_are_those_of_the_paper(name, rungs, convergence, databases):
    techniques = conflict_loop.Options(**method_of(name).options).techniques(Ladders())
    assert [" ".join(sorted(rung)) for rung in techniques.ladder] == rungs
    assert (techniques.convergence, techniques.databases, techniques.improved) == (convergence, databases, False)


def test_an_unknown_ablation_is_refused():
    with pytest.raises(gnpp.InputError, match="unknown ablation 'tnr'"):
        conflict_loop.Options(ablation="tnr")
