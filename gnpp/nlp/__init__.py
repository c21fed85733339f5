"""The numerical solvers: presolve, least squares, IPOPT and HiGHS. A `Family` tells them what a factor means."""
