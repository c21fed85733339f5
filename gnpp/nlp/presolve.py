"""A graph made smaller before any number is computed."""

from __future__ import annotations

from collections import Counter

import numpy as np

from gnpp.graph.factors import Factor, Graph, Values, Variable
from gnpp.graph.subgraphs import Classes


class Presolved:
    """Variables that `Equal` ties are merged, those that `Ref` pins are known, and repeated factors count once.

    Of each class of merged variables only the earliest appears in `pinned`, `variables`, `reads` and `readers`.
    """

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.classes = Classes(factor.variables for factor in graph if factor.is_equal)
        self.pinned: Values = {}
        self.contradictions: dict[Factor, float] = {}
        """What fails whatever the values, and by how much: `False`, or a `Ref` against another or against a bound."""
        self.reads: dict[Factor, tuple[Variable, ...]] = {}
        """The factors that remain, each with its merged variables."""
        self.readers: dict[Variable, list[Factor]] = {}
        self.members = Counter(self.classes[factor.variables[0]] for factor in graph if factor.is_equal)
        """How often each variable is carried on to another keyframe."""
        seen = set()
        for factor in graph:
            if factor.is_equal:
                self.readers.setdefault(self.classes[factor.variables[0]], [])
                continue
            merged = tuple([self.classes[variable] for variable in factor.variables])
            if (factor.label, merged) in seen:
                continue
            seen.add((factor.label, merged))
            self.reads[factor] = merged
            for variable in dict.fromkeys(merged):
                self.readers.setdefault(variable, []).append(factor)
            if factor.is_ref:
                pinned = np.clip(self.pinned.setdefault(merged[0], factor.data), merged[0].lower, merged[0].upper)
                if (miss := float(np.abs(pinned - factor.data).max())) > 1e-9:
                    self.contradictions[factor] = miss
            elif factor.is_false:
                self.contradictions[factor] = 1.0
        self.variables = sorted((v for v in self.readers if v not in self.pinned), key=lambda variable: variable.time)

    def stages(self) -> list[tuple[list[Variable], list[Factor]]]:
        """The variables in groups by keyframe, each group with the factors that can be evaluated once it is known.

        A variable waits for the first factor that binds it: until then, nothing would guide the choice of its value.
        """
        times = {variable: variable.time for variable in self.variables}

        def stage_of(factor: Factor) -> int:
            return max([times.get(variable, -1) for variable in self.reads[factor]], default=-1)

        for variable in self.variables:
            bonds = [factor for factor in self.readers[variable] if factor.binds] or self.readers[variable]
            times[variable] = min(map(stage_of, bonds), default=variable.time)
        groups: dict[int, tuple[list[Variable], list[Factor]]] = {}
        for variable, time in times.items():
            groups.setdefault(time, ([], []))[0].append(variable)
        for factor in self.reads:
            if not factor.is_ref:
                groups.setdefault(stage_of(factor), ([], []))[1].append(factor)
        return [groups[time] for time in sorted(groups)]

    def spread(self, values: Values) -> Values:
        """Values for the variables of the graph, from those of the merged ones."""
        return {
            v: values[self.classes[v]] for factor in self.graph for v in factor.variables if self.classes[v] in values
        }
