"""Whether a problem and a solution are valid, on the real geometry and to the tolerances of docs/formats.md.

The tests of the built-in relations share no residuals with the planner, so that a mistake in one shows up in the other.
"""
