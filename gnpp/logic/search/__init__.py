"""Plans for a ground task under forbidden patterns: compilation, the two search back ends, and unsolvability proofs."""
