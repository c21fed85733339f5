"""A graph as a sparse problem, least-squares screening and IPOPT."""
