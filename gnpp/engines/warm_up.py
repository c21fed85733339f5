"""Using the time that imports take."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from gnpp.logic.task import translate
from gnpp.problem import Problem
from gnpp.run import Run


@contextmanager
def warm_up(problem: Problem, run: Run) -> Iterator[None]:
    """Translate the PDDL, in a process of its own, while the body runs."""
    with ThreadPoolExecutor(1) as pool:
        translation = pool.submit(translate, problem.pddl, run)
        yield
        translation.result()
