"""The figures of docs/performance.md, as Markdown.

    python -m venv build/peer && build/peer/bin/pip install robotic==0.4.2
    python scripts/bench_speed.py --peer-python build/peer/bin/python

Each measurement is saved as it ends, and a second call makes only those that are missing; --again PART forgets some.
It needs Linux, and an otherwise idle machine.
"""

from __future__ import annotations

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import argparse
import gc
import json
import platform
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any

import gnpp
from gnpp.base.files import write_whole
from gnpp.bench.problems import Listed, bundled_list
from gnpp.bench.tables import markdown_table
from gnpp.runtime.worker import processor

Result = dict[str, Any]
Line = tuple[str, str]
"""A figure and its value."""

PARTS = ("warm", "database", "growth", "command", "help", "cold", "peer")
GROUPS = ("paper", "real", "scale", "geometry", "packing", "peer", "impossible")
PROBLEMS = {name: each for name, each in bundled_list().items() if each.engine == "gnpp" and each.group in GROUPS}
IN_THE_PAPER = [name for name, problem in PROBLEMS.items() if problem.paper_seconds]
# Each of our problems, and the peer's measurements that add up to its counterpart.
RACES = {
    "peer_pick": ["lgp_pick_place"],
    "peer_handover": ["handover_home", "trajectory_warm"],
    "peer_stack3": ["lgp_stack3"],
    "peer_stack4": ["lgp_stack4"],
}
TIMED = [*IN_THE_PAPER, "pairs_32", *RACES]
SEEDS, TIMEOUT = (1, 2, 3), 100
NEW_SCENES = ("lab_4", "tray", "shelf")
SMALL_PROBLEMS, SOLVES, SETTLED_AFTER = ("single", "lab_1", "swap", "wall"), 100, 20
GNPP = Path(sys.executable).with_name("gnpp")


def timed_solve(problem: gnpp.Problem, seed: int, **options: Any) -> Result:
    """A run that fails counts as the whole limit."""
    began = time.perf_counter()
    solution = gnpp.solve(problem, seed=seed, timeout=TIMEOUT, **options)
    seconds, solved = time.perf_counter() - began, solution.status == "solved"
    counts = {name: solution.stats.get(name, 0) for name in ("logical_plans", "nlps")}
    return {"solved": solved, "seconds": seconds if solved else TIMEOUT, "actions": len(solution.plan), **counts}


def warm(name: str) -> Result:
    """Problems that no figure times are solved once, for their memory."""
    problem = PROBLEMS[name].load()
    timed_solve(problem, 0)
    runs = [timed_solve(problem, seed) for seed in SEEDS if name in TIMED]
    return {"runs": runs, "megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024}


def database() -> Result:
    problem, runs = PROBLEMS["lab_5"].load(), []
    with tempfile.TemporaryDirectory() as folder:
        first = Path(folder, "first", "lab_5.db")
        first.parent.mkdir()
        timed_solve(problem, 0, database=first)
        for seed in SEEDS:
            copy = shutil.copytree(first.parent, Path(folder, str(seed)))
            runs.append(timed_solve(problem, seed, database=copy / first.name))
    return {"runs": runs}


def growth() -> Result:
    sizes = []
    for seed in range(SOLVES):
        timed_solve(PROBLEMS[SMALL_PROBLEMS[seed % len(SMALL_PROBLEMS)]].load(), seed)
        gc.collect()
        sizes.append(int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() / 2**20)
    return {"megabytes": sizes}


def command(*words: object, cache_folder: Path | None = None) -> Result:
    """Timed from a small process in between, since a child of this one would inherit its peak memory."""
    environment = os.environ | ({"GNPP_CACHE": str(cache_folder)} if cache_folder else {})
    done = subprocess.run(
        [sys.executable, "-S", "-c", _STOPWATCH, GNPP, *map(str, words)],
        env=environment,
        capture_output=True,
        text=True,
    )
    code, seconds, kilobytes = json.loads(done.stdout)
    return {"ok": code == 0, "seconds": seconds, "megabytes": kilobytes / 1024, "says_why": "compiling" in done.stderr}


_STOPWATCH = """
import resource, subprocess, sys, time
began = time.perf_counter()
code = subprocess.call(sys.argv[1:], stdout=subprocess.DEVNULL)
print([code, time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss])
"""


def whole_command(problem: Listed, cache_folder: Path | None = None) -> Result:
    with tempfile.TemporaryDirectory() as folder:
        words = ("solve", *problem.files, "-o", Path(folder, "solution.json"), "--timeout", TIMEOUT)
        result = command(*words, cache_folder=cache_folder)
    return result if result["ok"] else result | {"seconds": TIMEOUT}


def cold() -> Result:
    """Every compiler writes to the cache folder, so a scene that adds nothing to it has compiled nothing."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        first = whole_command(PROBLEMS["lab_1"], folder)
        before = {(file, file.stat().st_mtime_ns) for file in folder.rglob("*") if file.is_file()}
        solved = all(whole_command(PROBLEMS[scene], folder)["ok"] for scene in NEW_SCENES)
        after = {(file, file.stat().st_mtime_ns) for file in folder.rglob("*") if file.is_file()}
    return first | {"cached": len(before), "compiled_later": len(after - before), "later_solved": solved}


def peer(python: Path, name: str) -> Result:
    environment = os.environ | {"LGP_SEEDS": "2" if "stack" in name else "5"}  # A stack mostly runs to the cut-off.
    with tempfile.TemporaryDirectory() as folder:  # It writes a log where it stands.
        words = [python.absolute(), Path(__file__).resolve().with_name("robotic_peer.py"), name]
        done = subprocess.run(words, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True, check=True)
    return json.loads(done.stdout.splitlines()[-1])


def measurements(peer_python: Path | None) -> dict[str, Callable[[], Result]]:
    """By "PART NAME"."""
    peers = [name for names in RACES.values() for name in names if peer_python]
    return {
        **{f"warm {name}": partial(warm, name) for name in PROBLEMS},
        "database lab_5": database,
        "growth": growth,
        **{f"command {name}": partial(whole_command, PROBLEMS[name]) for name in IN_THE_PAPER},
        "help": lambda: {"seconds": median(command("--help")["seconds"] for _ in range(7))},
        "cold lab_1": cold,
        **{f"peer {name}": partial(peer, peer_python, name) for name in peers},
    }


class Report:
    """A figure whose measurements are not all saved is left out."""

    def __init__(self, saved: dict[str, Result]) -> None:
        self._saved = saved

    def markdown(self) -> str:
        machine = self._saved["machine"]
        lines: list[Line] = []
        for part in (self._races, self._warm, self._commands, self._database, self._start_up, self._memory):
            try:
                lines += part()
            except KeyError as missing:
                print(f"left out for want of {missing}", file=sys.stderr)
        header = ["Problem", "Solved", "Actions", "Logical plans", "NLPs", "Warm (s)", "Command (s)", "Paper (s)"]
        problems = [self._problem(name) for name in TIMED if f"warm {name}" in self._saved]
        tables = markdown_table(["Figure", "Measured"], lines), markdown_table(header, problems)
        return "\n".join([f"{machine['processor']}, {machine['cores']} cores, Python {machine['python']}.\n", *tables])

    def _seconds(self, name: str, part: str = "warm") -> float:
        return median(run["seconds"] for run in self._saved[f"{part} {name}"]["runs"])

    def _problem(self, name: str) -> list[object]:
        runs, whole = self._saved[f"warm {name}"]["runs"], self._saved.get(f"command {name}")
        counts = [f"{median(run[key] for run in runs):g}" for key in ("actions", "logical_plans", "nlps")]
        times = (
            f"{self._seconds(name):.2f}",
            f"{whole['seconds']:.1f}" if whole else "",
            PROBLEMS[name].paper_seconds or "",
        )
        return [name, f"{sum(run['solved'] for run in runs)}/{len(runs)}", *counts, *times]

    def _races(self) -> Iterator[Line]:
        for name, parts in RACES.items():
            results = [self._saved[f"peer {part}"] for part in parts]
            theirs = sum(
                next(r[key] for key in ("motion_wall_s", "wall_s", "cpu_limit_s") if key in r) for r in results
            )
            found = (
                f"; a motion in {results[0]['motion']} of {results[0]['runs']} runs" if "motion" in results[0] else ""
            )
            ours = self._seconds(name)
            figure = f"`{name}`, warm, beside the peer's {' + '.join(f'`{part}`' for part in parts)}"
            value = f"{theirs / ours:.1f}× ({ours:.2f} s against {theirs:.2f} s{found})"
            yield figure, value

    def _warm(self) -> Iterator[Line]:
        gains = {name: PROBLEMS[name].paper_seconds / self._seconds(name) for name in IN_THE_PAPER}
        mean, least = geometric_mean(gains.values()), min(gains, key=gains.__getitem__)
        yield f"The paper's time / warm time, geometric mean of {len(gains)}", f"{mean:.1f}"
        yield "The same, at its least", f"{gains[least]:.1f} (`{least}`)"
        ratio = self._seconds("pairs_32") / self._seconds("pairs_8")
        yield "Warm time of `pairs_32` / `pairs_8`", f"{ratio:.1f}"

    def _commands(self) -> Iterator[Line]:
        mean = geometric_mean(PROBLEMS[n].paper_seconds / self._saved[f"command {n}"]["seconds"] for n in IN_THE_PAPER)
        yield "The paper's time / whole command, geometric mean", f"{mean:.1f}"

    def _database(self) -> Iterator[Line]:
        runs, share = self._saved["database lab_5"]["runs"], self._seconds("lab_5", "database") / self._seconds("lab_5")
        first = sum(run["solved"] and run["logical_plans"] == 1 for run in runs)
        value = f"{share:.0%} of the warm time; the first plan succeeds in {first} of {len(runs)} runs"
        yield "`lab_5` again with its database", value

    def _start_up(self) -> Iterator[Line]:
        first, seconds = self._saved["cold lab_1"], self._saved["help"]["seconds"]
        value = f"{first['seconds']:.1f} s, {'and says' if first['says_why'] else 'without saying'} why"
        yield "First run ever, `lab_1`", value
        yield f"Kernels compiled by {len(NEW_SCENES)} new scenes after that", str(first["compiled_later"])
        yield "`gnpp --help`", f"{seconds:.2f} s"

    def _memory(self) -> Iterator[Line]:
        keys = [*(f"warm {name}" for name in PROBLEMS), *(f"command {name}" for name in IN_THE_PAPER), "cold lab_1"]
        peak, sizes = max(self._saved[key]["megabytes"] for key in keys), self._saved["growth"]["megabytes"]
        yield f"Peak memory, over {len(PROBLEMS)} problems and the first run", f"{peak:.0f} MB"
        grown = sizes[-1] - sizes[SETTLED_AFTER - 1]
        figure = f"Growth of memory from solve {SETTLED_AFTER} to solve {len(sizes)}"
        yield figure, f"{grown:+.0f} MB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--peer-python", type=Path, help="a Python that has robotic; without it the peer is left out")
    parser.add_argument("--results", type=Path, default=Path("build/speed.json"))
    parser.add_argument("--only", nargs="*", metavar="WORD", help=f"measure only these problems, or {', '.join(PARTS)}")
    parser.add_argument("--again", nargs="+", default=[], metavar="WORD", help="forget these problems or parts first")
    arguments = parser.parse_args()
    wanted = measurements(arguments.peer_python)
    for word in {*arguments.again, *(arguments.only or ())} - {word for key in wanted for word in key.split()}:
        parser.error(f"nothing that is measured is named '{word}'")
    saved = json.loads(arguments.results.read_text()) if arguments.results.exists() else {}
    saved = {key: result for key, result in saved.items() if set(arguments.again).isdisjoint(key.split())}
    saved.setdefault(
        "machine", {"processor": processor(), "cores": os.cpu_count(), "python": platform.python_version()}
    )
    arguments.results.parent.mkdir(parents=True, exist_ok=True)
    for key, measure in wanted.items():
        if key not in saved and (arguments.only is None or set(arguments.only) & set(key.split())):
            fill_compile_cache()
            began = time.perf_counter()
            saved[key] = measure()
            write_whole(arguments.results, json.dumps(saved, indent=1))
            print(f"{key}: took {time.perf_counter() - began:.1f} s", file=sys.stderr)
    print(Report(saved).markdown(), end="")


@cache
def fill_compile_cache() -> None:
    timed_solve(PROBLEMS["wall"].load(), 0)


if __name__ == "__main__":
    main()
