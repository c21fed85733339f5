"""Carrying an insertion out in PyBullet: a path for the held book, an admittance controller and a simulated cell.

The axes are the shelf's, with y pointing into it from its open front at y = 0.
"""
