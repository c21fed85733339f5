"""Poses, shapes, meshes, convex decomposition and signed distances. Nothing here has a name or a joint."""
