"""Paths, timing, the exact check, simulation and export."""
