"""Choosing where to look from: close to the action, and with nothing in front of it."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from gnpp.base.arrays import Array
from gnpp.geometry.poses import placed
from gnpp.geometry.shapes import CORNER_SIGNS
from gnpp.viewer.figures import Figure
from gnpp.viewer.replay import Replay

FOV = 26.0
ASPECT = 16 / 9
ELEVATION = np.radians(29)
_FILL = 0.92
_PADDING = 0.04
_CAPTION = 0.07
_MOST_WATCHED = 40
_SURROUNDINGS = 0.07


class Camera(NamedTuple):
    """`fov` is vertical, in degrees, and a picture at least `aspect` times as wide as high shows all the action.

    That lies within `radius` of `target`. `sun` points towards the light.
    """

    eye: Array
    target: Array
    sun: Array
    radius: float
    fov: float = FOV
    aspect: float = ASPECT


def axes_towards(direction: Array) -> Array:
    """The rows are right, up and backwards for one who looks from `direction` with z up."""
    back = direction / np.linalg.norm(direction)
    right = np.cross([0.0, 0.0, 1.0], back)
    right /= np.linalg.norm(right)
    return np.array([right, np.cross(back, right), back])


def choose_camera(replay: Replay, figures: list[Figure], marked: Collection[str]) -> Camera:
    """Frame all that moves, and keep in sight what is `marked`, or else the regions and the bodies that are moved.

    Other bodies count too, but for less.
    """
    frames = replay.frames_at(np.linspace(0, replay.duration, 30 if replay.duration else 1))
    framed, subjects, bystanders = list[Array](), list[Array](), list[Array]()
    for figure in figures:
        for index, (link, box) in enumerate(figure.boxes):
            boxes = frames[figure.frame][:, link] @ box
            moves = np.ptp(boxes, axis=0).any()
            if not figure.is_backdrop:
                corners = CORNER_SIGNS * (0.6 if figure.kind == "robot" else 1)
                framed.append(placed(boxes if moves else boxes[:1], corners).reshape(-1, 3))
            matters = figure.name in marked if marked else figure.kind != "movable" or moves
            if figure.kind == "robot":  # No arm should stand behind another.
                matters = index == 0
            if matters and figure.kind != "fixed":
                subjects.append(boxes[:, :3, 3] + [0, 0, 0.002])
            elif figure.kind == "movable":
                bystanders.append(boxes[:, :3, 3])
    screens = _screens([figure for figure in figures if figure.kind in ("robot", "fixed")], frames)
    return _best(np.concatenate(framed or [CORNER_SIGNS]), screens, subjects, bystanders)


def close_up(frames: dict[str | None, Array], opaque: list[Figure], framed: Array, subjects: Array) -> Camera:
    """For one instant: frame these points with their surroundings, and keep the `subjects` in sight."""
    around = (framed[:, None] + _SURROUNDINGS * CORNER_SIGNS).reshape(-1, 3)
    return _best(around, _screens(opaque, frames), list(subjects[:, None]), [])


def _screens(figures: list[Figure], frames: dict[str | None, Array]) -> Array:
    boxes = [frames[figure.frame][:, link] @ box for figure in figures for link, box in figure.screens]
    largest = sorted(boxes, key=lambda box: -abs(np.linalg.det(box[0])))[: 4 * _MOST_WATCHED]
    return np.linalg.inv(largest) if largest else np.zeros(0)


def _best(points: Array, screens: Array, subjects: list[Array], bystanders: list[Array]) -> Camera:
    def merit(camera: Camera) -> float:
        away = camera.eye - camera.target
        oblique = min(abs(np.sin(2 * np.arctan2(away[1], away[0]))), 0.7)  # Seen square on, boxes look flat.
        hidden = sum(
            weight * _hidden_share(screens, camera.eye, np.stack(centres[:: 1 + len(centres) // _MOST_WATCHED], 1))
            for weight, centres in ((1.5, subjects), (0.5, bystanders))
            if len(screens) and centres
        )
        return float(0.2 * oblique - hidden - np.log(np.linalg.norm(away)))

    return max((_fitted(points, azimuth) for azimuth in np.radians(np.arange(-67.5, 292, 15))), key=merit)


def _fitted(points: Array, azimuth: float) -> Camera:
    """The nearest camera on this bearing that shows every point: its four side planes each touch one."""
    axes = axes_towards(_direction(azimuth, ELEVATION))
    local = points @ axes.T
    slopes = _FILL * np.tan(np.radians(FOV) / 2) * np.array([ASPECT, 1])
    high = (local[:, :2] + slopes * local[:, 2:]).max(axis=0) + _PADDING
    low = (local[:, :2] - slopes * local[:, 2:]).min(axis=0) - _PADDING
    low[1] -= _CAPTION * (high[1] - low[1])
    eye = np.array([*(high + low) / 2, ((high - low) / (2 * slopes)).max()])
    target = np.array([*eye[:2], (local[:, 2].min() + local[:, 2].max()) / 2])
    radius = float(np.linalg.norm(local - target, axis=1).max()) + 4 * _PADDING
    aspect = float(((np.abs(local[:, 0] - eye[0]) + _PADDING) / (eye[2] - local[:, 2])).max() / slopes[1])
    return Camera(eye @ axes, target @ axes, _direction(azimuth - 0.9, np.radians(58)), radius, FOV, aspect)


def _direction(azimuth: float, elevation: float) -> Array:
    return np.array([np.cos(azimuth) * np.cos(elevation), np.sin(azimuth) * np.cos(elevation), np.sin(elevation)])


def _hidden_share(screens: Array, eye: Array, points: Array) -> float:
    """The share of `points` (time, k, 3) behind a box. `screens` (boxes, time, 4, 4) take each to the cube ±1."""
    start = placed(screens, eye[None])
    with np.errstate(divide="ignore", invalid="ignore"):
        crossings = np.array([-1 - start, 1 - start]) / (placed(screens, points) - start)
    enters, leaves = crossings.min(axis=0).max(axis=-1), crossings.max(axis=0).min(axis=-1)
    return float(((enters < leaves) & (leaves > 0) & (leaves < 1)).any(axis=0).mean())
