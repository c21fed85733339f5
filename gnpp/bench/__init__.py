"""Benchmarks: which runs to make, their saved rows, and the tables and plots drawn from those."""
