"""The kinds of value that several parts of a scene share."""

from pathlib import Path

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.errors import unknown
from gnpp.geometry.poses import pose_at
from gnpp.scene.reading.document import Entry
from gnpp.scene.reading.locating import locate

MAX_LENGTH = 200.0
MIN_SIZE = 1e-5
IN_METRES = "lengths are in metres, and this looks like millimetres"

Color = tuple[float, float, float, float]
# Softer than the CSS colours of the same names.
PALETTE = {
    "red": "#d9463e",
    "green": "#43a35a",
    "blue": "#3b75d1",
    "yellow": "#ecc93b",
    "orange": "#ee8b2f",
    "purple": "#8e5bc2",
    "cyan": "#3fbfcf",
    "pink": "#ea8fb6",
    "brown": "#94653f",
    "gray": "#8f9399",
    "grey": "#8f9399",
}


def lengths(entry: Entry, count: int) -> Array:
    return _in_metres(entry, entry.numbers(count))


def sizes(entry: Entry, count: int) -> Array:
    return _in_metres(entry, entry.numbers(count, above=0, least=MIN_SIZE))


def size(entry: Entry) -> float:
    return float(_in_metres(entry, np.array(entry.number(above=0, least=MIN_SIZE))))


def direction(entry: Entry) -> Array:
    vector = lengths(entry, 3)
    if np.linalg.norm(vector) < 1e-9:
        raise entry.error("a direction cannot be zero")
    return vector / np.linalg.norm(vector)


def one_or_each(entry: Entry, count: int, **bounds: float) -> Array:
    """`count` positive numbers, given as a list or as one for all."""
    bounds["above"] = 0
    return entry.numbers(count, **bounds) if isinstance(entry.value, list) else np.full(count, entry.number(**bounds))


def interval(entry: Entry) -> Array:
    bounds = lengths(entry, 2)
    if bounds[0] > bounds[1]:
        raise entry.error(f"the lower bound {bounds[0]:g} must come first")
    return bounds


def angles(fields: dict[str, Entry]) -> Array:
    if "rpy" not in fields:
        return np.zeros(3)
    rpy = fields["rpy"].numbers(3)
    if np.abs(rpy).max() > 4 * np.pi:
        raise fields["rpy"].error(f"angles are in radians, and {np.abs(rpy).max():g} looks like degrees")
    return rpy


def pose(fields: dict[str, Entry]) -> Array:
    return pose_at(lengths(fields["position"], 3) if "position" in fields else (0, 0, 0), angles(fields))


def file(entry: Entry, folder: Path) -> Path:
    try:
        return locate(entry.text(), folder)
    except FileNotFoundError as fault:
        raise entry.error(str(fault)) from None


def turn_to_z_up(fields: dict[str, Entry]) -> Array:
    """The rotation for a mesh whose key `up` says which of its axes points up."""
    is_y_up = "up" in fields and fields["up"].choice("axis", ("y", "z")) == "y"
    return np.array([[1.0, 0, 0], [0, 0, -1], [0, 1, 0]]) if is_y_up else np.eye(3)


def color(entry: Entry) -> Color:
    if isinstance(entry.value, list):
        channels = entry.numbers(4 if len(entry.value) == 4 else 3, least=0, most=1).tolist()
    else:
        if entry.value == "":
            raise entry.error('expected a colour; one that begins with # needs quotes, as in "#d9463e"')
        name = entry.text().lower()
        if name in PALETTE:
            channels = [byte / 255 for byte in bytes.fromhex(PALETTE[name][1:])]
        else:
            from PIL import ImageColor

            try:
                channels = [min(byte / 255, 1.0) for byte in ImageColor.getrgb(name)]
            except ValueError:
                raise entry.error(unknown("colour", name, ImageColor.colormap)) from None
    red, green, blue, alpha = [*channels, 1.0][:4]
    return red, green, blue, alpha


def _in_metres(entry: Entry, values: Array) -> Array:
    if np.abs(values).max() > MAX_LENGTH:
        raise entry.error(f"{np.abs(values).max():g} is past the limit of {MAX_LENGTH:g} m; {IN_METRES}")
    return values
