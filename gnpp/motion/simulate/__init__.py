"""Running a solution in PyBullet with gravity, motors and friction."""

from gnpp.motion.simulate.simulation import Outcome, Simulation, simulate

__all__ = ["Outcome", "Simulation", "simulate"]
