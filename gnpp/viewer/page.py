"""The viewer: one HTML file that holds its scripts, meshes and motion, and is allowed to fetch nothing."""

from __future__ import annotations

import base64
import hashlib
import json
import math
import zlib
from itertools import cycle
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.errors import InputError
from gnpp.base.solution import Solution
from gnpp.geometry.poses import to_rows
from gnpp.scene.layout import Layout
from gnpp.viewer.blame import offenders
from gnpp.viewer.camera import choose_camera
from gnpp.viewer.figures import PALETTE, Figure, figures_of
from gnpp.viewer.meshes import Mesh
from gnpp.viewer.replay import Replay

_WEB = Path(__file__).with_name("web")
_SCRIPTS = ("three.min.js", "elements.js", "scene.js", "conflicts.js", "player.js", "main.js")


class _Arrays:
    """Every large array of the page, end to end."""

    def __init__(self) -> None:
        self._data = bytearray()

    def add(self, array: Any, kind: str = "float32") -> dict[str, Any]:
        self._data += bytes(-len(self._data) % 8)
        reference = {"type": kind, "offset": len(self._data), "length": array.size}
        self._data += array.astype(np.dtype(kind).newbyteorder("<")).tobytes()
        return reference

    def packed(self) -> str:
        return base64.b64encode(zlib.compress(self._data)).decode()


def page_of(title: str, layout: Layout, solution: Solution) -> str:
    replay, figures, arrays = Replay(layout, solution), figures_of(layout), _Arrays()
    seconds = solution.stats.get("seconds")
    content = {
        "title": title,
        "status": solution.status,
        "engine": solution.engine,
        "seconds": seconds if isinstance(seconds, int | float) and math.isfinite(seconds) else None,
        "explanation": solution.explanation,
        "conflicts": [vars(conflict) for conflict in solution.conflicts],
        "offenders": sorted((blamed := offenders(layout, solution)).culprits + blamed.involved),
        "weights": _weights(solution),
        "duration": replay.duration,
        "lanes": [{"name": name, "color": color} for name, color in zip(layout.robots, cycle(PALETTE))],
        "actions": [span._asdict() for span in replay.spans()],
        "camera": choose_camera(replay, figures, blamed.culprits)._asdict(),
        **_scene(replay, figures, arrays),
        "arrays": arrays.packed(),
    }
    script = "\n".join((_WEB / name).read_text("utf-8") for name in _SCRIPTS)
    return Template((_WEB / "page.html").read_text("utf-8")).substitute(
        style=(_WEB / "page.css").read_text("utf-8"),
        # With no "<" left, nothing in a name can end the element that holds it.
        content=json.dumps(content, separators=(",", ":"), default=np.ndarray.tolist).replace("<", r"\u003c"),
        script=script,
        script_hash="sha256-" + base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _scene(replay: Replay, figures: list[Figure], arrays: _Arrays) -> dict[str, Any]:
    layout, times = replay.layout, replay.fine_times()
    frames = replay.frames_at(times)
    tracks = replay.joints_at(times) | {name: to_rows(frames[name][:, 0]) for name in layout.movable}
    meshes = {id(part.mesh): part.mesh for figure in figures for part in figure.parts}
    numbers = {key: number for number, key in enumerate(meshes)}
    described = [
        {
            "name": figure.name,
            "kind": figure.kind,
            "rides": figure.frame if figure.kind == "region" else None,
            "links": _links(layout, figure),
            "parts": [{"mesh": numbers[id(mesh)], "pose": pose, "link": link} for mesh, pose, link in figure.parts],
            "track": arrays.add(tracks[figure.name]) if figure.kind in ("robot", "movable") else None,
        }
        for figure in figures
    ]
    packed_meshes = [_mesh(mesh, arrays) for mesh in meshes.values()]
    return {"times": arrays.add(times, "float64"), "figures": described, "meshes": packed_meshes}


def _links(layout: Layout, figure: Figure) -> list[dict[str, Any]]:
    if figure.kind == "robot":
        fields = ("parent", "origin", "joint", "axis", "driver", "factor", "offset")
        return [{field: getattr(link, field) for field in fields} for link in layout.robots[figure.name].links]
    return [{"parent": -1, "origin": layout.bodies[figure.name].pose if figure.kind == "fixed" else np.eye(4)}]


def _mesh(mesh: Mesh, arrays: _Arrays) -> dict[str, Any]:
    return {
        "vertices": arrays.add(np.round(mesh.vertices * 2**16) / 2**16),  # To 15 µm, which packs far better.
        "normals": arrays.add(np.round(127 * mesh.normals), "int8"),
        "colors": arrays.add(np.round(255 * mesh.colors), "uint8"),
        "faces": arrays.add(mesh.faces, "uint32"),
    }


def _weights(solution: Solution) -> dict[str, Any] | None:
    if not (weights := solution.details.get("weights")):
        return None
    try:
        table: Array = np.array([weights["time"], *weights["series"].values()], float)
        if table.ndim != 2 or not table.size or not np.isfinite(table).all():
            raise ValueError
    except (AttributeError, KeyError, TypeError, ValueError):
        raise InputError("the solution's details.weights needs 'time' and 'series' of numbers, all as long") from None
    rows = zip(weights["series"], cycle(PALETTE), table[1:])
    return {"time": table[0], "series": [{"label": name, "color": color, "values": row} for name, color, row in rows]}
