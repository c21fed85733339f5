"""The viewer: one HTML file that holds its scripts, meshes and motion, and is allowed to fetch nothing."""

from __future__ import annotations

import base64
import hashlib
import json
import math
import zlib
from collections.abc import Sequence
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
from gnpp.viewer.blame import overview
from gnpp.viewer.camera import choose_camera
from gnpp.viewer.cards import Cards, plain
from gnpp.viewer.figures import PALETTE, Figure, figures_of
from gnpp.viewer.marks import Highlight
from gnpp.viewer.meshes import Mesh
from gnpp.viewer.replay import Replay

_WEB = Path(__file__).with_name("web")
_SCRIPTS = ("three.min", "elements", "overlay", "scene", "subgraph", "conflicts", "player", "main")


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


def page_of(title: str, layout: Layout, solution: Solution | None, faults: Sequence[Highlight] = ()) -> str:
    replay, figures, arrays = Replay(layout, solution), figures_of(layout), _Arrays()
    marked, cards = overview(layout, solution, faults), Cards(replay, figures)
    content = {
        "title": title,
        **(_summary(solution) if solution else {"status": "faulty" if faults else "scene", "notes": layout.notes}),
        "conflicts": list(map(cards.of_conflict, solution.conflicts)) if solution else [],
        "faults": list(map(cards.of_fault, faults)),
        "overview": plain(marked),
        "duration": replay.duration,
        "lanes": [{"name": name, "color": color} for name, color in zip(layout.robots, cycle(PALETTE))],
        "actions": [span._asdict() for span in replay.spans()],
        "camera": choose_camera(replay, figures, marked.culprits)._asdict(),
        **_scene(replay, figures, arrays),
        "arrays": arrays.packed(),
    }
    script = "\n".join((_WEB / f"{name}.js").read_text("utf-8") for name in _SCRIPTS)
    return Template((_WEB / "page.html").read_text("utf-8")).substitute(
        style=(_WEB / "page.css").read_text("utf-8"),
        # With no "<" left, nothing in a name can end the element that holds it.
        content=json.dumps(content, separators=(",", ":"), default=np.ndarray.tolist).replace("<", r"\u003c"),
        script=script,
        script_hash="sha256-" + base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _summary(solution: Solution) -> dict[str, Any]:
    def statistic(key: str) -> float | None:
        value = solution.stats.get(key)
        return value if isinstance(value, int | float) and math.isfinite(value) else None

    return {
        "status": solution.status,
        "engine": solution.engine,
        "seconds": statistic("seconds"),
        "counted": statistic("conflicts"),
        "explanation": solution.explanation,
        "weights": _weights(solution),
    }


def _scene(replay: Replay, figures: list[Figure], arrays: _Arrays) -> dict[str, Any]:
    layout, times = replay.layout, replay.fine_times()
    frames = replay.frames_at(times)
    # A body that stands has a track of one row.
    rows = {name: to_rows(frames[name][: None if replay.moves(name) else 1, 0]) for name in layout.movable}
    tracks = replay.joints_at(times) | rows
    meshes = {id(part.mesh): part.mesh for figure in figures for part in figure.parts}
    numbers = {key: number for number, key in enumerate(meshes)}
    described = [
        {
            "name": figure.name,
            "kind": figure.kind,
            "backdrop": figure.is_backdrop,
            **({} if figure.pin is None else {"pin": figure.pin}),
            "rides": figure.frame if figure.kind == "region" else None,
            "links": _links(layout, figure),
            "parts": [{"mesh": numbers[id(m)], "pose": _brief(pose), "link": link} for m, pose, link in figure.parts],
            "track": arrays.add(tracks[figure.name]) if figure.name in tracks else None,
            "width": tracks[figure.name].shape[1] if figure.name in tracks else None,
        }
        for figure in figures
    ]
    packed_meshes = [_mesh(mesh, arrays) for mesh in meshes.values()]
    # The camera stays above the lowest thing that anything could stand on.
    levels = [figure.corners(frames[figure.frame][0])[..., 2] for figure in figures if figure.parts]
    kinds = [figure.kind for figure in figures if figure.parts]
    floor = min((float(z.max() if kind == "fixed" else z.min()) for kind, z in zip(kinds, levels)), default=0.0)
    return {"times": arrays.add(times, "float64"), "figures": described, "meshes": packed_meshes, "floor": floor}


def _brief(pose: Array) -> Array | None:
    return None if np.array_equal(pose, np.eye(4)) else pose.round(7)


def _links(layout: Layout, figure: Figure) -> list[dict[str, Any]]:
    if figure.kind == "robot":
        fields = ("parent", "origin", "joint", "axis", "driver", "factor", "offset")
        return [{field: getattr(link, field) for field in fields} for link in layout.robots[figure.name].links]
    return [{"parent": -1, "origin": _brief(layout.bodies[figure.name].pose) if figure.kind == "fixed" else None}]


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
