"""A study is some methods on some problems. These are the paper's, and those behind our defaults."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from gnpp.bench.methods import Method, method_of
from gnpp.bench.problems import Listed, choose

SERIES = {"blocks": {f"pairs_{n}": n for n in (8, 16, 28, 32)}, "obstacles": {f"clutter_{n}": n for n in (1, 3, 6)}}
"""For the scaling study: how many of each a problem has."""

_CHANGES = ("ladder=paper", "ladder=none", "convergence=false", "databases=false", "screening=false", "improved=false")
_OFF = ("ladder=none", "convergence=false", "databases=false")
_HARD = ["order", "routes", "fit", "long", "stream"]
STUDIES = {
    "table-1": ("Table I: baselines and ablations", ["paper"], ["one-way", "mbts", "t", "tr", "trn", "trng", "gnpp"]),
    "table-2": ("Table II: ladders of relaxations", ["paper"], ["trn", "trn1", "trn2", "trn3"]),
    "scaling": ("Scaling", [name for series in SERIES.values() for name in series], ["trng", "gnpp"]),
    "defaults": ("One option changed at a time", ["paper"], [*(f"gnpp:{change}" for change in _CHANGES), "gnpp"]),
    "techniques": ("The paper's techniques on hard problems", _HARD, [*(f"gnpp:{change}" for change in _OFF), "gnpp"]),
}
"""Titles, problems and methods. The method that is likeliest to be quick comes last, and is run first."""
OF_THE_PAPER = ("table-1", "table-2", "scaling")


class Study(NamedTuple):
    name: str
    title: str
    problems: list[Listed]
    methods: list[Method]


def studies_of(names: Sequence[str], problems: Sequence[str], methods: Sequence[str]) -> list[Study]:
    """`problems` and `methods` replace those of the named studies. With nothing at all, these are the paper's."""
    chosen, parsed = choose(problems), [method_of(words) for words in dict.fromkeys(methods)]
    if not names and (problems or methods):
        chosen = chosen or choose(["paper"])
        own_engines = [method_of(engine) for engine in dict.fromkeys(problem.engine for problem in chosen)]
        return [Study("results", "Results", chosen, parsed or own_engines)]
    return [
        Study(name, title, chosen or choose(usual_problems), parsed or list(map(method_of, usual_methods)))
        for name in dict.fromkeys(names or OF_THE_PAPER)
        for title, usual_problems, usual_methods in [STUDIES[name]]
    ]
