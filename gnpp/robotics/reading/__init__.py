"""From a scene file, with the URDFs and meshes that it names, to a `Layout`."""

from gnpp.robotics.reading.scene_file import read_layout

__all__ = ["read_layout"]
