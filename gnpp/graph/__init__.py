"""Variables, factors and the graph-NLP of a state sequence."""
