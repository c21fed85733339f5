"""How often the goal is reached under physics, as a Markdown table.

    python scripts/bench_simulate.py paper real geometry --seeds 3 --solutions build/solutions

Solutions are kept in the folder as NAME-SEED.json. Those already there are used, and the others are solved first, so an
interrupted run goes on where it stopped. A run that has no solution counts as not reached.
"""

from __future__ import annotations

import argparse
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gnpp.base.bundled import bundled_problems
from gnpp.base.errors import unknown
from gnpp.base.solution import Solution
from gnpp.checking.loading import load
from gnpp.execution.simulation import simulate
from gnpp.scene.problem import Problem


class Result(NamedTuple):
    """`drift` is the farthest that a body ends from where the solution has it.

    `acceleration` is the highest second difference of any joint, as a share of its limit.
    """

    solved: bool = False
    reached: bool = False
    drift: float = 0.0
    motion_seconds: float = 0.0
    cpu_seconds: float = 0.0
    acceleration: float = 0.0


def measure(files: list[Path], path: Path) -> Result:
    solution = Solution.load(path) if path.exists() else None
    if solution is None or solution.status != "solved":
        print(f"{path.stem}: not solved", file=sys.stderr)
        return Result()
    problem, began = load(*files), time.process_time()
    outcome = simulate(problem, solution)
    seconds = time.process_time() - began
    drift = max(
        float(np.linalg.norm(pose[:3] - solution.objects[name][-1, :3])) for name, pose in outcome.poses.items()
    )
    verdict = f"{path.stem}: {'reached' if outcome.reached else 'NOT REACHED'}, drift {1000 * drift:.1f} mm"
    print(verdict, *outcome.lapses, *outcome.faults, sep="\n  ", file=sys.stderr)
    return Result(True, outcome.reached, drift, outcome.seconds, seconds, highest_acceleration(problem, solution))


def highest_acceleration(problem: Problem, solution: Solution) -> float:
    step, shares = solution.time[1] - solution.time[0], []
    for name, robot in problem.layout.robots.items():
        from_rest = np.pad(solution.robots[name].positions, ((1, 1), (0, 0)), "edge")
        shares.append((np.abs(np.diff(from_rest, 2, axis=0)) / step**2 / robot.limits.acceleration).max())
    return float(max(shares) / problem.layout.speed_scale)


def table_row(label: str, results: list[Result]) -> str:
    solved, reached, _, motion, cpu, _ = np.sum(results, axis=0)
    drifts = [result.drift for result in results if result.reached]
    drift = f"{1000 * np.median(drifts):.1f}" if drifts else "-"
    cost = f"{cpu / motion:.2f}" if motion else "-"
    success = f"{reached:.0f} ({reached / len(results):.0%})"
    acceleration = max(result.acceleration for result in results)
    return f"| {label} | {len(results)} | {solved:.0f} | {success} | {drift} | {acceleration:.3f} | {cost} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", default=["paper", "real", "geometry"], help="problems or groups")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--solutions", type=Path, default=Path("build/solutions"))
    parser.add_argument("--no-solve", action="store_true", help="leave out the runs that have no file")
    arguments = parser.parse_args()
    index = bundled_problems()
    valid = {*index, *(entry.group for entry in index.values())}
    for name in set(arguments.names) - valid:
        parser.error(unknown("problem or group", name, valid))
    arguments.solutions.mkdir(parents=True, exist_ok=True)

    groups: dict[str, list[Result]] = {}
    for name, entry in index.items():
        files = entry.files
        for seed in range(arguments.seeds if {name, entry.group} & set(arguments.names) else 0):
            path = arguments.solutions / f"{name}-{seed}.json"
            if not path.exists():
                if arguments.no_solve:
                    continue
                command = [sys.executable, "-m", "gnpp", "solve", *files, "--seed", str(seed), "-o", path]
                subprocess.run(command, capture_output=True, check=False)
            groups.setdefault(entry.group, []).append(measure(files, path))
    if not groups:
        parser.error("there is nothing to simulate")
    print("| Group | Runs | Solved | Goal reached | Median drift (mm) | Acceleration / limit | CPU s per s of motion |")
    print("| --- | --- | --- | --- | --- | --- | --- |")
    for label, results in (groups | {"all": [result for group in groups.values() for result in group]}).items():
        print(table_row(label, results))


if __name__ == "__main__":
    main()
