"""The graph-NLP of a plan for robots: one slice per keyframe, its residuals, and good starts for it."""
