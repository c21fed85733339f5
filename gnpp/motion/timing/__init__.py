"""Time parameterisation of geometric paths under the robots' limits."""
