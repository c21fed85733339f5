"""The figures of one method on one problem, ours and the paper's."""

from __future__ import annotations

import statistics
from collections.abc import Iterable
from functools import cache
from typing import Any, NamedTuple

import yaml

from gnpp.base.files import read_text, shipped
from gnpp.bench.experiment import ENOUGH, Experiment
from gnpp.bench.problems import Listed
from gnpp.bench.rows import Row
from gnpp.bench.studies import Study


class Figure(NamedTuple):
    mean: float
    deviation: float | None = None


class TableEntry(NamedTuple):
    """`printed` has the paper's NLPs and seconds. It is empty for a failure there, and None if it was not tried."""

    rows: list[Row]
    printed: list[Any] | None

    @property
    def solved(self) -> list[Row]:
        return [row for row in self.rows if row.status == "solved"]

    @property
    def counts_as_solved(self) -> bool:
        return bool(self.rows) and len(self.solved) >= ENOUGH * len(self.rows)

    def figure(self, name: str) -> Figure | None:
        """Over the solved runs."""
        return figure_of(getattr(row, name) for row in self.solved)


Cells = dict[tuple[str, str], TableEntry]
"""By problem and method."""


def figure_of(values: Iterable[float | None]) -> Figure | None:
    known = [value for value in values if value is not None]
    return Figure(statistics.fmean(known), statistics.stdev(known) if len(known) > 1 else None) if known else None


def cells_of(study: Study, experiment: Experiment) -> Cells:
    return {
        (problem.name, method.name): TableEntry(
            experiment.rows(problem.name, method), _printed(study, problem, method.name)
        )
        for problem in study.problems
        for method in study.methods
    }


def printed_lengths(problem: Listed) -> list[int] | None:
    return _paper()["lengths"].get(problem.name) if problem.is_bundled else None


def _printed(study: Study, problem: Listed, method: str) -> list[Any] | None:
    table = _paper().get(study.name, {})
    if problem.is_bundled and problem.name in table and any(method in cells for cells in table.values()):
        return table[problem.name].get(method, [])
    if study.name == "scaling" and method == "trng" and problem.paper_seconds:
        return [None, problem.paper_seconds]
    return None


@cache
def _paper() -> dict[str, Any]:
    return yaml.safe_load(read_text(shipped("domains") / "paper_results.yaml"))
