"""Collision-free paths for one robot: approaches, trajectory optimisation and RRT-Connect. There is no time here."""
