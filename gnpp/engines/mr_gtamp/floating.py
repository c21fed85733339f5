"""A scene graph in which chosen things float freely, so that one batch can test many poses of each."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gnpp.base.arrays import Array, Indices
from gnpp.geometry.poses import to_rows
from gnpp.scene.world import SceneGraph, World


class FloatingSceneGraph(SceneGraph):
    """A *state* is the world's configuration, followed by the pose of each loose body, or loose robot's first link."""

    def __init__(self, world: World, loose: Sequence[str]) -> None:
        firsts = {name: len(world.start) + 7 * index for index, name in enumerate(loose)}
        super().__init__(world, {}, firsts)
        self.slots = {name: slice(first, first + 7) for name, first in firsts.items()}
        still = world.scene_graph()
        poses = still.tree.poses(world.start)[[still.first_node[name] for name in loose]]
        self.start = np.concatenate([world.start, to_rows(poses).ravel()])
        self._tables: dict[tuple[tuple[str, str], ...], tuple[Indices, Indices]] = {}

    def states(self, name: str, poses: Array) -> Array:
        """(..., 4, 4) -> (..., state): the start, but for the pose of one thing."""
        states = np.tile(self.start, (*poses.shape[:-2], 1))
        states[..., self.slots[name]] = to_rows(poses)
        return states

    def piece_gaps(self, states: Array, pairs: Indices, cutoff: float) -> Array:
        """(..., state) -> (..., pairs): signed distances, at most `cutoff`."""
        gaps = self.distances(states.reshape(-1, len(self.start)), pairs, cutoff)
        return np.minimum(gaps, cutoff).reshape(*states.shape[:-1], len(pairs))

    def gaps(self, states: Array, things: Sequence[tuple[str, str]], cutoff: float) -> Array:
        """As `piece_gaps`, for pairs of whole things."""
        pairs, sizes = self._table(tuple(things))
        gaps = np.full((*states.shape[:-1], len(things)), cutoff)
        if len(pairs):
            firsts = (sizes.cumsum() - sizes)[sizes > 0]
            gaps[..., sizes > 0] = np.minimum.reduceat(self.piece_gaps(states, pairs, cutoff), firsts, axis=-1)
        return gaps

    def any_within(self, states: Array, things: Sequence[tuple[str, str]], margin: float) -> bool:
        """Stops at the first such pair, which makes it much cheaper than `gaps` where arms cross."""
        pairs, _ = self._table(tuple(things))
        return self.first_contact(states.reshape(-1, len(self.start)), pairs, margin) is not None

    def _table(self, things: tuple[tuple[str, str], ...]) -> tuple[Indices, Indices]:
        """The pairs of pieces, and how many of them each pair of things has."""
        if things not in self._tables:
            sizes = np.array([len(self.world.pairs(*pair)) for pair in things], np.int64)
            self._tables[things] = self.pairs(things), sizes
        return self._tables[things]
