"""Ladders, the two databases and Algorithm 1, on linear graphs that an exact solver can judge."""

import itertools

import numpy as np
import pytest
from toy import ToyFamily, between, is_feasible, lift_graph, random_states, satisfies, states_of, variable, within

from gnpp.base.errors import InputError
from gnpp.base.files import shipped
from gnpp.base.run import Run
from gnpp.conflicts.database import Databases, Signature, Signed
from gnpp.conflicts.extraction import Extractor, Techniques
from gnpp.conflicts.learned import LearnedConflict
from gnpp.conflicts.relaxations import ladder_of, read_ladder, relax
from gnpp.graph.factors import Approximation, Factor, Tolerance, causes_of, equal
from gnpp.graph.patterns import pattern_of
from gnpp.graph.subgraphs import components, window
from gnpp.logic.facts import Pattern
from gnpp.nlp.presolve import Presolved
from gnpp.nlp.solver import Solver

TAGS = ("robot", "time", "collision", "bystander")
WHOLE, LADDER = ladder_of([]), ladder_of([["weight"], ["time"]])


def extractor(run=None, ladder=WHOLE, **techniques):
    run = run or Run()
    return Extractor(Solver(ToyFamily(), run), Techniques(ladder, **techniques), run)


def signed(graph):
    return Signed(Presolved(graph))


def infeasible_plans(count, length):
    rng = np.random.default_rng(2)
    plans = (random_states(rng, length) for _ in itertools.count())
    return itertools.islice((states for states in plans if not is_feasible(lift_graph(states))), count)


def test_a_relaxation_drops_tagged_factors_and_those_of_tagged_variables():
    graph = lift_graph(states_of("low kept tied", "parked"))
    kinds = {without: [f.label[0] for f in relax(graph, frozenset([without]))] for without in ("time", "weight")}
    assert kinds == {"time": ["between", "within", "between"], "weight": ["between", "Equal"]}


@pytest.mark.parametrize("name", sorted(file.stem for file in shipped("relaxations").glob("*.yaml")))
def test_every_shipped_ladder_ends_with_the_whole_graph(name):
    *rungs, last = read_ladder(name, TAGS)
    assert not last and all(rungs) and bool(rungs) == (name != "none")


def test_a_users_ladder_keeps_its_order_without_repeats(tmp_path):
    file = tmp_path / "own.yaml"
    file.write_text("- without: [time, robot]\n- without: []\n- without: [robot]\n- without: [robot, time]\n", "utf-16")
    assert read_ladder(file, TAGS) == ({"robot", "time"}, {"robot"}, set())


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "must be a list of rungs"),
        ("without: [robot]", "must be a list of rungs"),
        ("- without: [robot]\n- without: ]", r":2: is not YAML"),
        ("- without: [robot]\n- with: [time]", "rung 2 must look like"),
        ("- without: robot", "rung 1 must look like"),
        ("- robot", "rung 1 must look like"),
        ("- without: [robots]", "rung 1: unknown tag 'robots'; did you mean 'robot'"),
        ("- without: [[robot]]", "rung 1: unknown tag"),
    ],
)
def test_a_wrong_ladder_is_refused_by_file_and_place(tmp_path, text, words):
    (tmp_path / "own.yaml").write_text(text)
    with pytest.raises(InputError, match=rf"own\.yaml.*{words}"):
        read_ladder(tmp_path / "own.yaml", TAGS)


def test_an_unknown_ladder_is_answered_with_the_nearest():
    with pytest.raises(InputError, match="'papers'; did you mean 'paper'"):
        read_ladder("papers", TAGS)


def test_subgraph_matching_agrees_with_trying_every_mapping():
    rng, found = np.random.default_rng(0), []

    def random_signature(size):
        picks = [[("xy"[rng.integers(2)], rng.integers(3)) for _ in range(rng.integers(3))] for _ in range(size)]
        keys = sorted(set(itertools.chain(*picks)))
        ranked = {key: (key[0], sum(other[0] == key[0] for other in keys[:index])) for index, key in enumerate(keys)}
        return Signature(((f"{rng.integers(2)}/{len(own)}",), tuple(map(ranked.get, own))) for own in picks), [
            *ranked.values()
        ]

    def embeds(small, mapping, large):
        is_one_to_one = len(set(mapping.values())) == len(mapping) and all(a[0] == b[0] for a, b in mapping.items())
        return is_one_to_one and all(
            (label, tuple(map(mapping.get, keys))) in large.terms for label, keys in small.terms
        )

    for _ in range(600):
        (small, inner), (large, outer) = random_signature(rng.integers(1, 4)), random_signature(rng.integers(2, 16))
        mappings = (dict(zip(inner, chosen)) for chosen in itertools.permutations(outer, len(inner)))
        mapping = small.within(large)
        assert (mapping is not None) == any(embeds(small, each, large) for each in mappings)
        assert mapping is None or embeds(small, {key: mapping[key] for key in inner}, large)
        found.append(mapping is not None and not small.terms <= large.terms)
    assert sum(found) > 20


def test_the_databases_never_answer_wrongly():
    rng, databases, solver = np.random.default_rng(3), Databases(), Solver(ToyFamily(), Run())
    solved = refuted = 0
    for part in (part for _ in range(80) for part in components(lift_graph(random_states(rng, 4)))):
        entry = signed(part)
        if databases.refutes(entry):
            refuted += 1
            assert not is_feasible(part)
        elif values := databases.solution_of(entry):
            solved += 1
            assert satisfies(entry.graph.spread(values), part)
        elif is_feasible(part):
            databases.add_feasible(entry, solver.solve(entry.graph).values)
        else:
            databases.add_infeasible(entry)
    assert solved > 40 and refuted > 10


def test_a_graph_is_known_again_at_another_time_and_pace_until_it_is_forgiven():
    databases, conflict = Databases(), signed(lift_graph(states_of("low kept", "high")))
    later = signed(lift_graph(states_of("high slow", "slow", "low kept tied", "kept", "high")))
    databases.add_infeasible(conflict)
    assert databases.refutes(later) and not databases.refutes(signed(lift_graph(states_of("low", "high"))))
    databases.retract(conflict)
    assert not databases.refutes(later)


@pytest.mark.parametrize("databases", [True, False])
def test_part_of_a_solved_graph_costs_no_solve(databases):
    run = Run()
    examiner = extractor(run, databases=databases)
    examiner.examine(lift_graph(states_of("low slow", "slow", "slow", "high tied")))
    before, part = run.counts["nlps"], lift_graph(states_of("", "slow", "high"))
    assert satisfies(examiner.examine(part).values, part)
    assert (run.counts["nlps"] == before) == databases


@pytest.mark.parametrize(
    "techniques",
    [{}, {"ladder": LADDER}, {"improved": False, "ladder": LADDER}, {"convergence": False, "databases": False}],
    ids=["default", "ladder", "paper", "bare"],
)
def test_a_graph_gets_values_or_true_conflicts(techniques):
    rng, examiner, outcomes = np.random.default_rng(4), extractor(**techniques), set()
    for _ in range(25):
        graph = lift_graph(random_states(rng, 6))
        values, conflicts = examiner.examine(graph)
        outcomes.add(feasible := is_feasible(graph))
        assert (satisfies(values, graph) and not conflicts) if feasible else (conflicts and values is None)
        for conflict in conflicts:
            assert set(conflict.graph) <= set(graph) and not is_feasible(conflict.graph)
            assert conflict.misses and len(components(conflict.graph)) == 1
    assert outcomes == {True, False}


def test_the_time_search_finds_the_earliest_end_and_then_the_latest_start():
    for states in infeasible_plans(20, 9):
        for part in (part for part in components(lift_graph(states)) if not is_feasible(part)):
            last = next(end for end in range(9) if not is_feasible(window(part, 0, end)))
            first = next(begin for begin in range(last, -1, -1) if not is_feasible(window(part, begin, last)))
            (conflict,) = extractor(improved=False, convergence=False).examine(part).conflicts
            times = [v.time for factor in conflict.graph for v in factor.variables]
            assert (min(times), max(times)) == (first, last)


def test_no_cause_of_a_conflict_can_be_spared():
    for states in infeasible_plans(20, 6):
        for conflict in extractor().examine(lift_graph(states)).conflicts:
            for cause in causes_of(conflict.graph):
                assert is_feasible([factor for factor in conflict.graph if cause not in factor.causes])


def test_the_convergence_heuristic_drops_what_was_never_violated():
    graph = lift_graph(states_of("low high tied"))
    found = (extractor(improved=False, convergence=on).examine(graph).conflicts[0].graph for on in (True, False))
    assert [len(conflict) for conflict in found] == [2, 3]


def test_every_conflict_of_a_plan_is_learnt_at_once():
    graph = lift_graph(
        states_of("low kept", "high slow", "slow", "slow", "slow", "low tied parked", "low slow", "high")
    )
    ends = [max(factor.time for factor in conflict.graph) for conflict in extractor().examine(graph).conflicts]
    assert sorted(ends) == [1, 5, 7]
    assert len(extractor(improved=False).examine(graph).conflicts) == 1


def test_a_plan_that_contains_a_conflicts_pattern_is_infeasible():
    rng, examiner, patterns = np.random.default_rng(5), extractor(), set()
    handmade = [states_of("low kept", "kept", "kept slow", "slow", "kept", "kept", "high")]
    for states in (*infeasible_plans(40, 6), *handmade):
        for conflict in examiner.examine(lift_graph(states)).conflicts:
            patterns.add(pattern := pattern_of(conflict.graph, states))
            assert pattern.occurs_in(states)
    assert any(any(pattern.waits) for pattern in patterns)
    for pattern in patterns:
        for _ in range(4):  # The pattern's own facts alone are the likeliest to be feasible.
            runs = [rng.integers(1, 5) if waits else 1 for waits in pattern.waits]
            states = [frozenset(fact.atom for fact in step) for step, n in zip(pattern.steps, runs) for _ in range(n)]
            assert pattern.occurs_in(states) and not is_feasible(lift_graph(states))


def test_the_second_look_tells_true_conflicts_from_false_ones():
    x0, x1, x2 = (variable("x", time) for time in range(3))
    start = [between(x0, 0, 1), equal(x0, x1, ()), within(x1, x2, 1)]
    false, true = (suspected([*start, between(x2, least, 3)]) for least in (1.9, 2.1))
    assert not extractor().weigh(false, False) and not false.is_fact
    assert extractor().weigh(true, False) and true.is_fact
    assert extractor().weigh(puzzle := suspected(true.graph), True) and not puzzle.is_fact


def suspected(graph):
    return LearnedConflict(Pattern((), ()), "", (), graph)


@pytest.mark.parametrize(
    ("tolerance", "words"),
    [
        (Tolerance(at_most=0.05), None),
        (Tolerance(at_most=0.15), "margins"),
        (Tolerance(at_most=0.15, covers=Approximation("it is boxed")), "it is boxed"),
        (Approximation("it is sampled"), "it is sampled"),
        (Factor((), 0, (), ()).tolerance, "may ask for more"),
    ],
)
def test_a_conflict_is_a_fact_only_beyond_its_factors_tolerances(tolerance, words):
    x = variable("x")
    learned = suspected([between(x, 0, 1), between(x, 1.1, 2, tolerance=tolerance)])
    assert extractor().weigh(learned, False) and learned.is_fact == (words is None)
    assert [words in each.words for each in learned.approximations] == [True] * bool(words)


def test_an_approximate_factor_that_a_conflict_does_not_need_spoils_nothing():
    x = variable("x")
    learned = suspected([between(x, 0, 1), between(x, 2, 3), between(x, 0, 5, tolerance=Approximation("sampled"))])
    assert extractor().weigh(learned, False) and learned.is_fact
