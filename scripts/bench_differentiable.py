"""The engine `differentiable` beside the default one and beside its paper, as a Markdown table.

    python scripts/bench_differentiable.py --seeds 3 --results build/differentiable.json

Each run is one `gnpp solve`, timed whole, after a first one has filled the compile cache. Results are saved as they
come, so an interrupted measurement goes on where it stopped.
"""

from __future__ import annotations

import argparse
import json
import statistics
import subprocess
import sys
import time
from pathlib import Path

from gnpp.base.bundled import bundled, bundled_problems
from gnpp.base.errors import unknown
from gnpp.base.files import write_whole

ENGINES = ("differentiable", "gnpp")
COMMON = ("single", "lab_1", "peer_handover", "regrasp", "line_3")
PAPER_SECONDS = {"relay_1": 9.2, "relay_2": 20.3, "relay_3": 28.5, "relay_4": 36.5, "relay_5": 46.3}
"""Table I of Envall, Poranne and Coros."""
SOLVED, REFUSED = 0, 2

Result = dict[str, float]


def measure(name: str, engine: str, seed: int) -> Result:
    command = [sys.executable, "-m", "gnpp", "solve", *bundled(name).files, "--engine", engine, "--seed", str(seed)]
    began = time.monotonic()
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    return {"code": done.returncode, "seconds": time.monotonic() - began, "actions": len(done.stdout.splitlines())}


def cells(results: list[Result]) -> list[str]:
    """Success, and the medians of the solved runs."""
    solved = [result for result in results if result["code"] == SOLVED]
    if not solved:
        return ["refused" if all(result["code"] == REFUSED for result in results) else f"0/{len(results)}", "-", "-"]
    seconds, actions = (statistics.median(result[key] for result in solved) for key in ("seconds", "actions"))
    return [f"{len(solved)}/{len(results)}", f"{seconds:.1f}", f"{actions:g}"]


def main() -> None:
    problems = bundled_problems()
    demos = [name for name, entry in problems.items() if entry.engine == ENGINES[0]]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", default=[*demos, *COMMON], help="bundled problems")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--results", type=Path, default=Path("build/differentiable.json"))
    arguments = parser.parse_args()
    for name in set(arguments.names) - problems.keys():
        parser.error(unknown("problem", name, problems))
    arguments.results.parent.mkdir(parents=True, exist_ok=True)
    saved = json.loads(arguments.results.read_text()) if arguments.results.exists() else {}

    rows = []
    for name in arguments.names:
        row, warm = [f"`{name}`", str(PAPER_SECONDS.get(name, "-"))], False
        for engine in ENGINES:
            keys = [f"{name} {engine} {seed}" for seed in range(arguments.seeds)]
            for seed, key in enumerate(keys):
                if key not in saved:
                    warm = warm or bool(measure(name, ENGINES[0], 0))
                    saved[key] = measure(name, engine, seed)
                    write_whole(arguments.results, json.dumps(saved, indent=1))
                    print(key, saved[key], file=sys.stderr)
            row += cells([saved[key] for key in keys])
        rows.append(row)
    head = ["Problem", "Paper (s)", "Solved", "Time (s)", "Actions", "`gnpp`: solved", "Time (s)", "Actions"]
    for row in (head, ["---"] * len(head), *rows):
        print(f"| {' | '.join(row)} |")


if __name__ == "__main__":
    main()
