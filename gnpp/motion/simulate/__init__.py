"""Running a solution in PyBullet with gravity, motors and friction."""

from gnpp.motion.simulate.simulation import Simulation, SimulationResult, simulate

__all__ = ["Simulation", "SimulationResult", "simulate"]
