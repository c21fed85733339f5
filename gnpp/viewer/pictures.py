"""A solution as a GIF, an MP4 or a PNG, with the current actions as a caption."""

from __future__ import annotations

import functools
import importlib.util
import io
import itertools
import tempfile
import textwrap
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from gnpp.base.arrays import Array
from gnpp.base.errors import InputError
from gnpp.base.solution import Solution
from gnpp.geometry.poses import placed
from gnpp.scene.layout import Layout
from gnpp.viewer.camera import ASPECT, choose_camera
from gnpp.viewer.figures import PALETTE, Figure, figures_of, offenders
from gnpp.viewer.raster import Model, Renderer
from gnpp.viewer.replay import Replay

GIF_WIDTH, GIF_RATE, GIF_SECONDS = 800, 12.5, 12.0
MP4_WIDTH, MP4_RATE, MP4_SECONDS = 1280, 25.0, 60.0
PNG_WIDTH = 1600
LAST_FRAME_SECONDS = 1.5
_ALARM, _PLATE = "#d9214e", "#101624"

_Drawn = tuple[Model, str | None, int, Array]
"""A model, the robot or body and the link that carry it, and its pose there."""


class Studio:
    """Draws a solution at any of its times."""

    def __init__(self, layout: Layout, solution: Solution, width: int) -> None:
        self.replay, self._solution = Replay(layout, solution), solution
        self.size = (width, round(width / ASPECT))
        self._figures, self._marked = figures_of(layout), offenders(layout, solution)
        self._spans, self._colors = self.replay.spans(), dict(zip(layout.robots, itertools.cycle(PALETTE)))
        self._font = _font(round(width / 48))
        camera = choose_camera(self.replay, self._figures, self._marked)
        pixel = float(np.linalg.norm(camera.eye - camera.target)) * np.radians(camera.fov) / self.size[1]
        detailed = {id(part.mesh): part.mesh for figure in self._figures for part in figure.parts}
        light = {key: mesh.coarsened(2 * pixel) if len(mesh.faces) > 2000 else mesh for key, mesh in detailed.items()}

        self._moving: list[_Drawn] = []
        still: list[_Drawn] = []
        for figure in self._figures:
            moves = figure.frame in layout.robots or figure.frame in layout.movable
            for part in figure.parts:
                mesh = light[id(part.mesh)]
                if figure.name in self._marked:
                    share = 0.2 if figure.kind in ("robot", "fixed") else 0.7
                    mesh = mesh._replace(colors=mesh.colors + share * ([1, 0.18, 0.37] - mesh.colors))
                (self._moving if moves else still).append((Model.of(mesh), figure.frame, part.link, part.pose))
        self._renderer = Renderer(camera, *self.size, _posed(still, self.replay.frames_at(np.zeros(1)), 0))

    def pictures(self, times: Array, speed: float = 1.0) -> Iterator[Image.Image]:
        frames = self.replay.frames_at(times)
        for index, time in enumerate(times):
            picture = Image.fromarray(self._renderer.render(_posed(self._moving, frames, index)))
            pen = ImageDraw.Draw(picture)
            for figure in self._figures:
                if figure.name in self._marked and figure.parts:
                    self._label(pen, figure, frames[figure.frame][index])
            self._caption(pen, time, speed)
            yield picture

    def _label(self, pen: ImageDraw.ImageDraw, figure: Figure, links: Array) -> None:
        points = np.concatenate([placed(links[link] @ pose, mesh.vertices) for mesh, pose, link in figure.parts])
        top = points[points[:, 2] > points[:, 2].max() - 0.005]
        x, y = self._renderer.pixel_of((top.min(axis=0) + top.max(axis=0)) / 2)
        pen.line((x, y, x, y - 1.5 * self._font.size), _ALARM, 3)
        self._plate(pen, x - self._font.getlength(figure.name) / 2, y - 2 * self._font.size, figure.name, _ALARM)

    def _caption(self, pen: ImageDraw.ImageDraw, time: float, speed: float) -> None:
        (width, height), em = self.size, self._font.size
        if self._solution.status == "solved":
            now = [span for span in self._spans if span.is_current(time)]
            lines = [(" ".join(span.words), self._colors[span.robots[0]]) for span in now]
        else:
            words = f"{self._solution.status.replace('_', ' ')}: {self._solution.explanation}"
            lines = [(line, _ALARM) for line in textwrap.wrap(words, 78, max_lines=3, placeholder=" ...")]
        for row, (line, color) in enumerate(reversed(lines)):
            y = height - em * (1.8 + 1.8 * row)
            self._plate(pen, 1.5 * em, y, line, _PLATE)
            pen.rectangle((0.8 * em, y - 0.8 * em, 1.05 * em, y + 0.8 * em), color)
        if self.replay.duration:
            pen.rectangle((0, height - em / 5, width * time / self.replay.duration, height), PALETTE[0])
        if speed != 1:
            self._plate(pen, width - 1.3 * em - self._font.getlength(f"{speed:g}×"), 1.5 * em, f"{speed:g}×", _PLATE)

    def _plate(self, pen: ImageDraw.ImageDraw, left: float, middle: float, text: str, fill: str) -> None:
        em = self._font.size
        box = (left - em / 2, middle - 0.8 * em, left + self._font.getlength(text) + em / 2, middle + 0.8 * em)
        pen.rounded_rectangle(box, em / 5, fill)
        pen.text((left, middle), text, "white", self._font, "lm")


def png_of(layout: Layout, solution: Solution) -> bytes:
    """The end of the motion, or the scene with what is to blame."""
    studio, stream = Studio(layout, solution, PNG_WIDTH), io.BytesIO()
    next(studio.pictures(np.array([studio.replay.duration]))).save(stream, "PNG")
    return stream.getvalue()


def gif_of(layout: Layout, solution: Solution, speed: float | None = None) -> bytes:
    studio, stream = Studio(layout, solution, GIF_WIDTH), io.BytesIO()
    pictures = list(studio.pictures(*_schedule(studio.replay.duration, GIF_RATE, GIF_SECONDS, speed)))
    # One palette and no dithering, so that unchanged pixels stay equal from frame to frame and are left out.
    palette = _palette(pictures[:: max(len(pictures) // 8, 1)])
    first, *rest = (picture.quantize(palette=palette, dither=Image.Dither.NONE) for picture in pictures)
    durations = [round(1000 / GIF_RATE)] * len(rest) + [round(1000 * LAST_FRAME_SECONDS)]
    first.save(stream, "GIF", save_all=True, append_images=rest, duration=durations if rest else 0, loop=0)
    return stream.getvalue()


def mp4_of(layout: Layout, solution: Solution, speed: float | None = None) -> bytes:
    import imageio_ffmpeg

    studio = Studio(layout, solution, MP4_WIDTH)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "motion.mp4")
        options = ["-crf", "20", "-preset", "veryfast", "-movflags", "+faststart"]
        encoder = imageio_ffmpeg.write_frames(path, studio.size, fps=MP4_RATE, quality=None, output_params=options)
        try:
            encoder.send(None)
            for picture in studio.pictures(*_schedule(studio.replay.duration, MP4_RATE, MP4_SECONDS, speed)):
                encoder.send(picture.tobytes())
            for _ in range(round(LAST_FRAME_SECONDS * MP4_RATE)):
                encoder.send(picture.tobytes())
        finally:
            encoder.close()
        return path.read_bytes()


def _schedule(duration: float, rate: float, longest: float, speed: float | None) -> tuple[Array, float]:
    """The frames' times, and `speed`: by default the whole or half number that fits the motion into `longest` s."""
    speed = speed or max(float(np.ceil(2 * duration / longest)) / 2, 1.0)
    if duration / speed > 10 * longest:
        raise InputError(f"at speed {speed:g} the animation would last longer than the limit of {10 * longest:g} s")
    return np.linspace(0, duration, int(np.ceil(duration / speed * rate)) + 1), speed


def _palette(pictures: list[Image.Image]) -> Image.Image:
    """Each distinct colour counts once, or the table and the backdrop would leave nothing for a small block."""
    pixels = np.concatenate([np.asarray(picture).reshape(-1, 3) for picture in pictures]).astype(np.int32)
    codes, counts = np.unique(pixels @ [1 << 16, 1 << 8, 1], return_counts=True)
    colors = np.repeat(codes, np.ceil(np.sqrt(counts)).astype(int))[None, :, None] >> [16, 8, 0] & 255
    return Image.fromarray(colors.astype(np.uint8)).quantize(255, Image.Quantize.MEDIANCUT, kmeans=2)


def _posed(drawn: list[_Drawn], frames: dict[str | None, Array], index: int) -> list[tuple[Model, Array]]:
    return [(model, frames[frame][index, link] @ pose) for model, frame, link, pose in drawn]


@functools.cache
def _font(size: int) -> ImageFont.FreeTypeFont:
    """Matplotlib's DejaVu Sans, which covers far more alphabets than Pillow's own font."""
    package = importlib.util.find_spec("matplotlib")
    assert package and package.origin
    return ImageFont.truetype(Path(package.origin).parent / "mpl-data/fonts/ttf/DejaVuSans.ttf", size)
