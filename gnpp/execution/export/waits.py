"""A solution as moves from rest to rest, with the waits that keep it safe however late each move begins."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.solution import Solution
from gnpp.checking.motion import modes_along
from gnpp.geometry.poses import from_rows, inverse
from gnpp.motion.coordination.precedence import predecessors
from gnpp.motion.coordination.sweeps import Sweep
from gnpp.scene.problem import Problem
from gnpp.scene.world import World

_NEAR = 0.03
"""Covers the way from one sample to the next."""


@dataclass(eq=False)
class Move:
    """One robot's samples `first` to `last`. It begins when the moves `after` have ended, and keeps its planned
    timing with those `together`. Moves are known by their place in the list."""

    robot: str
    first: int
    last: int
    sweep: Sweep
    after: set[int] = field(default_factory=set)
    together: set[int] = field(default_factory=set)


def moves_of(problem: Problem, solution: Solution) -> list[Move]:
    import networkx as nx

    moves = sorted(_moves(problem, solution), key=lambda move: (move.first, move.last))
    order = nx.DiGraph(_logical_waits(problem, solution, moves))
    order.add_nodes_from(range(len(moves)))
    for name in problem.layout.robots:
        nx.add_path(order, [index for index, move in enumerate(moves) if move.robot == name])
    undecided = []
    for (i, early), (j, late) in itertools.combinations(enumerate(moves), 2):
        if early.robot != late.robot and early.sweep.meets(late.sweep, _NEAR):
            if early.last <= late.first:
                order.add_edge(i, j)
            elif len(ways := [(a, b) for a, b in ((i, j), (j, i)) if _can_lead(moves[a].sweep, moves[b].sweep)]) == 1:
                order.add_edge(*ways[0])
            else:
                undecided.append((i, j, bool(ways)))
    for i, j, either_way in undecided:
        order.add_edges_from([(j, i) if nx.has_path(order, j, i) else (i, j)] if either_way else [(i, j), (j, i)])
    groups = nx.condensation(order)  # Moves that would wait for each other can only run as they were planned.
    for group in groups:
        members = groups.nodes[group]["members"]
        for index in members:
            moves[index].together = members - {index}
    for earlier, later in nx.transitive_reduction(groups).edges:
        for index in groups.nodes[later]["members"]:
            moves[index].after |= groups.nodes[earlier]["members"]
    return moves


def _can_lead(first: Sweep, second: Sweep) -> bool:
    return not first.meets(second.at(0), 0.0) and not second.meets(first.at(-1), 0.0)


def _moves(problem: Problem, solution: Solution) -> Iterator[Move]:
    world, states = World.of(problem.layout), modes_along(problem, solution)
    samples = [step.sample for step in solution.plan]
    for name, path in solution.robots.items():
        edges = np.diff(np.diff(path.positions, axis=0).any(1).astype(int), prepend=0, append=0)
        for first, last in np.flatnonzero(edges).reshape(-1, 2).tolist():
            tool, loads = inverse(world.arms[name].tool_poses(path.positions[first])), dict[str, Array]()
            for mode in states[np.searchsorted(samples, first, "right") : np.searchsorted(samples, last) + 1]:
                carried = (body for body in mode.holds if mode.root(body) == name)
                loads |= {body: tool @ from_rows(solution.objects[body][first]) for body in carried}
            yield Move(name, first, last, Sweep(world, name, path.positions[first : last + 1], loads, stride=1))


def _logical_waits(problem: Problem, solution: Solution, moves: Sequence[Move]) -> list[tuple[int, int]]:
    """The move that leads to an action must end before a robot goes on from any action that depends on it."""
    plan = problem.pddl.replay(step.action for step in solution.plan)
    states, waits, needed = modes_along(problem, solution), list[tuple[int, int]](), list[set[int]]()
    for step, earlier, before, after in zip(solution.plan, predecessors(problem.pddl, plan), states, states[1:]):
        names = {name for relation in before.relations.keys() ^ after.relations.keys() for name in relation.names}
        own = [
            [index for index, move in enumerate(moves) if move.robot == name] for name in names & solution.robots.keys()
        ]
        leading = (max((index for index in each if moves[index].last <= step.sample), default=None) for each in own)
        needed.append({index for index in leading if index is not None}.union(*(needed[action] for action in earlier)))
        for each in own:
            following = [index for index in each if moves[index].first >= step.sample][:1]
            waits += itertools.product(needed[-1], following)
    return waits
