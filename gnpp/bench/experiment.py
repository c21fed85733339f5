"""Which runs some studies need, and making those that are not saved yet."""

from __future__ import annotations

import contextlib
import hashlib
from collections.abc import Callable, Collection, Iterator, Sequence
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from gnpp.base.errors import InputError
from gnpp.bench.methods import Method
from gnpp.bench.rows import ANSWERS, Journal, Row
from gnpp.bench.studies import Study
from gnpp.runtime.batch import files_of, packed, run_jobs
from gnpp.runtime.solving import require_options
from gnpp.runtime.worker import Job

if TYPE_CHECKING:
    from gnpp.relations.custom import Relation

ENOUGH = Fraction(7, 10)
"""The share of its runs that a method must solve for the paper to count the problem as solved."""


class Settings(NamedTuple):
    """Without `all_seeds`, a method leaves a problem once it can no longer solve `ENOUGH` of its runs."""

    seeds: int
    timeout: float
    all_seeds: bool = False

    def goes_on_after(self, rows: Collection[Row]) -> bool:
        """Whether a method with these runs on a problem has more to make."""
        failures = sum(row.status not in ANSWERS for row in rows)
        return len(rows) < self.seeds and (self.all_seeds or self.seeds - failures >= ENOUGH * self.seeds)


class Experiment:
    def __init__(
        self, studies: Sequence[Study], settings: Settings, folder: Path, relations: Sequence[Relation] = ()
    ) -> None:
        """Reads everything, so that a bad file or option is refused before the first run."""
        self.studies, self.settings, self.folder = studies, settings, folder
        self._journal = Journal(folder / "runs.jsonl")
        self._jobs: dict[tuple[str, str], tuple[Job, str]] = {}
        """For each problem and method, in the order in which they are run: the job and its digest."""
        listed = {problem.name: problem for study in studies for problem in study.problems}
        loaded = {name: problem.load(relations) for name, problem in listed.items()}
        sources = {name: (packed(problem), listed[name].digest(problem)) for name, problem in loaded.items()}
        for study in studies:
            for method in reversed(study.methods):
                files = files_of(method.options)
                require_options(method.engine, method.options)
                for problem in study.problems:
                    content, digest = sources[problem.name]
                    job = Job(content, method.engine, 0, settings.timeout, method.options, files)
                    digest = hashlib.sha256(repr((digest, method.options, files)).encode()).hexdigest()[:16]
                    self._jobs[problem.name, method.name] = job, digest

    def rows(self, problem: str, method: Method) -> list[Row]:
        """The latest saved run of each seed."""
        return list(self._by_seed(problem, method.name).values())

    def count_missing(self) -> int:
        return sum(1 for _ in self._missing(set()))

    def run(self, workers: int | None, scheduler: str | None, tell: Callable[[Row], None]) -> None:
        """Seed by seed, so that a run that is cut short still fills as many cells as it can."""
        failed_now: set[tuple[str, str, int]] = set()
        with contextlib.closing(run_jobs(self._missing(failed_now), workers, scheduler)) as results:
            try:
                self.folder.mkdir(parents=True, exist_ok=True)
            except OSError as fault:
                raise InputError(f"cannot be made: {fault.strerror}", self.folder) from None
            for blank, result in results:
                self._journal.append(row := blank.with_result(result))
                if row.status not in ANSWERS:
                    failed_now.add((row.problem, row.method, row.seed))
                tell(row)

    def _missing(self, failed_now: set[tuple[str, str, int]]) -> Iterator[tuple[Row, Job]]:
        """Errors and refusals of earlier commands are tried again: their cause may have been mended."""
        seeds, timeout, _ = self.settings
        for seed in range(seeds):
            for (problem, method), (job, digest) in self._jobs.items():
                settled = {
                    other: row
                    for other, row in self._by_seed(problem, method).items()
                    if row.status in (*ANSWERS, "timeout") or (problem, method, other) in failed_now
                }
                if seed not in settled and self.settings.goes_on_after(settled.values()):
                    yield Row(problem, method, seed, timeout, digest), job._replace(seed=seed)

    def _by_seed(self, problem: str, method: str) -> dict[int, Row]:
        _, digest = self._jobs[problem, method]
        rows = (row for row in self._journal.rows if (row.digest, row.problem, row.method) == (digest, problem, method))
        usable = filter(None, (row.under(self.settings.timeout) for row in rows if row.seed < self.settings.seeds))
        return dict(sorted({row.seed: row for row in usable}.items()))
