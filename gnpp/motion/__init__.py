"""From keyframes to a checked trajectory: geometric `paths`, their `coordination` among robots, and their `timing`."""
