"""The databases of feasible and infeasible graphs.

Part of a feasible graph is feasible, and whatever contains an infeasible graph is not. Graphs are compared after
presolving, so it does not matter at which keyframes things happen, or how long they stay unchanged in between.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

from gnpp.base.arrays import Array
from gnpp.graph.factors import Graph, Label, Values, Variable
from gnpp.nlp.presolve import Presolved

Key = tuple[str, int]
"""A variable's name, and how many of that name come before it."""


class Signature:
    """A graph without its times. `terms` has each factor's label and variables."""

    def __init__(self, terms: Iterable[tuple[Label, tuple[Key, ...]]]) -> None:
        self.terms = frozenset(terms)
        self.labels = frozenset(label for label, _ in self.terms)

    @cached_property
    def roles(self) -> dict[Key, set[tuple[Label, int]]]:
        """For each variable, the factors that read it and in which place."""
        roles: dict[Key, set[tuple[Label, int]]] = {}
        for label, keys in sorted(self.terms):
            for place, key in enumerate(keys):
                roles.setdefault(key, set()).add((label, place))
        return roles

    @cached_property
    def network(self) -> Any:
        """Bipartite. Factors on the same variables share one node, which makes matching far quicker."""
        import networkx as nx

        network = nx.Graph()
        groups: dict[tuple[Key, ...], set[Label]] = {}
        for label, keys in sorted(self.terms):
            groups.setdefault(keys, set()).add(label)
        for keys, labels in groups.items():
            network.add_node(keys, labels=labels)
            for key in keys:
                network.add_node(key, labels={key[0]})
                network.add_edge(keys, key, places=[place for place, other in enumerate(keys) if other == key])
        return network

    def within(self, larger: Signature) -> dict[Key, Key] | None:
        """Where this graph's variables lie in `larger`, if it is a subgraph of it."""
        if not self.labels <= larger.labels:
            return None
        if self.terms <= larger.terms:
            return {key: key for _, keys in self.terms for key in keys}
        candidates = {
            key: [other for other, more in larger.roles.items() if other[0] == key[0] and roles <= more]
            for key, roles in self.roles.items()
        }
        if not all(candidates.values()):
            return None
        first = {key: others[0] for key, others in candidates.items()}
        if len(set(first.values())) == len(first) and all(
            (label, tuple([first[key] for key in keys])) in larger.terms for label, keys in self.terms
        ):
            return first
        if all(len(others) == 1 for others in candidates.values()):
            return None
        usable = {other for others in candidates.values() for other in others}
        near = Signature(term for term in larger.terms if term[0] in self.labels and usable.issuperset(term[1]))
        from networkx.algorithms.isomorphism import GraphMatcher

        matcher = GraphMatcher(
            near.network,
            self.network,
            node_match=lambda outer, inner: inner["labels"] <= outer["labels"],
            edge_match=lambda outer, inner: inner["places"] == outer["places"],
        )
        found = next(matcher.subgraph_monomorphisms_iter(), None)
        return None if found is None else {inner: outer for outer, inner in found.items()}


class Signed:
    """A presolved graph with its signature."""

    def __init__(self, graph: Presolved) -> None:
        self.graph = graph
        seen: Counter[str] = Counter()
        self.keys: dict[Variable, Key] = {}
        for variable in sorted(graph.readers, key=lambda variable: variable.time):
            if graph.readers[variable]:
                self.keys[variable] = (variable.name, seen[variable.name])
                seen[variable.name] += 1
        reads = graph.reads.items()
        self.signature = Signature((f.label, tuple([self.keys[v] for v in merged])) for f, merged in reads)


class Databases:
    def __init__(self) -> None:
        self.feasible: dict[frozenset[Any], tuple[Signature, dict[Key, Array]]] = {}
        self.infeasible: dict[frozenset[Any], Signature] = {}
        self.on_feasible: Callable[[Graph, Signature, dict[Key, Array]], None] | None = None
        """Is told of each new entry."""

    def solution_of(self, signed: Signed) -> Values | None:
        same = self.feasible.get(signed.signature.terms)
        for signature, values in [same] if same else reversed(self.feasible.values()):
            if (mapping := signed.signature.within(signature)) is not None:
                return {variable: values[mapping[key]] for variable, key in signed.keys.items()}
        return None

    def refutes(self, signed: Signed) -> bool:
        return any(known.within(signed.signature) is not None for known in self.infeasible.values())

    def add_feasible(self, signed: Signed, values: Values) -> None:
        stored = {key: values[variable] for variable, key in signed.keys.items()}
        self.feasible[signed.signature.terms] = signed.signature, stored
        if self.on_feasible:
            self.on_feasible(list(signed.graph.reads), signed.signature, stored)

    def add_infeasible(self, signed: Signed) -> None:
        self.infeasible[signed.signature.terms] = signed.signature

    def retract(self, signed: Signed) -> None:
        self.infeasible.pop(signed.signature.terms, None)
