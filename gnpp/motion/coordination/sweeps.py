"""Where two robots, each with its load, could meet if they followed their paths at any pace."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from gnpp.base.arrays import Array, Indices
from gnpp.kinematics.proximity import near_pairs
from gnpp.kinematics.tree import TreeBuilder
from gnpp.scene.world import World


class Sweep:
    """One robot's `samples`. `loads` has the poses in its tool's frame of what it carries."""

    def __init__(self, world: World, robot: str, samples: Array, loads: Mapping[str, Array], stride: int = 2) -> None:
        self.world, self.robot, self.samples, self.loads = world, robot, samples, loads
        self.duration, self._stride = len(samples) - 1, stride

    def lag_behind(self, other: Sweep, margin: float, least: int) -> int:
        """How many samples after `other` this may begin, so that it comes second wherever they are within `margin`."""
        mine, theirs = self._suspects(other, margin)
        lags = theirs - mine + self._stride
        order = np.argsort(-lags, kind="stable")[: np.count_nonzero(lags > least)]
        first = self._first_within(other, mine[order], theirs[order], margin)
        return least if first is None else int(lags[order[first]])

    def meets(self, other: Sweep, margin: float) -> bool:
        return self._first_within(other, *self._suspects(other, margin), margin) is not None

    def at(self, sample: int) -> Sweep:
        """The robot standing at one of its samples."""
        return Sweep(self.world, self.robot, self.samples[[sample]], self.loads)

    @cached_property
    def _spheres(self) -> tuple[Indices, Array, Array]:
        """The samples that are tested, and at each the centres and radii of spheres about the links and the loads."""
        world, arm = self.world, self.world.arms[self.robot]
        marks = np.append(np.arange(0, self.duration, self._stride), self.duration)
        links, centres, radii = arm.link_spheres
        for body, grip in self.loads.items():
            shape = world.layout.bodies[body].shape
            links, radii = np.append(links, -1), np.append(radii, np.linalg.norm(shape.size) / 2)
            centres = np.vstack([centres, grip @ [*shape.center, 1]])
        return marks, np.matvec(arm.tree.poses(self.samples[marks])[:, links, :3], centres), radii

    @cached_property
    def _box(self) -> tuple[Array, Array]:
        _, centres, radii = self._spheres
        return (centres - radii[:, None]).min((0, 1), initial=np.inf), (centres + radii[:, None]).max(
            (0, 1), initial=-np.inf
        )

    def _suspects(self, other: Sweep, margin: float) -> tuple[Indices, Indices]:
        """The pairs of samples that the spheres cannot clear."""
        (mine, centres, radii), (theirs, their_centres, their_radii) = (
            self._within(other, margin),
            other._within(self, margin),
        )
        squared = (centres**2).sum(1)[:, None] + (their_centres**2).sum(1) - 2 * centres @ their_centres.T
        rows, columns = np.nonzero(squared < (radii[:, None] + their_radii + margin) ** 2)
        return np.divmod(np.unique(mine[rows] * len(other.samples) + theirs[columns]), len(other.samples))

    def _within(self, other: Sweep, margin: float) -> tuple[Indices, Array, Array]:
        (marks, centres, radii), (low, high) = self._spheres, other._box
        reach = radii[:, None] + margin
        rows, links = np.nonzero(((centres + reach > low) & (centres - reach < high)).all(2))
        return marks[rows], centres[rows, links], radii[links]

    def _first_within(self, other: Sweep, mine: Indices, theirs: Indices, margin: float) -> int | None:
        if not len(mine):
            return None
        builder, nodes, slot = TreeBuilder(), list[dict[str, int]](), 0
        for sweep in (self, other):
            arm = self.world.arms[sweep.robot]
            first = builder.add_tree(arm.tree, slot + np.arange(len(arm.robot.joints)))
            held = {body: builder.add_fixed(first + arm.robot.tool, grip) for body, grip in sweep.loads.items()}
            nodes.append({sweep.robot: first} | held)
            slot += len(arm.robot.joints)
        # At a handover, one body is in both sweeps.
        things = [(one, another) for one, another in itertools.product(*nodes) if one != another]
        pairs = np.concatenate([self.world.pairs(a, b) + np.array([nodes[0][a], 0, nodes[1][b], 0]) for a, b in things])
        both = np.hstack([self.samples[mine], other.samples[theirs]])
        near = near_pairs(builder.build(), self.world.hulls, both, pairs, margin, slopes=False, first=True)
        return int(near.samples[0]) if len(near.samples) else None
