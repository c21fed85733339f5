"""The two baselines of the paper, which try plan after plan and learn no conflicts."""
