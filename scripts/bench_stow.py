"""Measure `gnpp stow` on the bundled shelves, and print the tables of docs/stowing.md.

FOLDER gets each answer as ENGINE_BOOKS_INDEX.json and each result as a line of results.jsonl. A run that was stopped
goes on where it was.
"""

from __future__ import annotations

import argparse
import json
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from scipy.optimize import isotonic_regression

from gnpp.base.files import shipped, write_whole
from gnpp.stowing import ENGINES, stow
from gnpp.stowing.execution.trial import carry_out, stands
from gnpp.stowing.geometry import on_floor
from gnpp.stowing.shelf import Shelf, disturbance

Record = dict[str, Any]
Job = Callable[[Record, str, Path], Record]
SIMULATED_SIZE = 6


def instances(books: int) -> list[Record]:
    return list(yaml.safe_load_all((shipped("domains") / "books" / "benchmark" / f"books_{books}.yaml").read_text()))


def upright_cost(shelf: Shelf) -> float:
    """The least cost of a row in which all books stand upright."""
    ((new_width, _),) = shelf.insert.values()
    widths = np.array([book.size[0] for book in shelf.books.values()])
    wanted = np.array([book.position[0] for book in shelf.books.values()])
    costs = []
    for slot in range(len(widths) + 1):
        leftmost = widths.cumsum() - widths / 2 + new_width * (np.arange(len(widths)) >= slot)
        xs = leftmost + isotonic_regression(wanted - leftmost).x.clip(0, shelf.width - widths.sum() - new_width)
        row = {name: on_floor(book.size, x, 0.0) for (name, book), x in zip(shelf.books.items(), xs)}
        costs.append(disturbance(shelf.books, row))
    return min(costs)


def plan(instance: Record, engine: str, answer_path: Path) -> Record:
    cpu, wall = time.process_time(), time.perf_counter()
    answer = stow(instance, engine=engine, timeout=600)
    cpu, wall = time.process_time() - cpu, time.perf_counter() - wall
    answer.save(answer_path)
    return {
        "cpu": cpu,
        "wall": wall,
        "status": answer.status,
        "ratio": None if answer.cost is None else answer.cost / upright_cost(answer._shelf),
        "stats": answer.stats,
    }


def simulate(instance: Record, _: str, answer_path: Path) -> Record:
    answer = stow(instance, timeout=600)
    answer.save(answer_path)
    if answer.status != "solved":
        return {"status": answer.status}
    trial = carry_out(answer._shelf, next(iter(answer._shelf.insert)), answer.books)
    return {
        "status": "inserted" if trial.succeeded else "jammed" if trial.jammed else "misplaced",
        "faults": trial.faults,
        "peak_force": trial.peak_force,
        "stood_before": stands(answer._shelf, answer._shelf.books),
        "stands_as_planned": stands(answer._shelf, answer.books),
    }


def load(path: Path) -> list[Record]:
    """The whole lines; one that a kill has cut short is dropped."""
    text = path.read_text() if path.exists() else ""
    whole = text[: text.rfind("\n") + 1]
    records = [json.loads(line) for line in whole.splitlines()]
    if records and whole != text:
        write_whole(path, whole)
    return records


def measure(folder: Path, kind: str, books: int, count: int, job: Job) -> list[Record]:
    path = folder / "results.jsonl"
    done = {record["index"]: record for record in load(path) if (record["kind"], record["books"]) == (kind, books)}
    for index, instance in enumerate(instances(books)[:count]):
        if index not in done:
            result = job(instance, kind, folder / f"{kind}_{books}_{index}.json")
            done[index] = {"kind": kind, "books": books, "index": index} | result
            with path.open("a") as results:
                results.write(json.dumps(done[index]) + "\n")
    return [record for index, record in done.items() if index < count]


def planning_row(records: list[Record]) -> str:
    solved = [record for record in records if record["status"] == "solved"]
    ratios = ([record["ratio"] for record in solved if record["index"] % 2 == odd] for odd in (1, 0))
    wall = [record["wall"] for record in records]
    iterations = [record["stats"].get("iterations", 0) for record in records]
    cells = [
        records[0]["books"],
        records[0]["kind"],
        f"{len(solved)} of {len(records)}",
        *(f"{np.median(each):.3f}" if each else "-" for each in ratios),
        f"{np.mean(wall):.2f} / {max(wall):.1f}",
        f"{np.mean([record['cpu'] for record in records]):.2f}",
        f"{np.mean(iterations):.2f} / {max(iterations)}" if any(iterations) else "-",
    ]
    return f"| {' | '.join(map(str, cells))} |"


def simulation_rows(records: list[Record]) -> list[str]:
    rows = []
    for status in ("inserted", "misplaced", "jammed"):
        forces = [record["peak_force"] for record in records if record["status"] == status]
        peaks = f"{np.median(forces):.0f} / {max(forces):.0f}" if forces else "-"
        rows.append(f"| {status} | {len(forces)} of {len(records)} | {peaks} |")
    before, planned = (sum(each.get(key, 0) for each in records) for key in ("stood_before", "stands_as_planned"))
    books = SIMULATED_SIZE * len(records)
    right = sum(SIMULATED_SIZE - len(record["faults"]) for record in records if "faults" in record)
    rows.append(f"\n{right} of {books} books end as planned.")
    return [*rows, f"Without the arm, {before} shelves stand as given and {planned} as planned."]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--engines", nargs="*", choices=ENGINES, default=ENGINES)
    parser.add_argument("--books", nargs="+", type=int, choices=(4, 6, 8), default=(4, 6, 8))
    parser.add_argument("--count", type=int, default=100, help="shelves of each size to plan")
    parser.add_argument("--simulate", type=int, default=20, help=f"shelves of {SIMULATED_SIZE} books to carry out")
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    stow(instances(4)[0])  # Imports and compiles, so that all times are warm.
    print("| Books | Engine | Solved | Cost, sliding | Cost, turning | Seconds | CPU seconds | Iterations |")
    print("| --- " * 8 + "|")
    for engine in arguments.engines:
        for books in arguments.books:
            print(planning_row(measure(arguments.folder, engine, books, arguments.count, plan)), flush=True)
    if arguments.simulate:
        print("\n| Outcome | Shelves | Peak force in N, median / max |\n| --- | --- | --- |")
        records = measure(arguments.folder, "simulation", SIMULATED_SIZE, arguments.simulate, simulate)
        print(*simulation_rows(records), sep="\n")


if __name__ == "__main__":
    main()
