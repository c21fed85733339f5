"""The engine `mbts`: multi-bound tree search (Toussaint and Lopes, 2017), breadth first.

Bounds are computed on the way to a node that achieves the goal, the cheaper first. The pose bound solves a node's own
keyframe alone; the sequence bound solves all keyframes up to it together. A node that fails goes with all below it.
"""

from __future__ import annotations

import bisect
from collections.abc import Iterator

from gnpp.base.run import Run
from gnpp.base.solution import Solution
from gnpp.conflicts.database import Signed
from gnpp.conflicts.model import Model
from gnpp.engines.baselines.baseline import Baseline, Options, Rejection
from gnpp.engines.models import model_of
from gnpp.graph.factors import Graph, Values
from gnpp.graph.subgraphs import window
from gnpp.logic.facts import Plan
from gnpp.logic.search.tree import Node, Tree
from gnpp.nlp.presolve import Presolved
from gnpp.nlp.solver import CAREFUL, QUICK, Verdict
from gnpp.scene.problem import Problem


class MultiBoundTreeSearch(Baseline):
    name = "mbts"

    def __init__(self, model: Model, run: Run, options: Options) -> None:
        super().__init__(model, run, options)
        self._tree = Tree(model.task, run)
        self._plans = self._tree.plans()
        self._posed: set[Node] = set()
        self._sequenced: set[Node] = set()
        """The nodes that have passed each bound."""
        self._poses: dict[object, Rejection | None] = {}
        """How each keyframe fared, since many nodes have the very same one."""
        self._culprits: dict[Node, Rejection] = {}

    def _propose(self) -> Plan | None:
        return next(self._plans, None)

    def _keyframes(self, plan: Plan, graph: Graph) -> Values | None:
        length = len(plan.actions)
        if not all(self._pose_bound(plan, graph, depth) for depth in range(length + 1)):
            return None
        whole = Presolved(graph)
        if (verdict := self._test(whole)).feasible:
            return whole.spread(verdict.values)
        failures = {length: verdict}

        def fails(depth: int) -> bool:
            if plan.actions[:depth] in self._sequenced:
                return False
            if (verdict := self._test(Presolved(window(graph, 0, depth)))).feasible:
                self._sequenced.update(plan.actions[:above] for above in range(depth + 1))
            else:
                failures[depth] = verdict
            return not verdict.feasible

        depth = bisect.bisect_left(range(length), True, key=fails)  # The highest node that fails prunes the most.
        self._prune(plan.actions[:depth], self._reject(plan, graph, 0, depth, CAREFUL, failures[depth]))
        return None

    def _pose_bound(self, plan: Plan, graph: Graph, depth: int) -> bool:
        if (node := plan.actions[:depth]) not in self._posed and (factors := window(graph, depth, depth)):
            pose = Presolved(factors)
            if (key := Signed(pose).signature.terms) not in self._poses:
                self._poses[key] = None
                if not (verdict := self._test(pose)).feasible:
                    self._poses[key] = self._reject(plan, graph, depth, depth, CAREFUL, verdict)
            if rejection := self._poses[key]:
                self._prune(node, rejection)
                return False
        self._posed.add(node)
        return True

    def _test(self, graph: Presolved) -> Verdict:
        """A false "infeasible" would cost a whole subtree, so it is tested twice, like a conflict."""
        verdict = self._solver.solve(graph, QUICK)
        return verdict if verdict.feasible else self._solver.solve(graph, CAREFUL)

    def _prune(self, node: Node, rejection: Rejection) -> None:
        self._culprits[node] = rejection
        self._tree.pruned.add(node)

    def _retract(self, rejection: Rejection) -> None:
        self._poses = {key: None if known is rejection else known for key, known in self._poses.items()}
        self._culprits = {node: culprit for node, culprit in self._culprits.items() if culprit is not rejection}
        self._tree.pruned = set(self._culprits)
        self._plans = self._tree.plans()


def solutions(problem: Problem, run: Run, options: Options) -> Iterator[Solution]:
    with run.stage("start-up"):
        search = MultiBoundTreeSearch(model_of(problem, run, options.parallel), run, options)
    return search.solutions()
