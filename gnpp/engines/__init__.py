"""The planning methods, each a module or package with a frozen dataclass `Options` and a function `solutions`.

`solutions(problem, run, options)` yields checked solutions, or the answer that there is none.

Beside the engines lie the two `Model`s that the conflict loop and its baselines work on, and `transfers`, which
the other engines use to find the user's actions for their motions.
"""

ENGINES = {
    "gnpp": "default",
    "one-way": "baselines.one_way",
    "mbts": "baselines.mbts",
    "mr-gtamp": "mr_gtamp",
    "milp": "milp",
    "differentiable": "differentiable",
}
