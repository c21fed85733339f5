"""Ways to take a part of a graph-NLP."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence

from gnpp.graph.factors import Factor, Graph, Variable


class Classes:
    """Variables merged into classes, each represented by its earliest member."""

    def __init__(self, groups: Iterable[Sequence[Variable]]) -> None:
        self._parent: dict[Variable, Variable] = {}
        for group in groups:
            for other in group[1:]:
                first, second = self[group[0]], self[other]
                if second.time < first.time:
                    first, second = second, first
                if first is not second:
                    self._parent[second] = first

    def __getitem__(self, variable: Variable) -> Variable:
        root = variable
        while root in self._parent:
            root = self._parent[root]
        if root is not variable:
            self._parent[variable] = root
        return root


def components(graph: Graph) -> list[list[Factor]]:
    classes = Classes(factor.variables for factor in graph)
    parts: dict[Variable | Factor, list[Factor]] = {}
    for factor in graph:
        parts.setdefault(classes[factor.variables[0]] if factor.variables else factor, []).append(factor)
    return list(parts.values())


def window(graph: Graph, first: int, last: int) -> list[Factor]:
    """The factors whose variables all lie in keyframes `first` to `last`."""
    return [
        factor
        for factor in graph
        if first <= factor.time <= last and all(variable.time >= first for variable in factor.variables)
    ]


def trimmed(graph: Graph) -> list[Factor]:
    """The same problem with the fewest causes: one copy of each repeated factor, and no `Equal` that leads nowhere."""
    classes = Classes(factor.variables for factor in graph if factor.is_equal)
    copies: dict[object, list[Factor]] = {}
    for factor in graph:
        if not factor.is_equal:
            copies.setdefault((factor.label, *(classes[variable] for variable in factor.variables)), []).append(factor)
    used = {variable for group in copies.values() if len(group) == 1 for variable in group[0].variables}
    kept = set()
    for group in sorted(copies.values(), key=lambda group: -len(group[0].variables)):
        kept.add(chosen := max(group, key=lambda copy: (len(used.intersection(copy.variables)), copy.time)))
        used.update(chosen.variables)
    result = [factor for factor in graph if factor.is_equal or factor in kept]
    while True:
        degree = Counter(variable for factor in result for variable in factor.variables)
        needed = [f for f in result if not f.is_equal or all(degree[variable] > 1 for variable in f.variables)]
        if len(needed) == len(result):
            return result
        result = needed
