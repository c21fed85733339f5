"""Write seeded problems of the two kinds in the paper behind the engine mr-gtamp.

    python scripts/make_clutter.py packaging FOLDER --objects 18 --arms 4 --count 20
    python scripts/make_clutter.py box-moving FOLDER --objects 8 --count 20

In packaging, arms around a table take goods from among tall cans and put them in three boxes. In box moving, two mobile
manipulators carry two boxes out of a room, while others bar the door and stand around them. Obstacles have to stay in
the start region. No instance is tested for a plan or drawn again. FOLDER/index.yaml lists them.
"""

from __future__ import annotations

import argparse
import shutil
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml

import gnpp
from gnpp.base.files import shipped

Vector = list[float]
GAP = 0.012
"""The least distance between two objects."""


class Instance(NamedTuple):
    """The arguments of `gnpp.load`."""

    domain: Path
    problem: str
    scene: gnpp.Scene


class Clutter:
    """Upright boxes that do not touch, standing at the height `level`. Points are complex numbers."""

    def __init__(self, scene: gnpp.Scene, rng: np.random.Generator, level: float) -> None:
        self.scene, self.rng, self.level = scene, rng, level
        self.centres: dict[str, complex] = {}
        self._outlines: list[Any] = []

    def add(self, name: str, size: Vector, point: complex, yaw: float, color: str) -> bool:
        corners = (
            point + np.exp(1j * yaw) * (np.array([1, 1, -1, -1]) * size[0] + np.array([1j, -1j, -1j, 1j]) * size[1]) / 2
        )
        if any(_gap(corners, other) < GAP for other in self._outlines):
            return False
        self._outlines.append(corners)
        self.centres[name] = point
        position = _rounded([point.real, point.imag, self.level + size[2] / 2])
        self.scene.add_movable(name, box=size, position=position, rpy=_rounded([0, 0, yaw]), color=color)
        return True

    def scatter(self, name: str, size: Vector, middle: complex, half: complex, color: str) -> None:
        """Anywhere in a rectangle."""
        while True:
            offset = complex(*self.rng.uniform(-1, 1, 2) * [half.real, half.imag])
            if self.add(name, size, middle + offset, self.rng.uniform(0, np.pi), color):
                return

    def crowd(self, name: str, size: Vector, around: str, distance: float, color: str) -> None:
        """Next to another box, facing it, at `distance` or as little further as there is room."""
        while True:
            heading = self.rng.uniform(0, 2 * np.pi)
            if self.add(name, size, self.centres[around] + distance * np.exp(1j * heading), heading, color):
                return
            distance *= 1.005


def packaging(seed: int, objects: int = 10, arms: int = 2) -> Instance:
    """Up to 10 objects have 3 goods among them, more have 5. Two cans in three stand right beside one of the goods."""
    rng, scene = np.random.default_rng([seed, objects, arms]), _bound_scene()
    robots = [f"arm{index + 1}" for index in range(arms)]
    radius = {2: 0.6, 3: 0.68, 4: 0.74}[arms]
    bearings = np.pi + 2 * np.pi * np.arange(arms) / arms
    for name, bearing in zip(robots, bearings):
        position = [radius * np.cos(bearing), radius * np.sin(bearing), 0]
        scene.add_robot(name, model="panda", position=_rounded(position), rpy=_rounded([0, 0, bearing - np.pi]))
    scene.add_fixed("table", box=[2.6, 2.6, 0.1], position=[0, 0, -0.05])
    scene.add_region("start", body="table", size=[1.0, 1.0], center=[0, 0])
    boxes = ["box1", "box2", "box3"]
    for index, name in enumerate(boxes):  # Each is beside one arm, and mostly out of the others' reach.
        side = 1j if index < arms else -1j
        centre = np.exp(1j * bearings[index % arms]) * (radius + 0.2 + 0.45 * side)
        scene.add_region(name, body="table", size=[0.2, 0.2], center=_rounded([centre.real, centre.imag]))

    clutter = Clutter(scene, rng, level=0.0)
    goods = [f"good{index + 1}" for index in range(3 if objects <= 10 else 5)]
    for name in goods:
        clutter.scatter(name, _rounded(rng.uniform([0.04, 0.04, 0.04], [0.06, 0.06, 0.07])), 0, 0.25 + 0.3j, "red")
    for index in range(objects - len(goods)):
        name, size = f"can{index + 1}", _rounded(rng.uniform([0.04, 0.04, 0.12], [0.055, 0.055, 0.16]))
        if index % 3 < 2:
            clutter.crowd(name, size, str(rng.choice(goods)), 0.06, "gray")
        else:
            clutter.scatter(name, size, 0, 0.25 + 0.3j, "gray")
    goals = {name: boxes[index % 3] for name, index in zip(goods, rng.permutation(len(goods)))}
    return _instance("tabletop", scene, robots, list(clutter.centres), goals, "")


def box_moving(seed: int, objects: int = 8) -> Instance:
    """Two boxes are wanted beyond the door. Two obstacles bar it, and the others take turns to stand by the two."""
    rng, scene = np.random.default_rng([seed, objects]), _bound_scene().bind("(driving ?r)", "(drive ?r)")
    robots, base = ["rover1", "rover2"], {"box": [0.4, 0.4, 0.38], "x": [-4, 2.5], "y": [-2.2, 2.2]}
    for name, y in zip(robots, (-1.0, 1.0)):
        scene.add_robot(name, model="panda", position=[-3.6, y, 0], base=base)
    scene.add_fixed("floor", box=[8, 6, 0.1], position=[0, 0, -0.45])
    for name, y in (("wall1", -1.8), ("wall2", 1.8)):
        scene.add_fixed(name, box=[0.1, 2.4, 0.8], position=[0, y, 0])
    scene.add_region("start", body="floor", size=[4, 4.4], center=[-2, 0])
    scene.add_region("goal", body="floor", size=[1, 1.2], center=[1.6, 0])

    def size(length: tuple[float, float], height: tuple[float, float]) -> Vector:
        return _rounded([rng.uniform(0.05, 0.065), rng.uniform(*length), rng.uniform(*height)])

    clutter, wanted = Clutter(scene, rng, level=-0.4), ["box1", "box2"]
    for name, y in zip(wanted, (-0.9, 0.9)):
        clutter.scatter(name, size((0.12, 0.18), (0.22, 0.28)), complex(-1.8, y), 0.6 + 0.5j, "red")
    for index in range(objects - len(wanted)):
        name, crate = f"crate{index + 1}", size((0.25, 0.32), (0.4, 0.5))
        if index < 2:
            point = complex(rng.uniform(-0.2, -0.1), (2 * index - 1) * rng.uniform(0.22, 0.3))
            clutter.add(name, crate, point, rng.uniform(-0.3, 0.3), "brown")
        else:
            clutter.crowd(name, crate, wanted[index % 2], 0.09, "brown")
    facts = " ".join(f"(mobile {robot}) (parked {robot})" for robot in robots)
    return _instance("field", scene, robots, list(clutter.centres), dict.fromkeys(wanted, "goal"), facts)


def _bound_scene() -> gnpp.Scene:
    return gnpp.Scene().bind("(holding ?r ?b)", "(grasp ?r ?b)").bind("(on ?b ?s)", "(rest ?b ?s)")


def _instance(
    domain: str, scene: gnpp.Scene, robots: list[str], blocks: list[str], goals: dict[str, str], facts: str
) -> Instance:
    problem = f"""(define (problem clutter) (:domain {domain})
  (:objects {" ".join(robots)} - robot start {" ".join(sorted(set(goals.values())))} - surface
            {" ".join(blocks)} - block)
  (:init {" ".join(f"(free {robot})" for robot in robots)} {facts}
         {" ".join(f"(on {block} start) (clear {block})" for block in blocks)})
  (:goal (and {" ".join(f"(on {block} {region})" for block, region in goals.items())})))
"""
    return Instance(shipped("domains") / f"{domain}.pddl", problem, scene)


def _gap(first: Any, second: Any) -> float:
    """How far two rectangles are apart, along the best of their sides' directions."""
    sides = np.array([*np.diff(first[:3]), *np.diff(second[:3])])
    mine, theirs = ((corners[:, None] * np.conj(sides / abs(sides))).real for corners in (first, second))
    return float(np.maximum(mine.min(0) - theirs.max(0), theirs.min(0) - mine.max(0)).max())


def _rounded(values: Any) -> Vector:
    return [round(float(value), 4) for value in values]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("kind", choices=["packaging", "box-moving"])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--objects", type=int, choices=range(5, 19), default=8, metavar="5..18")
    parser.add_argument("--arms", type=int, choices=[2, 3, 4], default=2, help="for packaging")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=20)
    arguments = parser.parse_args()
    index, objects = {}, arguments.objects
    for seed in range(arguments.first, arguments.first + arguments.count):
        if arguments.kind == "packaging":
            name, instance = f"packaging_{objects}_{arguments.arms}_{seed}", packaging(seed, objects, arguments.arms)
        else:
            name, instance = f"box_moving_{objects}_{seed}", box_moving(seed, objects)
        (arguments.folder / name).mkdir(parents=True, exist_ok=True)
        (arguments.folder / name / "problem.pddl").write_text(instance.problem)
        instance.scene.save(arguments.folder / name / "scene.yaml")
        shutil.copy(instance.domain, arguments.folder)
        index[name] = {"group": arguments.kind, "domain": instance.domain.name}
        (arguments.folder / "index.yaml").write_text(yaml.safe_dump(index, default_flow_style=None, sort_keys=False))


if __name__ == "__main__":
    main()
