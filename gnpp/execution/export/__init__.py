"""A solution as files for controllers: trajectories, events, and which motion must wait for which."""
