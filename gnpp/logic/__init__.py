"""The symbolic side: atoms, patterns and ground tasks here, reading in `pddl`, and planning in `search`.

Nothing here knows of geometry.
"""
