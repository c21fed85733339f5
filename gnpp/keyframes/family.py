"""Numbers for keyframe factors: all frames of a system in one tree, and all factors of a kind in one call."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from gnpp.base.arrays import Array, Mask
from gnpp.geometry.poses import to_rows
from gnpp.geometry.tolerances import LEVER
from gnpp.graph.factors import Factor, Variable
from gnpp.keyframes import kernels
from gnpp.keyframes.constants import SceneConstants
from gnpp.keyframes.frames import ArmFrame, Clearance, Closure, Frame, RelationTerm
from gnpp.keyframes.seeding import Seeder
from gnpp.kinematics.tree import TreeBuilder
from gnpp.nlp.autodiff import Differentiated
from gnpp.nlp.system import System, row_table
from gnpp.relations.compiled import compiled
from gnpp.relations.formula import Features

# Pairs are seen this much earlier than they begin to cost, so that an optimiser feels them coming.
_LOOKAHEAD = 0.003
_CLOSURE_ROWS = row_table(equal=6)


class KeyframeFamily:
    most_backtracks = 6

    def __init__(self, constants: SceneConstants) -> None:
        self._constants = constants
        self._rows: dict[tuple[int, float], Array] = {}

    def rows(self, factor: Factor) -> Array:
        if isinstance(factor.data, Clearance):
            table = factor.data.table.value
            if (table.rows, table.slack) not in self._rows:
                self._rows[table.rows, table.slack] = row_table(at_most=table.rows, slack=table.slack)
            return self._rows[table.rows, table.slack]
        return compiled(factor.data.formula.value).rows if isinstance(factor.data, RelationTerm) else _CLOSURE_ROWS

    def bind(self, system: System) -> KeyframeEvaluator:
        return KeyframeEvaluator(self._constants, system)


class KeyframeEvaluator:
    """Residuals come from the factors' own constants. The scene's `constants` only serve to draw starts."""

    def __init__(self, constants: SceneConstants, system: System) -> None:
        self._constants, self._system, tree = constants, system, _FrameTree(system)
        closures, collisions, tables, end = [], [], [], 0
        uses: dict[Differentiated, list[tuple[list[int], Sequence[Features]]]] = defaultdict(list)
        for block, factor in enumerate(system.factors):
            data = factor.data
            if isinstance(data, Clearance):
                tables.append(data.table.value)
                end += len(tables[-1].pairs)
                collisions.append((block, tree.first_node(data.first), tree.first_node(data.second), end))
            elif isinstance(data, Closure):
                closures.append((block, tree.node(data.before), tree.node(data.after)))
            else:
                formula = data.formula.value
                uses[compiled(formula)].append(([block, *map(tree.node, data.frames)], formula.features))
        self._frames = list(tree.frames)
        self._tree = tree.build()[:]
        self._tail = np.array(tree.tail, float)
        self._grips = np.array(tree.grips, np.int64).reshape(-1, 4), np.concatenate([np.zeros((0, 15)), *tree.jaws])
        self._closures = np.array(closures, np.int64).reshape(-1, 3)
        self._relations = [
            (
                function,
                np.array([nodes for nodes, _ in used]),
                np.array([[parts.constants[0] for parts in features] for _, features in used]),
                [(i, j, parts) for i, use in enumerate(used) for j, parts in enumerate(use[1]) if parts.options[1:]],
            )
            for function, used in uses.items()
        ]
        self._collisions = (
            (constants.world.hulls[0], constants.world.hulls[1]),
            np.array(collisions, np.int64).reshape(-1, 4),
            np.array([table.slack + _LOOKAHEAD for table in tables], float),
            np.concatenate([np.zeros((0, 4), np.int64), *(table.pairs for table in tables)]),
            np.concatenate([np.zeros(0), *(table.margins for table in tables)]),
        )

    def evaluate(self, xs: Array, residuals: Array, jacobians: Array) -> None:
        count, layout = len(xs), (self._system.blocks, self._system.columns)
        whole = np.empty((count, xs.shape[1] + len(self._tail)))
        whole[:, : xs.shape[1]], whole[:, xs.shape[1] :] = xs, self._tail
        poses = np.empty((count, len(self._tree[0]), 4, 4))
        kernels.pose_all(*self._tree, *self._grips, whole, poses)
        kernels.collisions(self._tree, layout, *self._collisions, whole, poses, residuals, jacobians)
        slopes: Array = np.zeros((count, len(self._closures), 6, 13))
        kernels.closure_slopes(self._closures, LEVER, poses, slopes)
        kernels.chain_rule(self._tree, layout, self._closures, slopes, whole, poses, residuals, jacobians)
        for function, uses, described, choices in self._relations:
            data = np.empty((count, *described.shape[:2], 16 + described.shape[2]))
            data[..., :16], data[..., 16:] = poses.reshape(count, -1, 16)[:, uses[:, 1:]], described
            for use, place, parts in choices:
                own, other = uses[use, 1 + place], uses[use, 1 + (place == 0)]
                data[:, use, place, 16:] = parts.chosen(poses[:, own], poses[:, other])
            slopes = function(data.reshape(count * len(uses), -1)).reshape(count, len(uses), len(function.rows), -1)
            kernels.chain_rule(self._tree, layout, uses, slopes, whole, poses, residuals, jacobians)

    def seed(self, xs: Array, redraw: dict[Variable, Mask], rng: np.random.Generator) -> None:
        Seeder(self._constants, self._system, self._frames, xs, redraw, rng).draw()


class _FrameTree(TreeBuilder):
    """The tree is moved by the system's x followed by `tail`: constants, and the fingers, which follow the grasps."""

    def __init__(self, system: System) -> None:
        super().__init__()
        self._system = system
        self.frames: dict[Frame, int] = {}
        self.tail: list[float] = []
        self.grips: list[tuple[int, ...]] = []
        self.jaws: list[Array] = []

    def node(self, frame: Frame) -> int:
        tool = frame.linkage.value.tool if isinstance(frame, ArmFrame) else 0
        return self.first_node(frame) + tool

    def first_node(self, frame: Frame) -> int:
        if frame not in self.frames:
            self.frames[frame] = self._add_arm(frame) if isinstance(frame, ArmFrame) else self._add_body(frame)
        return self.frames[frame]

    def _add_body(self, frame: Frame) -> int:
        parent = self.node(frame.parent) if frame.parent else -1
        if frame.pose is None:
            assert frame.variable
            return self.add_free(parent, self._system.span(frame.variable).start)
        return self.add_fixed(parent, frame.pose.value)

    def _add_arm(self, frame: ArmFrame) -> int:
        linkage, posture = frame.linkage.value, frame.posture.value if frame.posture else ()
        given = [*posture, *[linkage.opened] * (len(linkage.lower) - len(posture))]
        slots, first = self._constant([*given, given[-1]]) + np.arange(len(given) + 1), 3 if frame.base else 0
        for variable, at in ((frame.base, 0), (frame.joints, first or len(posture))):
            if variable:
                span = self._system.span(variable)
                slots[at : at + len(variable.lower)] = range(span.start, span.stop)
        if (grip := frame.grip) and frame.jaws:
            pose = self._constant(list(to_rows(grip.pose.value))) if grip.pose else None
            slot, rows = self._system.span(grip.variables[0]).start if pose is None else pose, sum(map(len, self.jaws))
            self.jaws.append(frame.jaws.value)
            self.grips.append((slot, slots[-2], rows, rows + len(frame.jaws.value)))
        return self.add_tree(linkage.tree, slots)

    def _constant(self, values: list[float]) -> int:
        self.tail += values
        return len(self._system.x) + len(self.tail) - len(values)
