"""Subgraphs, and the way back from an infeasible one to a pattern of states."""

import networkx as nx
import numpy as np
import pytest
from toy import between, is_feasible, lift_graph, random_states, states_of, variable, within

from gnpp.graph.factors import Factor, causes_of, equal, variables_of
from gnpp.graph.patterns import pattern_of
from gnpp.graph.subgraphs import Classes, components, trimmed, window


def random_graphs(count, length=6):
    rng = np.random.default_rng(0)
    return [lift_graph(random_states(rng, length)) for _ in range(count)]


def test_a_class_is_represented_by_its_earliest_variable():
    x0, x1, x2, x3, other = (variable("x", time) for time in range(5))
    classes = Classes([(x3, x2), (x1, x0), (x2, x1)])
    assert [classes[x] for x in (x3, x2, x1, x0, other)] == [x0, x0, x0, x0, other]


def test_components_are_those_that_networkx_finds():
    for graph in random_graphs(50):
        network = nx.Graph((factor, v) for factor in graph for v in factor.variables)
        expected = {frozenset(part.intersection(graph)) for part in nx.connected_components(network)}
        assert set(map(frozenset, components(graph))) == expected


def test_each_factor_between_constants_is_a_component_of_its_own():
    first, second = Factor(("a",), 0, (), ()), Factor(("b",), 0, (), ())
    assert components([first, second]) == [[first], [second]]


def test_a_window_has_the_factors_that_lie_wholly_inside():
    for graph in random_graphs(20):
        assert window(graph, 2, 4) == [f for f in graph if all(2 <= v.time <= 4 for v in f.variables)]


def test_trimming_changes_no_verdict():
    graphs = random_graphs(100)
    verdicts = [is_feasible(graph) for graph in graphs]
    assert [is_feasible(trimmed(graph)) for graph in graphs] == verdicts
    assert 20 < sum(verdicts) < 80


def test_trimming_drops_repeats_and_ties_that_lead_nowhere():
    graph = lift_graph(states_of("kept", "low kept", "low kept", "high kept", ""))
    assert [(time, str(fact)) for time, fact in sorted(causes_of(trimmed(graph)))] == [
        (2, "(kept)"),
        (2, "(low)"),
        (3, "(high)"),
    ]


def test_trimming_keeps_the_same_factor_on_different_variables():
    x0, x1, x2 = (variable("x", time) for time in range(3))
    graph = [between(x0, 0, 1), within(x0, x1, 1), between(x1, 0, 1), equal(x1, x2, ())]
    assert trimmed(graph) == graph[:3]
    assert variables_of(graph) == [x0, x1, x2]


@pytest.mark.parametrize(
    ("words", "waiting", "literal"),
    [
        (("low kept", "kept", "kept", "high"), True, True),
        (("", "low kept slow", "kept", "kept tied", "high", ""), True, True),
        (("low kept", "kept", "high"), True, False),
        (("low kept", "kept", "kept", "kept", "kept", "high"), True, False),
        (("low kept", "kept", "", "kept", "high"), False, False),
    ],
)
def test_a_pattern_waits_while_the_value_is_kept(words, waiting, literal):
    states = states_of("low kept", "kept", "kept", "high")
    assert pattern_of(lift_graph(states), states).occurs_in(states_of(*words)) == waiting
    assert pattern_of(lift_graph(states), states, may_wait=False).occurs_in(states_of(*words)) == literal


def test_a_pattern_does_not_wait_where_time_helps():
    states, longer = states_of("low slow", "slow", "high"), states_of("low slow", "slow", "slow", "high")
    assert not is_feasible(lift_graph(states)) and is_feasible(lift_graph(longer))
    pattern = pattern_of(lift_graph(states), states)
    assert pattern.occurs_in(states) and not pattern.occurs_in(longer)


def test_a_conflict_without_causes_rules_out_every_plan():
    x = variable("x")
    assert pattern_of([between(x, 0, 1), between(x, 2, 3)], states_of("low")).occurs_in(states_of(""))
