"""Running a solution in PyBullet with gravity, motors and friction."""

from gnpp.execution.simulation.simulation import Simulation, SimulationResult, simulate

__all__ = ["Simulation", "SimulationResult", "simulate"]
