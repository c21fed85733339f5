"""The conflict-driven loop, and beside it each other planning method."""
