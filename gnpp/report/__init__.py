"""Explanations, the viewer and plots."""
