"""The conflict loop on a model without robots: a walker that crosses stepping stones, and has a stride of 2."""

import sqlite3
from itertools import pairwise

import numpy as np
import pytest
from toy import ToyFamily, between, factor, is_feasible, satisfies, variable, within

from gnpp.base.errors import InputError
from gnpp.base.run import Run
from gnpp.base.solution import Solution, Step
from gnpp.conflicts.failures import MotionFailure
from gnpp.conflicts.loop import ConflictLoop, Options
from gnpp.conflicts.model import Model
from gnpp.conflicts.relaxations import ladder_of
from gnpp.logic.facts import Fact, spell
from gnpp.logic.pddl.definition import read_pddl
from gnpp.logic.pddl.task import translate
from gnpp.nlp.system import row_table

DOMAIN = """(define (domain stones) (:predicates (at ?s) (leads ?s ?t))
  (:action step :parameters (?s ?t) :precondition (and (at ?s) (leads ?s ?t)) :effect (and (at ?t) (not (at ?s)))))"""
STRIDE = 2


class Stones(Model):
    """`stones` has each one's interval, from the start to the goal. `links` are words such as "ab"."""

    family, fingerprints = ToyFamily(), None

    def __init__(self, stones, links, **options):
        self.stones, self.links, self.heard = stones, links, []
        self.run, self.options = Run(timeout=120, listener=self.heard.append), Options(**options)
        first, *_, last = stones
        leads = " ".join(f"(leads {s} {t})" for s, t in links)
        problem = f"""(define (problem p) (:domain stones) (:objects {" ".join(stones)})
          (:init (at {first}) {leads}) (:goal (at {last})))"""
        self.task = translate(read_pddl(DOMAIN, problem))

    def solve(self):
        return next(ConflictLoop(self, self.run, self.options).solutions())

    def graph_along(self, route):
        feet = [variable("foot", time) for time in range(len(route))]
        causes = [(time, Fact(("at", stone))) for time, stone in enumerate(route)]
        graph = [self.standing(foot, stone, [cause]) for foot, stone, cause in zip(feet, route, causes)]
        graph += [within(*pair, STRIDE, both) for pair, both in zip(pairwise(feet), pairwise(causes))]
        return sorted(graph, key=lambda factor: factor.time)

    def standing(self, foot, stone, causes):
        return between(foot, *self.stones[stone], causes, things=(stone,))

    def routes(self, route):
        if route[-1] == list(self.stones)[-1]:
            yield route
        for stone, following in self.links:
            if stone == route[-1]:
                yield from self.routes(route + following)

    def ladder(self, name):
        return ladder_of([])

    def graph(self, plan):
        return self.graph_along([atom[1] for state in plan.states for atom in state if atom[0] == "at"])

    def describe(self, conflict):
        things = tuple(thing for factor in conflict.graph for thing in factor.things)
        return f"cannot cross {''.join(things)}", things

    def connect(self, plan, graph, values, engine, rng, effort):
        assert satisfies(values, graph)
        return Solution("solved", engine, tuple(Step(spell(action), 0) for action in plan.actions))

    def picture(self, conflict):
        return {}

    def justify(self, plan, learned_conflicts):
        return []


class HiddenStone(Stones):
    """No solver finds a footing on `b` before the loop has learnt that there is none."""

    is_hidden = True

    def standing(self, foot, stone, causes):
        plain = super().standing(foot, stone, causes)

        def function(x):
            return (np.ones(2), np.zeros((2, 1))) if self.is_hidden else plain.data.function(x)

        return (
            factor(["hidden"], [foot], row_table(at_most=2), function, causes, things=("b",)) if stone == "b" else plain
        )

    def describe(self, conflict):
        words, things = super().describe(conflict)
        self.is_hidden &= "b" not in things
        return words, things


class Slippery(Stones):
    """No path is found over `b`, until the loop tries with the effort `enough`. Time runs out after 40 failures."""

    enough, failures = np.inf, 0

    def connect(self, plan, graph, values, engine, rng, effort):
        if effort < self.enough and any("b" in action for action in plan.actions):
            self.failures += 1
            if self.failures == 40:
                self.run.stop()
            raise MotionFailure(1, "the walker slips")
        return super().connect(plan, graph, values, engine, rng, effort)


ROW = {"a": (0, 0.5), "b": (2, 2.5), "d": (4, 4.5)}


def route_of(solution):
    return "a" + "".join(step.action[-2] for step in solution.plan)


@pytest.mark.parametrize(
    "options",
    [{}, {"improved": False}, {"search": "pyperplan", "databases": False, "convergence": False}],
    ids=["default", "paper", "bare"],
)
def test_a_plan_is_found_exactly_if_some_route_is_feasible(options):
    rng, statuses, conflicts = np.random.default_rng(0), [], 0
    for _ in range(10):
        centres = np.sort(rng.integers(-8, 8, 6)) / 2
        stones = {name: (centre - 0.1, centre + 0.1 + rng.integers(3) / 2) for name, centre in zip("abcdef", centres)}
        model = Stones(stones, [s + t for s in stones for t in stones if s < t and rng.random() < 0.7], **options)
        feasible = [route for route in model.routes("a") if is_feasible(model.graph_along(route))]
        solution = model.solve()
        assert solution.status == ("solved" if feasible else "no_plan")
        assert route_of(solution) in feasible if feasible else solution.explanation
        statuses.append(solution.status)
        conflicts += solution.stats["conflicts"]
    assert len(set(statuses)) == 2 and conflicts > 10


def test_the_listener_hears_each_plan_and_why_it_failed():
    model = Stones(ROW, ["ad", "ab", "bd"])
    solution = model.solve()
    assert [(progress.kind, progress.plan) for progress in model.heard] == [
        ("plan", ("(step a d)",)),
        ("conflict", ()),
        ("plan", ("(step a b)", "(step b d)")),
    ]
    assert "cannot cross ad" in model.heard[1].message
    assert (solution.stats["logical_plans"], solution.stats["conflicts"]) == (2, 1)


def test_no_plan_blames_only_the_conflicts_that_it_rests_on():
    solution = Stones({"a": (0, 0.5), "b": (5, 5.5), "c": (9, 9.5)}, ["ab", "bc"]).solve()
    assert solution.status == "no_plan" and len(solution.conflicts) == 1
    assert solution.conflicts[0].explanation in solution.explanation


def test_a_false_conflict_is_forgiven_before_it_grounds_no_plan():
    solution = HiddenStone(ROW, ["ab", "bd", "ad"]).solve()
    assert solution.status == "solved" and route_of(solution) == "abd"
    assert solution.stats["retracted"] == 1
    assert [conflict.things for conflict in solution.conflicts] == [("a", "d")]


def test_a_failed_path_never_grounds_no_plan():
    solution = Slippery(ROW, ["ab", "bd", "ad"]).solve()
    assert solution.status == "timeout" and "the walker slips" in solution.explanation
    assert [conflict.things for conflict in solution.conflicts] == [("a", "d")]


def test_a_plan_without_a_path_makes_way_for_another():
    stones = {"a": (0, 0.5), "b": (2, 2.5), "c": (1, 1.5), "d": (2.5, 3), "e": (4, 4.5)}
    assert route_of(Slippery(stones, ["ab", "be", "ac", "cd", "de"]).solve()) == "acde"


def test_a_postponed_plan_comes_back_with_more_effort():
    model = Slippery(ROW, ["ab", "bd"])
    model.enough = 3
    assert route_of(model.solve()) == "abd"


def test_a_model_without_fingerprints_keeps_no_database(tmp_path):
    with pytest.raises(InputError, match=r"kept\.db"):
        Stones(ROW, ["ab", "bd"], database=tmp_path / "kept.db").solve()
    assert not list(tmp_path.iterdir())


class Prints:
    def subjects(self, graph):
        return [("stones",)]

    def digest(self, subject):
        return "as ever"


def test_a_false_conflict_never_reaches_the_database(tmp_path):
    first, second = (kind(ROW, ["ab", "bd", "ad"], database=tmp_path / "kept.db") for kind in (HiddenStone, Stones))
    first.fingerprints = second.fingerprints = Prints()
    assert first.solve().status == "solved"
    solution = second.solve()
    assert solution.status == "solved"
    assert (solution.stats["recalled_conflicts"], solution.stats["logical_plans"]) == (1, 1)


def test_a_finished_solution_is_not_lost_to_a_busy_database(tmp_path):
    class Busy(Stones):
        fingerprints = Prints()

        def connect(self, *arguments):
            self.other = sqlite3.connect(self.options.database, isolation_level=None)
            self.other.execute("BEGIN EXCLUSIVE")
            self.run.stop()
            return super().connect(*arguments)

    model = Busy(ROW, ["ab", "bd"], database=tmp_path / "kept.db")
    solution = model.solve()
    model.other.close()
    assert solution.status == "solved"
