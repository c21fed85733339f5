"""The planner on whole problems: short plans, proofs that none is left, and stopping cleanly."""

import itertools
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import yaml
from logic.small_tasks import DOMAINS, tabletop
from logic.stand_in import StandIn, pattern, solve
from scripted import folder_of

from gnpp.base.errors import InputError
from gnpp.base.run import OutOfTime, Run
from gnpp.logic import process
from gnpp.logic.facts import Fact
from gnpp.logic.pddl.definition import read_pddl
from gnpp.logic.pddl.task import translate
from gnpp.logic.search.planner import SEARCHES, LogicalPlanner, SearchStalled
from gnpp.logic.search.shortening import Shortener

INDEX = yaml.safe_load((DOMAINS / "index.yaml").read_text())
ARMS = ("left", "right")


@pytest.fixture(scope="module")
def crowded():
    """Two blocks for one spot, among so many others that no search can visit every state."""
    return translate(tabletop("left right", "a b c d e f g h i j", "(on a spot) (on b spot) (on c d)"))


def planner_with(patterns, task, run=None, **options):
    planner = LogicalPlanner(task, run or Run(timeout=60), **options)
    for each in patterns:
        planner.forbid(each)
    return planner


def never_both():
    resting = [[("on", block, "spot")] for block in "ab"]
    return [pattern([("holding", arm, x), *resting[x == "a"]], resting[x == "b"]) for arm in ARMS for x in "ab"]


@pytest.mark.parametrize(
    ("name", "search"),
    [
        *((name, "downward") for name in ("lab_5", "work_5", "hanoi", "transfer", "swap", "clutter_6", "pack_18")),
        *((name, "pyperplan") for name in ("lab_5", "transfer")),
    ],
)
def test_plans_are_no_longer_than_the_known_ones(name, search):
    pddl = read_pddl(DOMAINS / INDEX[name]["domain"], folder_of(name) / "problem.pddl")
    task = translate(pddl)
    plan, searches = solve(LogicalPlanner(task, Run(timeout=60), search), StandIn(task, folder_of(name) / "scene.yaml"))
    assert pddl.replay(plan.actions) == plan
    assert len(plan.actions) <= INDEX[name]["actions"]
    assert searches > 1


@pytest.mark.parametrize(
    ("wasteful", "length"),
    [
        ("pick left b table, place left b spot, pick left a table, place left a spot", 2),
        ("pick left a table, handover left right a, place right a table, pick left a table, place left a spot", 2),
        ("pick right a table, stack right a b, unstack left a b, place left a spot", 2),
    ],
)
def test_shortening_drops_and_replaces_actions(wasteful, length):
    task = translate(tabletop("left right", "a b", "(on a spot)"))
    actions = [transition.action for transition in task.system.transitions]
    path = tuple(actions.index(tuple(step.split())) for step in wasteful.split(","))
    shorter = Shortener(task, task.weights(lambda _: 0), Run()).shorten(task.system, path, lambda _: True)
    assert len(shorter) == length
    assert task.system.is_goal(task.system.states_along(shorter)[-1])
    assert Shortener(task, task.weights(lambda _: 0), Run()).shorten(task.system, path, lambda _: False) == path


@pytest.mark.parametrize("search", SEARCHES)
def test_an_obstacle_is_set_down_where_it_came_from(search):
    task = translate(tabletop("arm", "a b c junk", "(on a spot)"))
    taken = pattern([("on", "a", "spot"), Fact(("on", "junk", "table"), always=True)])
    assert ("place", "arm", "junk", "table") in planner_with([taken], task, search=search).next_plan().actions


def test_a_goal_that_holds_gives_the_empty_plan_and_no_other():
    planner = LogicalPlanner(translate(tabletop("arm", "a", "(on a table)")), Run())
    assert planner.next_plan().actions == ()
    planner.forbid_plan(())
    assert planner.next_plan() is None


@pytest.mark.parametrize(
    "culprits",
    [
        [pattern([("on", "a", "spot"), ("on", "b", "spot")])],
        [pattern([("holding", arm, "a")], [("on", "a", "spot")]) for arm in ARMS],
        never_both(),
    ],
    ids=["the goal itself", "out of reach", "two of ten blocks"],
)
def test_no_plan_is_proved_among_many_objects_and_blamed_on_few_patterns(crowded, culprits):
    harmless = [pattern([("on", x, y), ("on", z, "spot")]) for x, y, z in itertools.permutations("aefgh", 3)]
    planner = planner_with([*harmless[:30], *culprits, *harmless[30:]], crowded)
    assert planner.next_plan() is None
    assert set(planner.blocking_patterns()) == set(culprits)
    planner.allow(culprits[0])
    assert planner.next_plan() is not None


@pytest.mark.parametrize("search", SEARCHES)
def test_a_stalled_search_says_so_and_can_go_on(crowded, search):
    planner = planner_with(never_both(), crowded, search=search, improved=False)
    with pytest.raises(SearchStalled):
        planner.next_plan(patience=0.02)
    for each in never_both():
        planner.allow(each)
    assert len(planner.next_plan(patience=5).actions) >= 6


@pytest.mark.parametrize("ending", [OutOfTime, KeyboardInterrupt])
def test_no_process_or_file_outlives_a_deadline_or_ctrl_c(crowded, ending, tmp_path, monkeypatch):
    children = []

    class Watched(subprocess.Popen):
        def communicate(self, *arguments, **options):
            children.append(self)
            if ending is KeyboardInterrupt:
                threading.Timer(0.05, signal.pthread_kill, [threading.main_thread().ident, signal.SIGINT]).start()
            return super().communicate(*arguments, **options)

    monkeypatch.setattr(process.subprocess, "Popen", Watched)
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ending):
        planner_with(never_both(), crowded, Run(timeout=1), improved=False).next_plan()
    assert children
    assert all(child.returncode is not None for child in children)
    assert not list(tmp_path.iterdir())


def test_planners_in_several_threads_do_not_disturb_each_other():
    def plan_for(block):
        return (
            LogicalPlanner(translate(tabletop("arm", "a b c d", f"(on {block} spot)")), Run()).next_plan().actions[-1]
        )

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(plan_for, "abcd")) == [("place", "arm", block, "spot") for block in "abcd"]


def test_a_new_process_finds_the_same_plans_and_prints_nothing_else():
    script = """if True:
        import logging, sys
        from logic.small_tasks import DOMAINS, read_pddl
        from logic.stand_in import StandIn, solve
        from gnpp.logic.search.planner import SEARCHES, LogicalPlanner
        from gnpp.logic.pddl.task import translate
        from gnpp.base.run import Run
        task = translate(read_pddl(DOMAINS / "workshop.pddl", DOMAINS / "paper/work_5/problem.pddl"))
        for search in SEARCHES:
            assert "pyperplan" not in sys.modules
            stand_in = StandIn(task, DOMAINS / "paper/work_5/scene.yaml")
            print(solve(LogicalPlanner(task, Run(), search), stand_in)[0].actions)
        assert not logging.root.handlers and "fast_downward" not in sys.modules
    """
    tests = os.path.dirname(os.path.dirname(__file__))
    first, second = (
        subprocess.run(
            [sys.executable, "-c", script], capture_output=True, cwd=tests, env={**os.environ, "PYTHONHASHSEED": seed}
        )
        for seed in "12"
    )
    assert (first.stderr, first.stdout.count(b"\n")) == (b"", 2)
    assert first.stdout == second.stdout


def test_an_unknown_search_is_refused(crowded):
    with pytest.raises(InputError, match="did you mean 'pyperplan'"):
        LogicalPlanner(crowded, Run(), "piperplan")
