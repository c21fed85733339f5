"""Scenes, robot models, collision geometry and the relations between bodies."""
