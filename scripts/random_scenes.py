"""Write seeded random problems for the tabletop domain, and solve them.

    python scripts/random_scenes.py FOLDER --count 100 --solve

One to four arms stand in a chain, anywhere in the world. Every block and spot lies well within some arm's reach with
room for a hand around it, and neighbouring arms can meet, so each problem has a plan. FOLDER/index.yaml lists them.
"""

from __future__ import annotations

import argparse
import shutil
import string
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


def random_problem(seed: int) -> tuple[str, dict[str, Any]]:
    """The PDDL problem and the scene."""
    rng = np.random.default_rng(seed)
    while True:
        try:
            return _draw(Table(rng), rng)
        except OverflowError:
            continue


def _draw(table: Table, rng: np.random.Generator) -> tuple[str, dict[str, Any]]:
    table.add_arms(int(rng.integers(1, 5)))
    top = table.name()
    scene: dict[str, Any] = {"format": 1, "movable": {}, "regions": {}}
    scene["robots"] = {
        table.name(): ARMS[rng.choice(len(ARMS), p=ARM_SHARES)] | table.pose(place, 0, yaw) for place, yaw in table.arms
    }
    scene["fixed"] = {top: {"box": [10, 10, 0.1]} | table.pose(0, -0.05)}
    scene["bindings"] = {"(holding ?r ?b)": "(grasp ?r ?b)", "(on ?b ?s)": "(rest ?b ?s)"}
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

    facts = [f"(free {robot})" for robot in scene["robots"]] + [f"(on {a} {b})" for a, b in supports.items()]
    facts += [f"(clear {block})" for block in supports if block not in supports.values()]
    kinds = {"robot": scene["robots"], "surface": [top, *scene["regions"]], "block": supports}
    objects = " ".join(f"{' '.join(names)} - {kind}" for kind, names in kinds.items())
    problem = f"""(define (problem random) (:domain tabletop)
  (:objects {objects})
  (:init {" ".join(facts)})
  (:goal (and {" ".join(goals)})))
"""
    return problem, scene


def write_problem(folder: Path, seed: int) -> str:
    name, (problem, scene) = f"random_{seed}", random_problem(seed)
    (folder / name).mkdir(parents=True, exist_ok=True)
    (folder / name / "problem.pddl").write_text(problem)
    (folder / name / "scene.yaml").write_text(yaml.safe_dump(scene, default_flow_style=None, sort_keys=False))
    shutil.copy(shipped("domains") / "tabletop.pddl", folder)
    return name


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--solve", action="store_true", help="solve each, and save the answer beside it")
    parser.add_argument("--timeout", type=float, default=100)
    arguments = parser.parse_args()
    folder = arguments.folder
    names = [write_problem(folder, seed) for seed in range(arguments.first, arguments.first + arguments.count)]
    index = {name: {"group": "random", "domain": "tabletop.pddl"} for name in names}
    (folder / "index.yaml").write_text(yaml.safe_dump(index, default_flow_style=None, sort_keys=False))
    if not arguments.solve:
        return
    seconds = []
    for name in names:
        problem = gnpp.load(folder / "tabletop.pddl", folder / name / "problem.pddl", folder / name / "scene.yaml")
        solution = gnpp.solve(problem, timeout=arguments.timeout)
        solution.save(folder / name / "solution.json")
        stats = solution.stats
        seconds += [stats["seconds"]] if solution.status == "solved" else []
        sizes = f"{len(problem.layout.robots)} arms, {len(solution.plan)} actions, {stats.get('logical_plans')} plans"
        print(f"{name}: {solution.status} in {stats['seconds']:.1f} s ({sizes})", flush=True)
    print(f"{len(seconds)} of {len(names)} solved; median {np.median(seconds):.1f} s, longest {max(seconds):.1f} s")


if __name__ == "__main__":
    main()
