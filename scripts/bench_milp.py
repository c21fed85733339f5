"""Time the programs of the engine `milp` on generated cells, and print the tables of docs/milp.md.

    python scripts/bench_milp.py --results build/milp.json

A time covers building and solving the programs of a cell, up to the proof; the arm's motion is no part of it. Results
are saved as they come, so an interrupted measurement goes on where it stopped.
"""

from __future__ import annotations

import argparse
import contextlib
import itertools
import json
import statistics
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

from make_cells import write_cell

import gnpp
from gnpp.base.files import shipped, write_whole
from gnpp.base.run import OutOfTime, Run
from gnpp.engines.milp import VARIANTS, Options
from gnpp.engines.milp.cell import Variant
from gnpp.engines.milp.planner import MilpPlanner
from gnpp.engines.milp.search import Search

Result = dict[str, Any]


class Case(NamedTuple):
    tightened: bool
    deliveries: int
    variant: Variant
    seed: int
    cap: float

    @property
    def key(self) -> str:
        return " ".join(map(str, ("tightened" if self.tightened else "printed", *self[1:])))


def measure(case: Case) -> Result:
    with tempfile.TemporaryDirectory() as folder:
        files = write_cell(Path(folder), case.deliveries, case.seed)
        problem = gnpp.load(shipped("domains") / "tabletop.pddl", *files)
    cell = MilpPlanner(problem, Run(), Options()).prepare()
    assert cell
    run, cpu = Run(timeout=case.cap), time.process_time()
    search = Search(cell, case.variant, case.tightened, run)
    with contextlib.suppress(OutOfTime):
        search.improve()
    return {
        "seconds": run.elapsed if search.proved else case.cap,
        "cpu": time.process_time() - cpu,
        "proved": search.proved and search.best is not None,
        "steps": search.best.steps if search.best else None,
        "binaries": search.binaries,
    }


def measure_all(cases: Sequence[Case], path: Path, workers: int) -> dict[Case, Result]:
    saved = json.loads(path.read_text()) if path.exists() else {}
    pool = ProcessPoolExecutor(workers, get_context("spawn"))
    try:
        futures = {pool.submit(measure, case): case.key for case in cases if case.key not in saved}
        for future in as_completed(futures):
            saved[futures[future]] = future.result()
            write_whole(path, json.dumps(saved, indent=1))
            print(futures[future], future.result(), file=sys.stderr)
    finally:
        pool.shutdown(cancel_futures=True)
    return {case: saved[case.key] for case in cases}


def table(results: dict[Case, Result]) -> Iterator[str]:
    yield "| Model | Deliveries | Variant | Proved | Seconds, median / max | Binaries | Steps | Longer than baseline |"
    yield "| --- " * 8 + "|"
    for (tightened, deliveries, variant), group in itertools.groupby(results, key=lambda case: case[:3]):
        cases = list(group)
        seconds = [results[case]["seconds"] for case in cases]
        proved = [case for case in cases if results[case]["proved"]]
        steps = [results[case]["steps"] for case in proved]
        least = [results.get(case._replace(tightened=True, variant="baseline"), {}) for case in proved]
        longer = [ours > best["steps"] for ours, best in zip(steps, least) if best.get("proved")]
        cells = [
            "tightened" if tightened else "as printed",
            deliveries,
            f"`{variant}`",
            f"{len(proved)} of {len(cases)}",
            f"{statistics.median(seconds):.2f} / {max(seconds):.1f}",
            f"{statistics.median(results[case]['binaries'] for case in cases):.0f}",
            f"{statistics.mean(steps):.1f}" if steps else "-",
            f"{sum(longer)} of {len(longer)}" if longer else "-",
        ]
        yield f"| {' | '.join(map(str, cells))} |"


def speed_ups(results: dict[Case, Result]) -> Iterator[str]:
    """Each printed model against the tightened one on the same cells."""
    yield "| Variant | Cells | Median as printed (s) | Median tightened (s) | Ratio | Same steps, if both proved |"
    yield "| --- " * 6 + "|"
    for variant in VARIANTS:
        twins = {case: case._replace(tightened=True) for case in results if not case.tightened}
        pairs = [(results[a], results[b]) for a, b in twins.items() if a.variant == variant and b in results]
        if pairs:
            slow, quick = (statistics.median(result["seconds"] for result in side) for side in zip(*pairs))
            same = [a["steps"] == b["steps"] for a, b in pairs if a["proved"] and b["proved"]]
            ratio = f"{'at least ' * (2 * sum(a['proved'] for a, _ in pairs) <= len(pairs))}{slow / quick:.0f}"
            yield f"| `{variant}` | {len(pairs)} | {slow:.1f} | {quick:.2f} | {ratio} | {sum(same)} of {len(same)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--results", type=Path, default=Path("build/milp.json"))
    parser.add_argument("--count", type=int, default=50, help="cells of 2 and of 3 deliveries, for the tightened model")
    parser.add_argument("--printed", type=int, default=5, help="cells of 2 deliveries, for the model as printed")
    parser.add_argument("--variants", nargs="+", choices=VARIANTS, default=VARIANTS)
    parser.add_argument("--cap", type=float, default=120.0, help="seconds for each cell; one that reaches it counts so")
    parser.add_argument("--workers", type=int, default=1, help="cells at a time; each needs a core")
    arguments = parser.parse_args()
    arguments.results.parent.mkdir(parents=True, exist_ok=True)
    groups = (True, 2, arguments.count), (True, 3, arguments.count), (False, 2, arguments.printed)
    cases = [
        Case(tightened, deliveries, variant, seed, arguments.cap)
        for tightened, deliveries, count in groups
        for variant in arguments.variants
        for seed in range(count)
    ]
    results = measure_all(cases, arguments.results, arguments.workers)
    print(*table(results), "", *speed_ups(results), sep="\n")


if __name__ == "__main__":
    main()
