"""Lengths and lists, as messages give them."""

from collections.abc import Iterable


def length(metres: float) -> str:
    return f"{metres:.2f} m" if metres >= 0.1 else f"{metres * 1000:.0f} mm" if metres >= 0.001 else "less than 1 mm"


def listed(names: Iterable[str]) -> str:
    *most, last = dict.fromkeys(names)
    return f"{', '.join(most)} and {last}" if most else last
