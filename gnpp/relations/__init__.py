"""What PDDL atoms can mean in a scene. Start at `base.py`: each relation is one class with that interface.

Importing this package loads neither JAX nor Numba, so that a mistake in the input is reported without waiting for them.
"""
