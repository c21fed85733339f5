"""Finding small infeasible subgraphs, and remembering what was solved."""
