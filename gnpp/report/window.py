"""Playing a solution in PyBullet's window, without physics."""

from __future__ import annotations

import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
from PIL import Image

from gnpp.arrays import Array
from gnpp.bullet import Client, private_client, silenced
from gnpp.report.camera import Camera, choose_camera
from gnpp.report.figures import figures_of, offenders
from gnpp.report.meshes import Mesh
from gnpp.report.replay import Replay
from gnpp.robotics.layout import Layout
from gnpp.robotics.poses import to_rows
from gnpp.solution import Solution

RATE = 60
LINGER_AFTER_MOTION, LINGER_WITHOUT_MOTION = 3.0, 10.0
_WINDOW_FOV = 90.0  # PyBullet's, and it cannot be set.
_SWATCH = 4


def play(layout: Layout, solution: Solution, speed: float = 1.0, loop: bool = False) -> None:
    """Return when the motion is over (with `loop`, never) or when the user closes the window."""
    replay, figures = Replay(layout, solution), figures_of(layout)
    spans, marked = replay.spans(), offenders(solution)
    camera = choose_camera(replay, figures, marked)
    length = replay.duration / speed + (LINGER_AFTER_MOTION if replay.duration else LINGER_WITHOUT_MOTION)
    with private_client(window=True) as bullet, tempfile.TemporaryDirectory() as folder, suppress(bullet.error):
        bullet.configureDebugVisualizer(bullet.COV_ENABLE_GUI, 0)
        bullet.configureDebugVisualizer(bullet.COV_ENABLE_RENDERING, 0)
        _aim(bullet, camera)
        shapes: dict[int, int] = {}
        drawn = []
        for figure in figures:
            for part in figure.parts:
                if id(part.mesh) not in shapes:
                    shapes[id(part.mesh)] = _visual_shape(bullet, part.mesh, Path(folder, f"{len(shapes)}.obj"))
                body = bullet.createMultiBody(baseVisualShapeIndex=shapes[id(part.mesh)])
                if figure.name in marked:
                    bullet.changeVisualShape(body, -1, rgbaColor=(1, 0.35, 0.45, 1))
                drawn.append((body, figure.frame, part))
        bullet.configureDebugVisualizer(bullet.COV_ENABLE_RENDERING, 1)

        began, shown, caption, label = time.monotonic(), np.zeros((len(drawn), 7)), "", -1
        while (elapsed := time.monotonic() - began) < length or loop:
            now = min(elapsed % length * speed, replay.duration)
            frames = replay.frames_at(np.array([now]))
            rows = to_rows(np.array([frames[frame][0, part.link] @ part.pose for _, frame, part in drawn]))
            for index in np.flatnonzero((rows != shown).any(axis=1)):
                bullet.resetBasePositionAndOrientation(drawn[index][0], rows[index, :3], rows[index, 3:])
            shown = rows
            words = ", ".join(" ".join(span.words) for span in spans if min(span.begins, default=0) <= now <= span.end)
            if words != caption:
                caption, label = words, _write(bullet, words, camera.target + np.array([0, 0, camera.radius]), label)
            bullet.getNumBodies()  # Raises once the window is closed, even while nothing moves.
            time.sleep(max(began + elapsed + 1 / RATE - time.monotonic(), 0))


def _aim(bullet: Client, camera: Camera) -> None:
    away = camera.eye - camera.target
    distance = float(np.linalg.norm(away))
    yaw, pitch = np.degrees(np.arctan2(away[0], -away[1])), -np.degrees(np.arcsin(away[2] / distance))
    nearer = np.tan(np.radians(camera.fov) / 2) / np.tan(np.radians(_WINDOW_FOV) / 2)
    bullet.resetDebugVisualizerCamera(distance * nearer + 0.5 * camera.radius, yaw, pitch, camera.target)
    bullet.configureDebugVisualizer(rgbBackground=(0.2, 0.24, 0.33), lightPosition=camera.target + 8 * camera.sun)


def _write(bullet: Client, words: str, position: Array, previous: int) -> int:
    return int(bullet.addUserDebugText(words or " ", position, (1, 1, 1), 1.6, replaceItemUniqueId=previous))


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
    with silenced():
        return int(bullet.createVisualShape(bullet.GEOM_MESH, fileName=str(path), specularColor=(0.1, 0.1, 0.1)))
