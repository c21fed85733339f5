"""Running engines: the one way into them, the warm-up, worker processes and batches."""
