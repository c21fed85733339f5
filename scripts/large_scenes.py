"""Write two large problems: 128 blocks to stack in pairs, and 1,000 blocks of which 3 matter.

python scripts/large_scenes.py FOLDER
"""

import itertools
import shutil
import sys
from pathlib import Path

import numpy as np

import gnpp
from gnpp.base.files import shipped

BASES = {"left": -0.75, "right": 0.75}


def write(folder: Path, points: list[tuple[float, float]], goal: list[tuple[int, int]]) -> None:
    scene = gnpp.Scene().add_fixed("table", box=[8, 8, 0.1], position=[0, 0, -0.05])
    for name, x in BASES.items():
        scene.add_robot(name, model="panda", position=[x, 0, 0], rpy=[0, 0, np.pi * (x > 0)])
    names = [f"b{index}" for index in range(len(points))]
    for index, (name, point) in enumerate(zip(names, points)):
        scene.add_movable(name, box=[0.04] * 3, position=[*point, 0.02], rpy=[0, 0, 0.37 * index % 1.57])
    folder.mkdir(parents=True, exist_ok=True)
    scene.bind("(holding ?r ?b)", "(grasp ?r ?b)").bind("(on ?b ?s)", "(rest ?b ?s)").save(folder / "scene.yaml")
    (folder / "problem.pddl").write_text(f"""(define (problem large) (:domain tabletop)
  (:objects left right - robot table - surface {" ".join(names)} - block)
  (:init (free left) (free right) {" ".join(f"(on {name} table) (clear {name})" for name in names)})
  (:goal (and {" ".join(f"(on b{top} b{below})" for top, below in goal)})))
""")
    shutil.copy(shipped("domains") / "tabletop.pddl", folder / "domain.pddl")


def main() -> None:
    folder, angles = Path(sys.argv[1]), np.linspace(-2.4, 2.4, 16)
    rings = [
        (x - np.sign(x) * r * np.cos(a), r * np.sin(a))
        for x in BASES.values()
        for a in angles
        for r in (0.36, 0.47, 0.58, 0.69)
    ]
    write(folder / "pairs_128", rings, [(index + 1, index) for index in range(0, 128, 2)])
    grid = [(0.09 * x, 0.09 * y) for x, y in itertools.product(range(-20, 21), range(-20, 21)) if abs(y) > 7]
    write(folder / "haystack_1000", [(-0.7, 0.42), (0.7, -0.4), (0.4, -0.42), *grid[:997]], [(0, 1), (2, 0)])


if __name__ == "__main__":
    main()
