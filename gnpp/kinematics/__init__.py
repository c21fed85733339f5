"""Kinematic trees with their Jacobians, inverse kinematics, and what follows from links: reach and grippers."""
