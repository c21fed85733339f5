"""Write seeded work cells like those of Kogo et al.: an arm carries cubes from one side of a low wall to the other.

python scripts/make_cells.py cells --deliveries 3 --count 20
gnpp solve domains/tabletop.pddl cells/cell_3_0/problem.pddl cells/cell_3_0/scene.yaml --engine milp
"""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np

CUBE = 0.05
SPACING = 0.09
"""The least distance between two starts or goals along x or y, which leaves room for the fingers."""
MOST_DELIVERIES = 5
COLORS = ("red", "green", "blue", "orange", "purple")
START = [0, -0.0442, 0, -2.3326, 0, 2.2884, 0.785]
"""The tool points down at (0, 0, 0.25), with the jaws along x."""


def sites(deliveries: int, seed: int) -> np.ndarray:
    """(deliveries, 2, 2): each start and goal, on opposite sides of the wall."""
    rng = np.random.default_rng([deliveries, seed])
    while True:
        points = rng.uniform([0.15, -0.15], [0.35, 0.15], (deliveries, 2, 2)).round(3)
        points[..., 0] *= rng.choice([-1, 1], (deliveries, 1)) * [1, -1]
        flat = points.reshape(-1, 2)
        if np.abs(flat[:, None] - flat).max(-1)[np.triu_indices(len(flat), 1)].min() >= SPACING:
            return points


def write_cell(folder: Path, deliveries: int, seed: int) -> tuple[Path, Path]:
    """The problem, for the tabletop domain, and the scene."""
    points, numbers = sites(deliveries, seed).tolist(), range(1, deliveries + 1)
    problem = f"""\
(define (problem cell-{deliveries}-{seed})
  (:domain tabletop)
  (:objects arm - robot
            table {" ".join(f"spot{n}" for n in numbers)} - surface
            {" ".join(f"b{n}" for n in numbers)} - block)
  (:init (free arm) {" ".join(f"(on b{n} table) (clear b{n})" for n in numbers)})
  (:goal (and {" ".join(f"(on b{n} spot{n})" for n in numbers)})))
"""
    scene = [
        "format: 1",
        "robots:",
        f"  arm: {{model: panda, position: [0, -0.5, 0], rpy: [0, 0, 1.5708], start: {START}}}",
        "fixed:",
        "  table: {box: [1.6, 1.6, 0.1], position: [0, 0, -0.05]}",
        "  wall: {box: [0.05, 0.2, 0.12], position: [0, 0, 0.06]}",
        "movable:",
        *(
            f"  b{n}: {{box: {[CUBE] * 3}, position: {[*start, CUBE / 2]}, color: {color}}}"
            for n, (start, _), color in zip(numbers, points, COLORS)
        ),
        "regions:",
        *(f"  spot{n}: {{body: table, size: [0.06, 0.06], center: {goal}}}" for n, (_, goal) in zip(numbers, points)),
        "bindings:",
        "  (holding ?r ?b): (grasp ?r ?b)",
        "  (on ?b ?s): (rest ?b ?s)",
    ]
    folder = folder / f"cell_{deliveries}_{seed}"
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "problem.pddl").write_text(problem)
    (folder / "scene.yaml").write_text("\n".join(scene) + "\n")
    return folder / "problem.pddl", folder / "scene.yaml"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--deliveries", type=int, default=2, choices=range(1, MOST_DELIVERIES + 1))
    parser.add_argument("--count", type=int, default=10)
    parser.add_argument("--seed", type=int, default=0, help="of the first cell; the others count up from it")
    arguments = parser.parse_args()
    for seed in range(arguments.seed, arguments.seed + arguments.count):
        print(write_cell(arguments.folder, arguments.deliveries, seed)[0].parent)


if __name__ == "__main__":
    main()
