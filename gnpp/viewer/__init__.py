"""Showing a solution: the HTML page, pictures, films and PyBullet's window."""

from gnpp.viewer.showing import has_display, view

__all__ = ["has_display", "view"]
