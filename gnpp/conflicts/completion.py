"""From feasible keyframes to a solution, trying other keyframes where the first cannot be connected."""

from __future__ import annotations

import numpy as np

from gnpp.base.run import Run
from gnpp.base.solution import Solution
from gnpp.conflicts.model import Model, MotionFailure
from gnpp.graph.factors import Graph, Values, variables_of
from gnpp.logic.facts import Plan
from gnpp.nlp.presolve import Presolved
from gnpp.nlp.solver import CAREFUL, Solver

_TRIES_PER_KEYFRAME = 4


def complete(
    model: Model, solver: Solver, plan: Plan, graph: Graph, values: Values, run: Run, engine: str, effort: int = 1
) -> Solution:
    """`values` are for all variables of `graph`. Raises `MotionFailure`."""
    presolved = Presolved(graph)
    rng = np.random.default_rng([run.seed, 2, run.counts["nlps"]])
    merged, failures = {variable: values[variable] for variable in presolved.readers}, list[int]()
    while True:
        with run.stage("keyframe polish"):
            merged = solver.polish(presolved, merged)
        try:
            return model.complete(plan, presolved.spread(merged), engine, rng, effort)
        except MotionFailure as stuck:
            run.counts["path_failures"] += 1
            failures.append(stuck.keyframe)
            if failures.count(stuck.keyframe) >= _TRIES_PER_KEYFRAME:
                raise
            run.tell("note", f"{stuck}; trying other keyframes")
            around = [factor for factor in graph if 0 <= stuck.keyframe - factor.time <= 1 and factor.binds]
            anew = {presolved.classes[v] for v in variables_of(factor for factor in around if not factor.tags)}
            with run.stage("feasibility"):
                verdict = solver.solve(presolved, CAREFUL, {v: x for v, x in merged.items() if v not in anew})
            merged = verdict.values if verdict.feasible else merged
