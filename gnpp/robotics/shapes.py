"""Collision shapes. Every one is a union of convex pieces, so one distance routine serves them all."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np

from gnpp.arrays import Array

CORNER_SIGNS = np.array(list(itertools.product([-1.0, 1.0], repeat=3)))


@dataclass(frozen=True, eq=False)
class Convex:
    """The convex hull of `vertices` (k, 3), grown by `radius`."""

    vertices: Array
    radius: float = 0.0


@dataclass(frozen=True, eq=False)
class Shape:
    """A solid in its own frame. `size` and `center` give its bounding box; a cylinder's axis is z."""

    kind: Literal["box", "cylinder", "sphere", "mesh"]
    size: Array
    pieces: tuple[Convex, ...]
    volume: float
    center: Array = field(default_factory=lambda: np.zeros(3))
    mesh: Path | None = None
    scale: Array = field(default_factory=lambda: np.ones(3))


def box(size: Array) -> Shape:
    return Shape("box", size, (Convex(CORNER_SIGNS * size / 2),), float(size.prod()))
