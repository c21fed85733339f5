"""A small software renderer with soft shadows and smooth edges, for machines without a display or a GPU.

PyBullet's own draws every triangle of every frame again and has no anti-aliasing. Here what stands still is drawn
once, and a frame shades only the pixels that something moving covers or may shadow.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gnpp.base.arrays import Array, Indices, Mask
from gnpp.base.numba_cache import kernel
from gnpp.viewer.camera import Camera, axes_towards
from gnpp.viewer.meshes import Mesh

Pixels = NDArray[np.uint8]

SAMPLES = 2
"""Along each side of a pixel."""

_TILE = 8
_BACKDROP = np.array([41, 51, 72]) / 255
# What is known of the surface at a sample: its colour, its brightness in shade, what the sun adds to that, and where
# the sun sees it.
_RED, _SHADE, _SUNLIT, _U, _V, _HEIGHT, _CHANNELS = 0, 3, 4, 5, 6, 7, 8
_NEAR = 1e-6


class Model(NamedTuple):
    """A mesh laid out for drawing: one column per vertex, of its position, 1, its normal and its colour."""

    columns: Array
    faces: Indices

    @classmethod
    def of(cls, mesh: Mesh) -> Model:
        columns = np.vstack([mesh.vertices.T, np.ones(len(mesh.vertices)), mesh.normals.T, mesh.colors.T])
        return cls(np.ascontiguousarray(columns, np.float32), np.ascontiguousarray(mesh.faces, np.int32))


class Renderer:
    """Models come with their poses."""

    def __init__(self, camera: Camera, width: int, height: int, still: list[tuple[Model, Array]]) -> None:
        texels, columns, rows = width // _TILE * _TILE, width * SAMPLES, height * SAMPLES
        axes, texel = axes_towards(camera.eye - camera.target), 2.8 * camera.radius / texels
        focal = rows / 2 / np.tan(np.radians(camera.fov) / 2)
        lens = np.array([[focal, 0, -columns / 2], [0, -focal, -rows / 2], [0, 0, -1]]) @ axes
        sun = np.diag([1 / texel, -1 / texel, 1]) @ axes_towards(camera.sun)
        self._lens = np.c_[lens, -lens @ camera.eye]
        self._sun = np.c_[sun, [texels / 2, texels / 2, 0] - sun @ camera.target]
        self._lights = np.array([0.15 * np.eye(3)[2] + 0.13 * axes[2], 0.36 * camera.sun])
        self._lift = 2.5 * texel  # Along the normal, so that no surface shadows itself.

        self._surface = np.zeros((rows, columns, _CHANNELS), np.float32)
        self._surface[..., : _SHADE + 1] = [*_BACKDROP, 1]
        self._nearness = np.zeros((rows, columns), np.float32)
        self._shadow = np.full((texels, texels), -np.inf, np.float32)
        self._draw(still, self._nearness, self._surface, self._shadow)
        self._moving_surface = np.empty_like(self._surface)
        self._image = np.empty((height, width, 3), np.uint8)
        everywhere, nowhere = np.ones((height, width), bool), np.zeros((rows, columns), bool)
        _shade(self._image, everywhere, nowhere, self._surface, self._surface, self._shadow)
        tiles = np.clip(self._surface[::SAMPLES, ::SAMPLES, _U : _V + 1], 0, texels - 1).astype(int) // _TILE
        self._tile_of_pixel = tiles[..., 1] * (texels // _TILE) + tiles[..., 0]

    def render(self, moving: list[tuple[Model, Array]]) -> Pixels:
        nearness, shadow, image = self._nearness.copy(), self._shadow.copy(), self._image.copy()
        self._draw(moving, nearness, self._moving_surface, shadow)
        covered = nearness > self._nearness
        tiles = _any_in_blocks(shadow > self._shadow, _TILE)
        for axis in (0, 1):  # A shadow's soft edge reaches into the next tile.
            tiles = tiles | np.roll(tiles, 1, axis) | np.roll(tiles, -1, axis)
        changed = tiles.take(self._tile_of_pixel) | _any_in_blocks(covered, SAMPLES)
        _shade(image, changed, covered, self._moving_surface, self._surface, shadow)
        return image

    def pixel_of(self, point: Array) -> Array:
        x, y, depth = self._lens @ [*point, 1]
        return np.array([x, y]) / depth / SAMPLES

    def _draw(self, models: list[tuple[Model, Array]], nearness: Array, surface: Array, shadow: Array) -> None:
        for (columns, faces), pose in models:
            # All that is needed of a vertex is linear in its column: the channels, then where the eye and sun see it.
            sun, maps = self._sun @ pose, np.zeros((_CHANNELS + 7, 10), np.float32)
            maps[:_SHADE, 7:] = np.eye(3)
            maps[_SHADE, 3], maps[_SHADE:_U, 4:7] = 0.44, self._lights @ pose[:3, :3]
            maps[_U:_CHANNELS, :7] = np.c_[sun, self._lift * sun[:, :3]]
            maps[_CHANNELS:, :4] = np.vstack([self._lens @ pose, sun[:2], pose[3], sun[2]])
            values = maps @ columns
            _fill(values[_CHANNELS : _CHANNELS + 3], faces, values, nearness, surface)
            _fill(values[_CHANNELS + 3 : -1], faces, values[-1:], shadow, surface[:0])


def _any_in_blocks(mask: Mask, side: int) -> Mask:
    rows = mask.reshape(-1, side, mask.shape[1]).any(axis=1)
    return rows.view(f"u{side}") != 0


@kernel
def _fill(points: Array, faces: Indices, values: Array, front: Array, surface: Array) -> None:
    """Draw the triangles that face us, keeping at each sample the one for which `front` is greatest.

    That is the inverse depth, and `values` are interpolated into `surface`; with an empty `surface` it is the first of
    `values`. Edge functions are taken on homogeneous `points`, so triangles that reach behind the eye need no clipping.
    """
    for face in range(len(faces)):
        a, b, c = np.uint32(faces[face, 0]), np.uint32(faces[face, 1]), np.uint32(faces[face, 2])
        ax, ay, aw = np.float64(points[0, a]), np.float64(points[1, a]), np.float64(points[2, a])
        bx, by, bw = np.float64(points[0, b]), np.float64(points[1, b]), np.float64(points[2, b])
        cx, cy, cw = np.float64(points[0, c]), np.float64(points[1, c]), np.float64(points[2, c])
        a0, a1, a2 = by * cw - bw * cy, bw * cx - bx * cw, bx * cy - by * cx
        volume = ax * a0 + ay * a1 + aw * a2
        if not volume < 0:
            continue
        left, right, top, bottom = 0.0, front.shape[1] - 1.0, 0.0, front.shape[0] - 1.0
        if aw > _NEAR and bw > _NEAR and cw > _NEAR:
            xs, ys = (ax / aw, bx / bw, cx / cw), (ay / aw, by / bw, cy / cw)
            left, right, top, bottom = max(left, min(xs)), min(right, max(xs)), max(top, min(ys)), min(bottom, max(ys))
        elif aw < _NEAR and bw < _NEAR and cw < _NEAR:
            continue
        b0, b1, b2 = cy * aw - cw * ay, cw * ax - cx * aw, cx * ay - cy * ax
        c0, c1, c2 = ay * bw - aw * by, aw * bx - ax * bw, ax * by - ay * bx
        for y in range(int(np.ceil(top)), int(np.floor(bottom)) + 1):
            for x in range(int(np.ceil(left)), int(np.floor(right)) + 1):
                u, v, w = a0 * x + a1 * y + a2, b0 * x + b1 * y + b2, c0 * x + c1 * y + c2
                if (u > 0) | (v > 0) | (w > 0):
                    continue
                key = u + v + w if len(surface) else u * values[0, a] + v * values[0, b] + w * values[0, c]
                if key < front[y, x] * volume:
                    front[y, x] = key / volume
                    if len(surface):
                        u, v, w = u / key, v / key, w / key
                        for k in range(_CHANNELS):
                            surface[y, x, k] = u * values[k, a] + v * values[k, b] + w * values[k, c]


@kernel
def _shade(image: Pixels, wanted: Mask, covered: Mask, moving: Array, still: Array, shadow: Array) -> None:
    """Colour the `wanted` pixels, from `moving` where a sample is `covered` and from `still` elsewhere."""
    for row in range(image.shape[0]):
        for column in range(image.shape[1]):
            if not wanted[row, column]:
                continue
            red = green = blue = light = 0.0
            lit_for = -1
            for y in range(SAMPLES * row, SAMPLES * (row + 1)):
                for x in range(SAMPLES * column, SAMPLES * (column + 1)):
                    seen = moving if covered[y, x] else still
                    if lit_for != covered[y, x]:  # Shadows are soft, so one look serves a pixel's samples.
                        u, v, light, lit_for = seen[y, x, _U], seen[y, x, _V], 1.0, int(covered[y, x])
                        if 2 <= u < len(shadow) - 2 and 2 <= v < len(shadow) - 2:
                            for j in range(int(v) - 1, int(v) + 3):  # A tent filter, four texels wide.
                                for i in range(int(u) - 1, int(u) + 3):
                                    if shadow[j, i] > seen[y, x, _HEIGHT]:
                                        light -= (2 - abs(i - u)) * (2 - abs(j - v)) / 16
                    brightness = (seen[y, x, _SHADE] + light * max(seen[y, x, _SUNLIT], 0)) * (255 / SAMPLES**2)
                    red += brightness * seen[y, x, _RED]
                    green += brightness * seen[y, x, _RED + 1]
                    blue += brightness * seen[y, x, _RED + 2]
            image[row, column, 0], image[row, column, 1] = min(red, 255), min(green, 255)
            image[row, column, 2] = min(blue, 255)
