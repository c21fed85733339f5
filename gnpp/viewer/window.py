"""Playing a solution in PyBullet's window, without physics."""

from __future__ import annotations

import itertools
import tempfile
import textwrap
import time
from pathlib import Path

import numpy as np
from PIL import Image, ImageColor

from gnpp.base.arrays import Array
from gnpp.base.bullet import Client, private_client, silenced
from gnpp.base.solution import Solution
from gnpp.geometry.poses import to_rows
from gnpp.scene.layout import Layout
from gnpp.viewer.camera import Camera, axes_towards, choose_camera
from gnpp.viewer.figures import Figure, Part, figures_of, painted
from gnpp.viewer.marks import ALARM, WARNING, Highlight
from gnpp.viewer.meshes import Mesh
from gnpp.viewer.replay import Replay

RATE = 60
LINGER_AFTER_MOTION, LINGER_WITHOUT_MOTION = 3.0, 10.0
_WINDOW_FOV = 90.0  # PyBullet's, and it cannot be set.
_BACKDROP = (0.2, 0.24, 0.33)
_SWATCH = 4
_MOST_MARKS = 12


def play(
    layout: Layout, solution: Solution | None, highlight: Highlight, speed: float = 1.0, loop: bool = False
) -> None:
    """Return when the motion is over (with `loop`, never) or when the user closes the window with Esc."""
    replay = Replay(layout, solution)
    length = replay.duration / speed + (LINGER_AFTER_MOTION if replay.duration else LINGER_WITHOUT_MOTION)
    with private_client(window=True) as bullet:
        try:
            with silenced():
                window = _Window(bullet, replay, highlight)
            began = time.monotonic()
            while (elapsed := time.monotonic() - began) < length or loop:
                with silenced():  # The window's threads print as they end.
                    window.show(min(elapsed % length * speed, replay.duration))
                    time.sleep(max(began + elapsed + 1 / RATE - time.monotonic(), 0))
        except bullet.error:
            if bullet.isConnected():
                raise


class _Window:
    def __init__(self, bullet: Client, replay: Replay, highlight: Highlight) -> None:
        self._bullet, self._replay, self._spans = bullet, replay, replay.spans()
        self._verdict = textwrap.shorten(highlight.caption, 80, placeholder=" ...")
        bullet.configureDebugVisualizer(bullet.COV_ENABLE_GUI, 0)
        bullet.configureDebugVisualizer(bullet.COV_ENABLE_RENDERING, 0)
        figures = painted(figures_of(replay.layout), highlight.culprits)
        self._caption_at = self._aim(camera := choose_camera(replay, figures, highlight.culprits))
        self._drawn: list[tuple[int, str | None, Part]] = []
        with tempfile.TemporaryDirectory() as folder:
            meshes = {id(part.mesh): part.mesh for figure in figures for part in figure.parts}
            shapes = {key: _visual_shape(bullet, mesh, Path(folder, f"{key}.obj")) for key, mesh in meshes.items()}
            for figure in figures:
                for part in figure.parts:
                    body = bullet.createMultiBody(baseVisualShapeIndex=shapes[id(part.mesh)])
                    self._drawn.append((body, figure.frame, part))
        self._rows: Array = np.zeros((len(self._drawn), 7))
        self._caption, self._label = "", -1
        self._mark(figures, highlight, camera)
        self.show(0)
        bullet.configureDebugVisualizer(bullet.COV_ENABLE_RENDERING, 1)

    def _mark(self, figures: list[Figure], highlight: Highlight, camera: Camera) -> None:
        """Each line and text waits for a frame of the window, so only the culprits are named."""
        bullet, frames = self._bullet, self._replay.frames_at(np.zeros(1))
        labels = [(mark.label, mark.at, WARNING) for mark in highlight.marks if mark.label]
        labels += [(f.name, f.top(frames[f.frame][0]), ALARM) for f in figures if f.name in highlight.culprits]
        right, up, back = axes_towards(camera.eye - camera.target)
        # Solids hide PyBullet's text, so it stands in a column beside the scene and in front of it.
        for row, (text, point, color) in enumerate(sorted(labels[:_MOST_MARKS], key=lambda label: -label[1] @ up)):
            place = camera.target + camera.radius * (0.55 * right + 0.3 * back + (0.4 - 0.075 * row) * up)
            bullet.addUserDebugText(text, place, (1, 1, 1), 1.3)
            bullet.addUserDebugLine(point, place, _rgb(color), 1)
        for points, color in (stroke for mark in highlight.marks[:_MOST_MARKS] for stroke in mark.strokes):
            extremes = np.unique(points[[*points.argmin(axis=0), *points.argmax(axis=0)]], axis=0)
            for start, end in itertools.combinations(extremes, 2):
                bullet.addUserDebugLine(start, end, _rgb(color), 3)

    def _aim(self, camera: Camera) -> Array:
        """Set the view, and return a point near its top left corner."""
        right, up, back = axes_towards(camera.eye - camera.target)
        nearer = np.tan(np.radians(camera.fov) / 2) / np.tan(np.radians(_WINDOW_FOV) / 2)
        distance = nearer * np.linalg.norm(camera.eye - camera.target) + 0.5 * camera.radius
        yaw, pitch = np.degrees([np.arctan2(back[0], -back[1]), -np.arcsin(back[2])])
        self._bullet.resetDebugVisualizerCamera(distance, yaw, pitch, camera.target)
        self._bullet.configureDebugVisualizer(rgbBackground=_BACKDROP, lightPosition=camera.target + 8 * camera.sun)
        return camera.target + distance * (0.8 * up - 1.1 * right)

    def show(self, now: float) -> None:
        frames = self._replay.frames_at(np.array([now]))
        rows = to_rows(np.array([frames[frame][0, part.link] @ part.pose for _, frame, part in self._drawn]))
        for index in np.flatnonzero((rows != self._rows).any(axis=1)):
            self._bullet.resetBasePositionAndOrientation(self._drawn[index][0], rows[index, :3], rows[index, 3:])
        caption = ", ".join(" ".join(span.words) for span in self._spans if span.is_current(now))
        caption = caption or self._verdict or " "
        if caption != self._caption:
            self._label = self._bullet.addUserDebugText(
                caption, self._caption_at, (1, 1, 1), 1.6, replaceItemUniqueId=self._label
            )
        self._rows, self._caption = rows, caption
        self._bullet.getKeyboardEvents()  # This raises once the window is closed, even while nothing moves.


def _rgb(color: str) -> Array:
    return np.array(ImageColor.getrgb(color)) / 255


def _visual_shape(bullet: Client, mesh: Mesh, path: Path) -> int:
    """PyBullet has no colours on vertices, so they go into a texture that is a row of swatches."""
    colors, swatches = np.unique(np.round(15 * mesh.colors) * 17, axis=0, return_inverse=True)
    pixels = np.tile(np.repeat(colors, _SWATCH, axis=0), (_SWATCH, 1, 1))
    Image.fromarray(pixels.astype(np.uint8)).save(path.with_suffix(".png"))
    path.with_suffix(".mtl").write_text(f"newmtl swatches\nKd 1 1 1\nmap_Kd {path.stem}.png\n")
    tables = {
        "v %.6f %.6f %.6f\n": mesh.vertices,
        "vn %.3f %.3f %.3f\n": mesh.normals,
        "vt %.6f 0.5\n": (swatches + 0.5) / len(colors),
        "f %d/%d/%d %d/%d/%d %d/%d/%d\n": np.repeat(mesh.faces + 1, 3, axis=1),
    }
    body = "".join(line * len(rows) % tuple(rows.ravel().tolist()) for line, rows in tables.items())
    path.write_text(f"mtllib {path.stem}.mtl\nusemtl swatches\n{body}")
    return int(bullet.createVisualShape(bullet.GEOM_MESH, fileName=str(path), specularColor=(0.1, 0.1, 0.1)))
