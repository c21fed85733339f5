"""A scene or a solution as a GIF, an MP4 or a PNG, with the current actions as a caption."""

from __future__ import annotations

import io
import itertools
import tempfile
import textwrap
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from PIL import Image

from gnpp.base.arrays import Array
from gnpp.base.errors import InputError
from gnpp.base.solution import Solution
from gnpp.scene.layout import Layout
from gnpp.viewer.camera import ASPECT, choose_camera
from gnpp.viewer.figures import PALETTE, figures_of, painted
from gnpp.viewer.marks import ALARM, WARNING, Highlight, Mark
from gnpp.viewer.overlay import PLATE, Overlay
from gnpp.viewer.raster import Model, Renderer
from gnpp.viewer.replay import Replay

GIF_WIDTH, GIF_RATE, GIF_SECONDS = 800, 12.5, 12.0
MP4_WIDTH, MP4_RATE, MP4_SECONDS = 1280, 25.0, 60.0
PNG_WIDTH = 1600
LAST_FRAME_SECONDS = 1.5

_Drawn = tuple[Model, str | None, int, Array]
"""A model, the robot or body and the link that carry it, and its pose there."""


class Studio:
    """Draws a solution at any of its times."""

    def __init__(self, layout: Layout, solution: Solution | None, highlight: Highlight, width: int) -> None:
        self.replay, self._highlight = Replay(layout, solution), highlight
        self.size = (width, round(width / ASPECT))
        self._figures = painted(figures_of(layout), highlight.culprits)
        self._spans, self._colors = self.replay.spans(), dict(zip(layout.robots, itertools.cycle(PALETTE)))
        camera = choose_camera(self.replay, self._figures, highlight.culprits)
        pixel = float(np.linalg.norm(camera.eye - camera.target)) * np.radians(camera.fov) / self.size[1]
        detailed = {id(part.mesh): part.mesh for figure in self._figures for part in figure.parts}
        light = {key: mesh.coarsened(2 * pixel) if len(mesh.faces) > 2000 else mesh for key, mesh in detailed.items()}

        self._moving: list[_Drawn] = []
        still: list[_Drawn] = []
        for figure in self._figures:
            moves = self.replay.moves(figure.frame)
            for part in figure.parts:
                mesh = light[id(part.mesh)]
                (self._moving if moves else still).append((Model.of(mesh), figure.frame, part.link, part.pose))
        self._renderer = Renderer(camera, *self.size, _posed(still, self.replay.frames_at(np.zeros(1)), 0))

    def pictures(self, times: Array, speed: float = 1.0) -> Iterator[Image.Image]:
        frames = self.replay.frames_at(times)
        for index, time in enumerate(times):
            picture = Image.fromarray(self._renderer.render(_posed(self._moving, frames, index)))
            overlay = Overlay(picture)
            self._caption(overlay, time, speed)
            self._mark(overlay, frames, index)
            yield picture

    def _mark(self, overlay: Overlay, frames: dict[str | None, Array], index: int) -> None:
        def pixels(points: Array) -> Array:
            return np.array([self._renderer.pixel_of(point) for point in points.reshape(-1, 3)])

        _, culprits, involved, marks = self._highlight
        figures = {figure.name: figure for figure in self._figures if figure.parts}
        # The middle of a table is as a rule under something else, which its name would seem to mean.
        involved = tuple(name for name in involved if name in figures and not figures[name].is_backdrop)
        named = [(figures[name], frames[figures[name].frame][index]) for name in culprits + involved if name in figures]
        for figure, links in named:
            overlay.keep_clear(pixels(figure.corners(links)))
        for points, color in (stroke for mark in marks for stroke in mark.strokes):
            overlay.stroke(pixels(points), color)
            overlay.keep_clear(pixels(points))
        for mark in (mark for mark in marks if mark.label):
            overlay.label(pixels(mark.at)[0], mark.label, WARNING)
        for figure, links in named:
            overlay.label(pixels(figure.top(links))[0], figure.name, ALARM if figure.name in culprits else PLATE)
        overlay.finish()

    def _caption(self, overlay: Overlay, time: float, speed: float) -> None:
        (width, height), em, pen = self.size, overlay.font.size, overlay.pen
        lines = [(" ".join(span.words), self._colors[span.robots[0]]) for span in self._spans if span.is_current(time)]
        lines += [(line, ALARM) for line in textwrap.wrap(self._highlight.caption, 78, max_lines=3, placeholder=" ...")]
        for row, (line, color) in enumerate(reversed(lines)):
            y = height - em * (1.8 + 1.8 * row)
            overlay.plate(1.5 * em, y, line)
            pen.rectangle((0.8 * em, y - 0.8 * em, 1.05 * em, y + 0.8 * em), color)
        if self.replay.duration:
            pen.rectangle((0, height - em / 5, width * time / self.replay.duration, height), PALETTE[0])
        if speed != 1:
            overlay.plate(width - 1.3 * em - overlay.font.getlength(f"{speed:g}×"), 1.5 * em, f"{speed:g}×")


def picture_of(layout: Layout, marks: Iterable[Mark] = ()) -> bytes:
    """A PNG of the scene at its start, with these marks over it."""
    return png_of(layout, None, Highlight(marks=tuple(marks)))


def png_of(layout: Layout, solution: Solution | None, highlight: Highlight) -> bytes:
    """The end of the motion, or the scene with what is to blame."""
    studio, stream = Studio(layout, solution, highlight, PNG_WIDTH), io.BytesIO()
    next(studio.pictures(np.array([studio.replay.duration]))).save(stream, "PNG")
    return stream.getvalue()


def gif_of(layout: Layout, solution: Solution | None, highlight: Highlight, speed: float | None = None) -> bytes:
    studio, stream = Studio(layout, solution, highlight, GIF_WIDTH), io.BytesIO()
    pictures = list(studio.pictures(*_schedule(studio.replay.duration, GIF_RATE, GIF_SECONDS, speed)))
    # One palette and no dithering, so that unchanged pixels stay equal from frame to frame and are left out.
    palette = _palette(pictures[:: max(len(pictures) // 8, 1)])
    first, *rest = (picture.quantize(palette=palette, dither=Image.Dither.NONE) for picture in pictures)
    durations = [round(1000 / GIF_RATE)] * len(rest) + [round(1000 * LAST_FRAME_SECONDS)]
    first.save(stream, "GIF", save_all=True, append_images=rest, duration=durations if rest else 0, loop=0)
    return stream.getvalue()


def mp4_of(layout: Layout, solution: Solution | None, highlight: Highlight, speed: float | None = None) -> bytes:
    import imageio_ffmpeg

    studio = Studio(layout, solution, highlight, MP4_WIDTH)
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
