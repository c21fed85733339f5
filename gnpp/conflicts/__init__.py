"""The conflict-driven loop: extracting infeasible subgraphs, storing them, and feeding them back to the search.

It sees the continuous side through a `Model`, and knows nothing of robots.
"""
