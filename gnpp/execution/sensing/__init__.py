"""From observed poses and joint values to the problem that is left."""

from gnpp.execution.sensing.observation import observe

__all__ = ["observe"]
