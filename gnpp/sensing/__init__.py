"""From observed poses and joint values to the problem that is left."""

from gnpp.sensing.observation import observe

__all__ = ["observe"]
