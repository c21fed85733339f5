"""Marks, names and captions on a picture."""

from __future__ import annotations

import functools
import importlib.util
import itertools
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from gnpp.base.arrays import Array
from gnpp.geometry.contact import outline
from gnpp.viewer.marks import WARNING

PLATE = "#101624"
_BEARINGS = np.radians([-90, -45, -135, 0, 180, 45, 135, 90])


class Overlay:
    """Positions are in pixels. A label keeps off the plates before it, and off what `keep_clear` was given."""

    def __init__(self, picture: Image.Image) -> None:
        self.pen, self._size = ImageDraw.Draw(picture, "RGBA"), np.array(picture.size)
        self.font = _font(round(picture.width / 48))
        self._small = _font(round(picture.width / 64))
        self._taken: list[Array] = []
        self._labels: list[tuple[Array, Array, str, str]] = []

    def keep_clear(self, pixels: Array) -> None:
        if (np.ptp(pixels, axis=0) < self._size / 4).all():
            self._taken.append(np.array([pixels.min(axis=0), pixels.max(axis=0)]))

    def stroke(self, pixels: Array, color: str) -> None:
        corners, width = [(x, y) for x, y in outline(pixels).tolist()], max(round(self.font.size / 9), 2)
        if len(corners) == 1:
            self.pen.circle(corners[0], 2 * width, color, PLATE)
        elif len(corners) == 2:
            self.pen.line(corners, color, width)
        else:
            self.pen.polygon(corners, color + "70", color, width - 1)

    def label(self, anchor: Array, text: str, fill: str) -> None:
        """Find the nearest free place for it, if there is one. `finish` draws it."""
        em, taken = self._small.size, np.reshape(self._taken, (-1, 2, 2))
        half = np.array([self._small.getlength(text) / 2 + 0.6 * em, 0.9 * em])
        for reach, bearing in itertools.product(em * np.array([0.8, 2, 3.5, 5.5, 8, 11]), _BEARINGS):
            direction = np.array([np.cos(bearing), np.sin(bearing)])
            centre = np.clip(anchor + reach * direction + half * direction.round(), half, self._size - half)
            if not ((centre - half < taken[:, 1]) & (centre + half > taken[:, 0])).all(axis=1).any():
                self._taken.append(np.array([centre - half, centre + half]))
                self._labels.append((anchor, centre, text, fill))
                return

    def finish(self) -> None:
        for anchor, centre, _, fill in self._labels:
            self.pen.line((*anchor, *centre), fill, 2)
        for _, (x, y), text, fill in self._labels:
            self.plate(x - self._small.getlength(text) / 2, y, text, fill, self._small)

    def plate(
        self, left: float, middle: float, text: str, fill: str = PLATE, font: ImageFont.FreeTypeFont | None = None
    ) -> None:
        font = font or self.font
        em = font.size
        box = (left - em / 2, middle - 0.8 * em, left + font.getlength(text) + em / 2, middle + 0.8 * em)
        self.pen.rounded_rectangle(box, em / 5, fill)
        self.pen.text((left, middle), text, PLATE if fill == WARNING else "white", font, "lm")
        self._taken.append(np.reshape(box, (2, 2)))


@functools.cache
def _font(size: int) -> ImageFont.FreeTypeFont:
    """Matplotlib's DejaVu Sans, which covers far more alphabets than Pillow's own font."""
    package = importlib.util.find_spec("matplotlib")
    assert package and package.origin
    return ImageFont.truetype(Path(package.origin).parent / "mpl-data/fonts/ttf/DejaVuSans.ttf", size)
