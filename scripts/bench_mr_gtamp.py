"""The engine `mr-gtamp` beside its paper and beside the default engine, as two Markdown tables.

    python scripts/bench_mr_gtamp.py --results build/mr_gtamp.json

The problems are those of make_clutter.py. A time is that of `gnpp.solve` in a warm process. Results are saved as they
come, so an interrupted measurement goes on where it stopped.
"""

from __future__ import annotations

import argparse
import json
import statistics
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from make_clutter import Instance, box_moving, packaging

import gnpp
from gnpp.base.errors import unknown
from gnpp.base.files import write_whole

ENGINE, DEFAULT_ENGINE = "mr-gtamp", "gnpp"
Result = dict[str, Any]


class Kind(NamedTuple):
    """`paper` has the success rate, time, joint steps and objects moved of Tables I and II in Zhang et al."""

    title: str
    make: Callable[[int], Instance]
    paper: tuple[float, float, float, float]


KINDS = {
    "pa5": Kind("Packaging, 5 objects", partial(packaging, objects=5), (100, 2.4, 2.8, 3.6)),
    "pa7": Kind("Packaging, 7", partial(packaging, objects=7), (100, 4.0, 3.1, 4.1)),
    "pa10": Kind("Packaging, 10", partial(packaging, objects=10), (90, 19.6, 4.2, 5.2)),
    "pa18-2": Kind("Packaging, 18", partial(packaging, objects=18), (60, 148.4, 6.1, 8.9)),
    "pa18-3": Kind("Packaging, 18, 3 arms", partial(packaging, objects=18, arms=3), (80, 99.0, 4.9, 8.2)),
    "pa18-4": Kind("Packaging, 18, 4 arms", partial(packaging, objects=18, arms=4), (85, 109.1, 4.7, 8.2)),
    "bo8": Kind("Box moving, 8", box_moving, (95, 104.3, 3.5, 5.5)),
}
USUAL_KINDS = ("pa5", "pa7", "pa10", "pa18-4", "bo8")


def measure(instance: Instance, engine: str, timeout: float) -> Result:
    problem = gnpp.load(*instance)
    began, cpu_began = time.monotonic(), time.process_time()
    try:
        solution = gnpp.solve(problem, engine=engine, timeout=timeout)
    except gnpp.InputError as refusal:
        return {"status": "refused", "explanation": str(refusal)}
    times = {"seconds": time.monotonic() - began, "cpu_seconds": time.process_time() - cpu_began}
    result = {"status": solution.status, **times, "stats": solution.stats}
    if solution.status != "solved":
        return result | {"explanation": solution.explanation}
    actions = [step.action.strip("()").split() for step in solution.plan]
    moves = moves_in(actions)
    steps = solution.stats["joint_steps"] if engine == ENGINE else least_joint_steps(moves)
    return result | {"steps": steps, "moved": len(moves), "duration": float(solution.time[-1])}


def moves_in(actions: Iterable[Sequence[str]]) -> list[set[str]]:
    """The body and the robots of each way from a pick to a place, in the generators' two domains."""
    carried: dict[str, set[str]] = {}
    moves = []
    for name, *arguments in actions:
        if name in ("pick", "unstack"):
            carried[arguments[1]] = set(arguments[:2])
        elif name == "handover":
            carried[arguments[2]].add(arguments[1])
        elif name in ("place", "stack"):
            moves.append(carried.pop(arguments[1]))
    return moves


def least_joint_steps(moves: Iterable[set[str]]) -> int:
    """A lower bound for a plan that was not made in joint steps: no robot or body has two moves in one."""
    return max(Counter(name for move in moves for name in move).values(), default=0)


def cells(results: list[Result], keys: Sequence[str]) -> list[str]:
    """Success, and the means of the solved runs."""
    solved = [result for result in results if result["status"] == "solved"]
    means = [f"{statistics.mean(result[key] for result in solved):.1f}" if solved else "-" for key in keys]
    return [f"{len(solved)}/{len(results)}", *means]


def print_table(head: list[str], rows: list[list[str]]) -> None:
    for row in (head, ["---"] * len(head), *rows):
        print(f"| {' | '.join(row)} |")
    print()


class Results:
    def __init__(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        self._path, self._warm = path, set[str]()
        self._saved: dict[str, Result] = json.loads(path.read_text()) if path.exists() else {}

    def of(self, kind: str, engine: str, seeds: range, timeout: float) -> list[Result]:
        keys = [f"{kind} {engine} {seed} {timeout:g}" for seed in seeds]
        for seed, key in zip(seeds, keys):
            if key not in self._saved:
                if engine not in self._warm:
                    measure(packaging(1000, objects=5), engine, timeout=100 if engine == ENGINE else 10)
                    self._warm.add(engine)
                result = self._saved[key] = measure(KINDS[kind].make(seed), engine, timeout)
                write_whole(self._path, json.dumps(self._saved, indent=1))
                print(f"{key}: {result['status']}, {result.get('seconds', 0):.1f} s", file=sys.stderr)
        return [self._saved[key] for key in keys]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("kinds", nargs="*", default=USUAL_KINDS, help=f"of {', '.join(KINDS)}")
    parser.add_argument("--first", type=int, default=0, help="the first instance's seed")
    parser.add_argument("--count", type=int, default=20, help="instances of each kind")
    parser.add_argument("--timeout", type=float, default=100)
    parser.add_argument("--compared", type=int, default=10, help="how many of them the default engine gets")
    parser.add_argument("--compared-timeout", type=float, default=20, help="the default engine's limit")
    parser.add_argument("--results", type=Path, default=Path("build/mr_gtamp.json"))
    arguments = parser.parse_args()
    for name in set(arguments.kinds) - KINDS.keys():
        parser.error(unknown("kind", name, KINDS))
    results, seeds = Results(arguments.results), range(arguments.first, arguments.first + arguments.count)
    ours = {kind: results.of(kind, ENGINE, seeds, arguments.timeout) for kind in arguments.kinds}

    rows = []
    for kind, own in ours.items():
        (success, *means), mine = KINDS[kind].paper, cells(own, ("seconds", "steps", "moved"))
        rows.append([KINDS[kind].title, *mine, f"{success}%", *map(str, means)])
    measures = ["Time (s)", "Joint steps", "Objects moved"]
    print_table(["Problem", "Solved", *measures, "Paper: solved", *measures], rows)

    rows, keys, seeds = [], ("seconds", "steps", "moved", "duration"), seeds[: arguments.compared]
    for kind, own in ours.items() if seeds else ():
        theirs = results.of(kind, DEFAULT_ENGINE, seeds, arguments.compared_timeout)
        rows.append([KINDS[kind].title, f"`{ENGINE}`", *cells(own[: len(seeds)], keys)])
        rows.append(["", f"`{DEFAULT_ENGINE}`", *cells(theirs, keys)])
    if rows:
        print_table(["Problem", "Engine", "Solved", *measures, "Motion (s)"], rows)


if __name__ == "__main__":
    main()
