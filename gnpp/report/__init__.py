"""Explanations, the viewer and plots."""

from gnpp.report.showing import has_display, view

__all__ = ["has_display", "view"]
