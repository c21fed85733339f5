"""The graph-NLP of a plan with robots: its factors, their residuals, starts for the solver, proofs and explanations."""
