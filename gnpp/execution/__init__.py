"""What happens with a solution: simulation under physics, export to controllers, and sensing the state that results."""
