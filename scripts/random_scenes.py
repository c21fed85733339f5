"""Write seeded random problems of several kinds, and solve them.

    python scripts/random_scenes.py FOLDER --count 100 --solve

The kinds take turns by seed, and each has a plan by construction. FOLDER/index.yaml lists them.

    open     One to four arms in a chain that can meet. Each block and spot has room for a hand around it.
    order    Blocks trade spots that hold one each, with one spot to spare and no table to use.
    fit      Boxes that were cut from a tray's area, less a gap each, go into it under a cup.
    routes   A post bars the only doorway between a rover's block and its table. There is floor enough to put it on.
    length   Towers are rebuilt in another order, among many blocks that do not matter.
"""

from __future__ import annotations

import argparse
import shutil
import string
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import yaml

import gnpp
from gnpp.base.files import shipped

ARMS: list[dict[str, Any]] = [
    {"model": "panda"},
    {
        "urdf": "xarm/xarm6_with_gripper.urdf",
        "start": [0, -0.5, -0.9, 0, 1.4, 0],
        "gripper": {
            "tool": "xarm_gripper_base_link",
            "offset": [0, 0, 0.15],
            "fingers": ["left_finger", "right_finger"],
            "joint": "drive_joint",
            "open": 0,
        },
    },
    {
        "urdf": "kuka_iiwa/model.urdf",
        "start": [0, -0.2, 0, -1.7, 0, 1.4, 0],
        "gripper": {"tool": "lbr_iiwa_link_7", "offset": [0, 0, 0.046]},
    },
]
ARM_SHARES = [0.7, 0.15, 0.15]
ELBOW_ROOM = 0.2
BINDINGS = {"(holding ?r ?b)": "(grasp ?r ?b)", "(on ?b ?s)": "(rest ?b ?s)"}
Drawn = tuple[str, dict[str, Any]]
"""The PDDL problem and the scene."""


class Table:
    """Points on the table are complex numbers in its own frame."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.rng = rng
        self.origin, self.height = complex(*rng.uniform(-5, 5, 2)), rng.uniform(-0.5, 1.2)
        self.yaw = rng.uniform(-np.pi, np.pi)
        self.arms: list[tuple[complex, float]] = []
        self.taken: list[tuple[complex, float]] = []
        self.names: set[str] = set()

    def name(self) -> str:
        while True:
            letters = "".join(self.rng.choice(list(string.ascii_lowercase), self.rng.integers(2, 7)))
            name = letters + self.rng.choice(["", "-", "_"]) + str(self.rng.integers(100))
            if name not in self.names:
                self.names.add(name)
                return name

    def pose(self, point: complex, z: float, yaw: float = 0.0) -> dict[str, list[float]]:
        world = self.origin + point * np.exp(1j * self.yaw)
        position = [world.real, world.imag, self.height + z]
        return {"position": [round(float(x), 5) for x in position], "rpy": [0, 0, round(float(self.yaw + yaw), 5)]}

    def add_arms(self, count: int) -> None:
        places, heading = [0j], self.rng.uniform(-np.pi, np.pi)
        for _ in range(count - 1):
            heading += self.rng.uniform(-1.0, 1.0)
            places.append(places[-1] + self.rng.uniform(1.05, 1.25) * np.exp(1j * heading))
        for index, place in enumerate(places):
            neighbours = [other for other in places[max(index - 1, 0) : index + 2] if other != place] or [place + 1]
            toward = sum((other - place) / abs(other - place) for other in neighbours)
            # Off the line to a neighbour, so that the hands do not meet at the start.
            facing = np.angle(toward) + (
                self.rng.choice([-1, 1]) * self.rng.uniform(0.4, 0.9) if len(neighbours) == 1 else 0
            )
            facing = np.angle(neighbours[0] - place) + np.pi / 2 if abs(toward) < 0.3 else facing
            self.arms.append((place, float(facing)))
            self.taken.append((place, 0.15))

    def free_point(self, radius: float, apart_from_hands: bool = False) -> complex:
        for _ in range(2000):
            place, facing = self.arms[self.rng.integers(len(self.arms))]
            point = place + self.rng.uniform(0.38, 0.62) * np.exp(1j * (facing + self.rng.uniform(-2.3, 2.3)))
            hands = [(arm + 0.4 * np.exp(1j * yaw), 0.05) for arm, yaw in self.arms if apart_from_hands]
            if all(abs(point - other) > radius + size + ELBOW_ROOM / 2 for other, size in self.taken + hands):
                self.taken.append((point, radius))
                return complex(point)
        raise OverflowError("the table is full")


class Draft:
    """One arm at a table, and a problem in the making."""

    def __init__(self, table: Table, arm: dict[str, Any]) -> None:
        table.add_arms(1)
        self.table, self.top, self.robot = table, table.name(), table.name()
        self.scene: dict[str, Any] = {"format": 1, "movable": {}, "regions": {}, "bindings": dict(BINDINGS)}
        self.scene["robots"] = {self.robot: arm | table.pose(0, 0, table.arms[0][1])}
        self.scene["fixed"] = {self.top: {"box": [10, 10, 0.1]} | table.pose(0, -0.05)}
        self.supports: dict[str, str] = {}

    def block(self, size: Sequence[float], point: complex, support: str, below: float = 0.0, yaw: float = 0.0) -> str:
        name = self.table.name()
        self.scene["movable"][name] = {"box": [float(x) for x in size]} | self.table.pose(
            point, below + size[2] / 2, yaw
        )
        self.supports[name] = support
        return name

    def region(self, size: Sequence[float], point: complex) -> str:
        name, center = self.table.name(), [round(point.real, 5), round(point.imag, 5)]
        self.scene["regions"][name] = {"body": self.top, "size": [float(x) for x in size], "center": center}
        return name

    def problem(self, goals: dict[str, str], surfaces: Sequence[str], mobile: bool = False) -> Drawn:
        goal = [f"(on {block} {support})" for block, support in goals.items()]
        return _problem(self.scene, self.supports, surfaces, goal, mobile), self.scene


def order(table: Table, rng: np.random.Generator) -> Drawn:
    draft, side = Draft(table, ARMS[0]), round(rng.uniform(0.04, 0.055), 3)
    points = [table.free_point(0.02) for _ in range(rng.integers(4, 10))]
    spots = [draft.region([side + 0.025] * 2, point) for point in points]
    blocks = [draft.block([side] * 3, point, spot) for point, spot in zip(points[1:], spots[1:])]
    return draft.problem(dict(zip(blocks, map(str, rng.permutation(spots[1:])))), spots)


def fit(table: Table, rng: np.random.Generator) -> Drawn:
    draft, gap = Draft(table, ARMS[2]), rng.uniform(0.004, 0.008)
    cells = [room := rng.uniform(0.11, 0.17, 2).round(3)]
    for _ in range(rng.integers(2, 7)):
        cells.sort(key=max)
        if (length := max(cell := cells[-1])) > 0.08:
            first, second, cut = cell.copy(), cell.copy(), rng.uniform(0.04, length - 0.04)
            first[cell.argmax()], second[cell.argmax()] = cut, length - cut
            cells[-1:] = [first, second]
    tray = draft.region(room, table.free_point(0.1))
    sizes = [[*(cell - gap).round(4), 0.17] for cell in cells]
    blocks = [draft.block(size, table.free_point(0.03), draft.top, yaw=rng.uniform(0, np.pi)) for size in sizes]
    return draft.problem(dict.fromkeys(blocks, tray), [draft.top, tray])


def routes(table: Table, rng: np.random.Generator) -> Drawn:
    table.origin, table.yaw = 0j, 0.0  # A base's bounds run along the world's axes.
    draft, door, width = Draft(table, ARMS[0]), rng.uniform(-0.7, 0.7), rng.uniform(0.72, 0.82)
    base = {"box": [0.4, 0.4, 0.38], "x": [-3.5, 3.5], "y": [-1.7, 1.7]}
    start = complex(rng.uniform(-1.7, -1.0), rng.uniform(-1, 1))
    draft.scene["robots"][draft.robot] |= table.pose(start, 0.4, rng.uniform(-3, 3)) | {"base": base}
    draft.scene["bindings"]["(driving ?r)"] = "(drive ?r)"
    benches = {table.name(): complex(x, rng.uniform(-1, 1)) for x in (-2.8, 2.8)}
    for name, point in benches.items():
        draft.scene["fixed"][name] = {"box": [0.5, 0.8, 0.4]} | table.pose(point, 0.2)
    for side in (1, -1):
        draft.scene["fixed"][table.name()] = {"box": [0.1, 3, 1.8]} | table.pose(
            1j * (door + side * (1.5 + width / 2)), 0.9
        )
    draft.block([0.06, 0.06, 0.6], 1j * (door + rng.uniform(-0.03, 0.03)), draft.top)
    source, sink = benches
    block = draft.block([0.05] * 3, benches[source] + 0.1, source, 0.4, rng.uniform(0, np.pi))
    return draft.problem({block: sink}, [draft.top, *benches], mobile=True)


def length(table: Table, rng: np.random.Generator) -> Drawn:
    draft, goals = Draft(table, ARMS[0]), {}
    for _ in range(rng.integers(2, 5)):
        point, tower = table.free_point(0.04), [draft.top]
        for level in range(rng.integers(2, 5)):
            tower.append(draft.block([0.05] * 3, point, tower[-1], 0.05 * level))
        rebuilt = [draft.top, *map(str, rng.permutation(tower[1:]))]
        goals |= dict(zip(rebuilt[1:], rebuilt))
    for index in range(rng.integers(20, 200)):
        draft.block([0.05] * 3, complex(1.2 + 0.1 * (index // 15), 0.1 * (index % 15)), draft.top)
    return draft.problem(goals, [draft.top])


def open_table(table: Table, rng: np.random.Generator) -> Drawn:
    table.add_arms(int(rng.integers(1, 5)))
    top = table.name()
    scene: dict[str, Any] = {"format": 1, "movable": {}, "regions": {}}
    scene["robots"] = {
        table.name(): ARMS[rng.choice(len(ARMS), p=ARM_SHARES)] | table.pose(place, 0, yaw) for place, yaw in table.arms
    }
    scene["fixed"] = {top: {"box": [10, 10, 0.1]} | table.pose(0, -0.05)}
    scene["bindings"] = dict(BINDINGS)
    for _ in range(rng.integers(3)):
        size = [0.03, round(rng.uniform(0.15, 0.3), 3), round(rng.uniform(0.1, 0.3), 3)]
        point = table.free_point(size[1] / 2 + 0.05, apart_from_hands=True)
        scene["fixed"][table.name()] = {"box": size} | table.pose(point, size[2] / 2, rng.uniform(0, np.pi))
    supports: dict[str, str] = {}

    def add_block(point: complex, support: str, below: float = 0.0) -> tuple[str, float]:
        name, size = table.name(), rng.uniform([0.04, 0.04, 0.04], [0.065, 0.09, 0.08]).round(3).tolist()
        scene["movable"][name] = {"box": size} | table.pose(point, below + size[2] / 2, rng.uniform(0, np.pi))
        supports[name] = support
        return name, size[2]

    goals = []
    for _ in range(rng.integers(1, 3)):
        below, point, side = table.name(), table.free_point(0.07), round(rng.uniform(0.1, 0.13), 3)
        scene["regions"][below] = {
            "body": top,
            "size": [side, side],
            "center": [round(point.real, 5), round(point.imag, 5)],
        }
        if rng.random() < 0.4:
            add_block(point, top)
        for _ in range(rng.integers(1, 4)):
            block, height = add_block(start := table.free_point(0.05), top)
            if rng.random() < 0.2:
                add_block(start, block, height)
            goals.append(f"(on {block} {below})")
            below = block
    for _ in range(rng.integers(3)):
        add_block(table.free_point(0.05), top)
    return _problem(scene, supports, [top, *scene["regions"]], goals), scene


KINDS = {"open": open_table, "order": order, "fit": fit, "routes": routes, "length": length}


def _problem(
    scene: dict[str, Any], supports: dict[str, str], surfaces: Sequence[str], goals: list[str], mobile: bool = False
) -> str:
    facts = [f"(free {robot})" for robot in scene["robots"]] + [f"(on {a} {b})" for a, b in supports.items()]
    facts += [f"(clear {block})" for block in supports if block not in supports.values()]
    facts += [f"(mobile {robot}) (parked {robot})" for robot in scene["robots"] if mobile]
    kinds = {"robot": scene["robots"], "surface": surfaces, "block": supports}
    objects = " ".join(f"{' '.join(names)} - {kind}" for kind, names in kinds.items())
    return f"""(define (problem random) (:domain {"field" if mobile else "tabletop"})
  (:objects {objects})
  (:init {" ".join(facts)})
  (:goal (and {" ".join(goals)})))
"""


def random_problem(seed: int, kind: str) -> Drawn:
    rng = np.random.default_rng(seed)
    while True:
        try:
            return KINDS[kind](Table(rng), rng)
        except OverflowError:
            continue


def write_problem(folder: Path, seed: int, kind: str) -> tuple[str, dict[str, str]]:
    """Its name, and its entry in the index."""
    name, (problem, scene) = f"{kind}_{seed}", random_problem(seed, kind)
    (folder / name).mkdir(parents=True, exist_ok=True)
    (folder / name / "problem.pddl").write_text(problem)
    (folder / name / "scene.yaml").write_text(yaml.safe_dump(scene, default_flow_style=None, sort_keys=False))
    shutil.copy(shipped("domains") / (domain := "field.pddl" if kind == "routes" else "tabletop.pddl"), folder)
    return name, {"group": kind, "domain": domain}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--kind", choices=KINDS, action="append", help="default: all")
    parser.add_argument("--solve", action="store_true", help="solve each, and save the answer beside it")
    parser.add_argument("--timeout", type=float, default=100)
    arguments = parser.parse_args()
    folder = arguments.folder
    seeds, kinds = range(arguments.first, arguments.first + arguments.count), arguments.kind or list(KINDS)
    index = dict(write_problem(folder, seed, kinds[seed % len(kinds)]) for seed in seeds)
    (folder / "index.yaml").write_text(yaml.safe_dump(index, default_flow_style=None, sort_keys=False))
    if not arguments.solve:
        return
    seconds = []
    for name, entry in index.items():
        problem = gnpp.load(folder / entry["domain"], folder / name / "problem.pddl", folder / name / "scene.yaml")
        solution = gnpp.solve(problem, timeout=arguments.timeout)
        solution.save(folder / name / "solution.json")
        stats = solution.stats
        seconds += [stats["seconds"]] if solution.status == "solved" else []
        sizes = f"{len(problem.layout.robots)} arms, {len(solution.plan)} actions, {stats.get('logical_plans')} plans"
        print(f"{name}: {solution.status} in {stats['seconds']:.1f} s ({sizes})", flush=True)
    print(f"{len(seconds)} of {len(index)} solved; median {np.median(seconds):.1f} s, longest {max(seconds):.1f} s")


if __name__ == "__main__":
    main()
