"""How well bodies from meshes are handled: how many hold under physics, and how long a first run takes.

    python scripts/bench_objects.py holding --count 100
    python scripts/bench_objects.py loading [MESH ...]

`holding` has a Panda move pybullet_data's `random_urdfs`, each in its lowest stable pose, and simulates the result.
`loading` times `gnpp solve` on meshes that are in no cache: a bumpy bowl of 16,000 triangles to move, a fixed one of
200,000 to put a cube beside, and the given files, which must be in metres. Compiled code is warmed first.
"""

from __future__ import annotations

import argparse
import os
import secrets
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pybullet_data
import trimesh
import yaml
from scipy.spatial.transform import Rotation

import gnpp
from gnpp.base.files import shipped
from gnpp.geometry.poses import pose_at
from gnpp.geometry.stances import stances_of
from gnpp.scene.editing import layout_from

DOMAIN = shipped("domains") / "tabletop.pddl"
TASK = """(define (problem move) (:domain tabletop) (:objects arm - robot a - block table spot - surface)
  (:init (free arm) (clear a) (on a table)) (:goal (on a spot)))"""


def scene_with(body: dict[str, Any], folder: Path) -> Path:
    """`body` lies on the table in its lowest stable pose, turned at random."""
    scene: dict[str, Any] = {
        "format": 1,
        "robots": {"arm": {"model": "panda", "position": [0, 0, 0]}},
        "fixed": {"table": {"box": [2.4, 2.4, 0.1], "position": [0, 0, -0.05]}},
        "movable": {"a": body | {"position": [0, 0, 2]}},
        "regions": {"spot": {"body": "table", "size": [0.4, 0.4], "center": [0.4, 0.35]}},
        "bindings": {"(holding ?r ?b)": "(grasp ?r ?b)", "(on ?b ?s)": "(rest ?b ?s)"},
    }
    file = folder / "scene.yaml"
    file.write_text(yaml.safe_dump(scene))
    shape = layout_from(file).bodies["a"].shape
    frame, size = min(stances_of(shape, (0, 0, 1)), key=lambda stance: round(stance.size[2], 3))
    yaw = np.random.default_rng(len(shape.vertices)).uniform(-np.pi, np.pi)
    pose = pose_at((0.5, -0.25, size[2] / 2), (0, 0, yaw)) @ np.linalg.inv(frame)
    rpy = Rotation.from_matrix(pose[:3, :3]).as_euler("xyz", suppress_warnings=True)
    scene["movable"]["a"] |= {"position": pose[:3, 3].tolist(), "rpy": rpy.tolist()}
    file.write_text(yaml.safe_dump(scene))
    return file


def holding(numbers: range, seed: int, folder: Path) -> None:
    held = 0
    for number in numbers:
        urdf = Path(pybullet_data.getDataPath()) / f"random_urdfs/{number:03}/{number:03}.urdf"
        given = {tag.tag: tag.attrib for tag in ElementTree.parse(urdf).iter()}
        body = {
            "mesh": str(urdf.with_name(given["mesh"]["filename"])),
            "scale": [float(word) for word in given["mesh"]["scale"].split()],
            "mass": float(given["mass"]["value"]),
        }
        problem = gnpp.load(DOMAIN, TASK, scene_with(body, folder))
        solution = gnpp.solve(problem, seed=seed, timeout=30)
        faults = gnpp.simulate(problem, solution).faults if solution.status == "solved" else [solution.status]
        held += not faults
        print(f"{number:03}  {'; '.join(faults) or 'holds'}", flush=True)
    print(f"{held} of {len(numbers)} are picked, placed and hold")


def bowl(radius: float, triangles: int) -> trimesh.Trimesh:
    """With bumps of 0.1 mm, as a scan has."""
    steps = round(np.sqrt(triangles / 8))
    angles = np.linspace(0.5, 1.4, steps)
    outer = radius * np.column_stack([np.sin(angles), np.cos(angles[0]) - np.cos(angles)])
    inner = outer[::-1] + np.array([-0.003, 0.003])
    mesh = trimesh.creation.revolve(np.vstack([[0, 0], outer, inner, [0, 0.003]]), sections=2 * steps)
    mesh.vertices += np.random.default_rng(0).uniform(-1e-4, 1e-4, mesh.vertices.shape)
    return mesh


def loading(files: list[Path], folder: Path) -> None:
    (task := folder / "problem.pddl").write_text(TASK)
    meshes = {"warm-up": bowl(0.07, 500), "bowl": bowl(0.08, 16_000), "fixed bowl": bowl(0.2, 200_000)}
    for name, mesh in (meshes | {file.name: trimesh.load_mesh(file) for file in files}).items():
        mesh.export(file := folder / "mesh.stl")
        if name.startswith("fixed"):
            scene = scene_with({"box": [0.05] * 3}, folder)
            content = yaml.safe_load(scene.read_text())
            content["fixed"]["bowl"] = {"mesh": str(file), "position": [0.85, 0.05, 0]}
            scene.write_text(yaml.safe_dump(content))
        else:
            scene = scene_with({"mesh": str(file), "mass": 0.2}, folder)
        # The cache goes by the file's content, of which the first 80 bytes are a comment.
        file.write_bytes(secrets.token_hex(40).encode() + file.read_bytes()[80:])
        began, used = time.perf_counter(), sum(os.times()[2:4])
        done = subprocess.run(
            [sys.executable, "-m", "gnpp", "solve", DOMAIN, task, scene, "-q", "--timeout", "30"],
            capture_output=True,
            check=False,
        )
        took = f"{time.perf_counter() - began:5.1f} s, {sum(os.times()[2:4]) - used:5.1f} CPU s"
        print(f"{name:<28}{len(mesh.faces):>8} triangles {took}, exit code {done.returncode}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("what", choices=["holding", "loading"])
    parser.add_argument("meshes", nargs="*", type=Path)
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if args.what == "holding":
            holding(range(args.count), args.seed, Path(folder))
        else:
            loading(args.meshes, Path(folder))


if __name__ == "__main__":
    main()
