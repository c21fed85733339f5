"""The tree search of Sec. IV-B. A node holds the grounded end of a plan; an edge, a skeleton to go before it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Protocol

from gnpp.engines.mr_gtamp.grounding import Failure, Steps, transfers_of
from gnpp.engines.mr_gtamp.skeletons import Skeleton, Skeletons


class Grounds(Protocol):
    def ground(self, skeleton: Skeleton, future: Steps) -> Steps | Failure: ...

    def still_to_move(self, steps: Steps) -> frozenset[str]: ...


@dataclass(eq=False)
class Edge:
    """It is `closed` once nothing more can come of it."""

    skeleton: Skeleton
    head: Node | None = None
    value: float = 0.0
    visits: int = 0
    closed: bool = False

    def score(self, tail_visits: int, exploration: float) -> float:
        prior = 1 / sum(map(len, self.skeleton))
        return (self.value + exploration * prior * math.sqrt(tail_visits)) / (self.visits + 1)


@dataclass(eq=False)
class Node:
    steps: Steps
    skeletons: Skeletons
    edges: list[Edge] = field(default_factory=list)
    visits: int = 0

    def open_edges(self) -> list[Edge]:
        """Skeletons come best first, so one untried edge stands for all that have not been asked for yet."""
        if all(edge.visits for edge in self.edges) and (skeleton := self.skeletons.next()):
            self.edges.append(Edge(skeleton))
        return [edge for edge in self.edges if not edge.closed]


class TreeSearch:
    """`skeletons_before(steps, bodies)` offers skeletons that move the bodies. `on_failure` hears of each failure."""

    def __init__(
        self,
        grounder: Grounds,
        skeletons_before: Callable[[Steps, frozenset[str]], Skeletons],
        on_failure: Callable[[Failure], None],
        exploration: float,
    ) -> None:
        self._grounder, self._skeletons_before, self._on_failure = grounder, skeletons_before, on_failure
        self._exploration = exploration
        self.root = Node((), skeletons_before((), grounder.still_to_move(())))
        self._path: list[tuple[Node, Edge]] = []

    def plans(self, groundings: int) -> Iterator[Steps]:
        """Whole grounded plans, until so many skeletons have been tried or none is left."""
        for _ in range(groundings):
            if not self._select():
                return
            node, edge = self._path[-1]
            outcome = self._grounder.ground(edge.skeleton, node.steps)
            edge.closed, reward = True, 0.0
            if isinstance(outcome, Failure):
                self._blame(node, outcome)
            elif remaining := self._grounder.still_to_move(outcome):
                reward = self._expand(edge, outcome, remaining)
            else:
                yield outcome  # The search goes on only if the plan is rejected, so it earns nothing.
            for node, edge in self._path:
                node.visits, edge.visits, edge.value = node.visits + 1, edge.visits + 1, edge.value + reward

    def reject(self, failure: Failure) -> None:
        """The last plan could not be carried out. Close the edge that grounded the move to blame."""
        for node, edge in self._path:
            if not edge.head or any(transfer.move == failure.move for transfer in transfers_of(edge.head.steps)):
                edge.closed = True
                self._blame(node, failure)
                return

    def _select(self) -> bool:
        """Walk down to an edge that has not been grounded, closing those that lead to none."""
        self._path, node = [], self.root
        while True:
            if edges := node.open_edges():
                edge = max(edges, key=lambda edge: edge.score(node.visits, self._exploration))
                self._path.append((node, edge))
                if edge.head is None:
                    return True
                node = edge.head
            elif self._path:
                node, edge = self._path.pop()
                edge.closed = True
            else:
                return False

    def _expand(self, edge: Edge, steps: Steps, remaining: frozenset[str]) -> float:
        """The reward for a grounding that has met new blockers, with the paper's alpha of 1."""
        edge.head = Node(steps, self._skeletons_before(steps, remaining))
        if not (onward := edge.head.open_edges()):
            return 0.0
        edge.closed, shortest = False, onward[0].skeleton
        moved = len(transfers_of(steps)) + sum(map(len, shortest))
        return len(steps) / (len(steps) + len(shortest)) + 1 / moved

    def _blame(self, node: Node, failure: Failure) -> None:
        node.skeletons.failures[failure.move] += not failure.beside
        self._on_failure(failure)
