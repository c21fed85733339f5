"""What is wrong with a scene as it stands: things that overlap, and bodies that nothing holds up."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from gnpp.base.errors import InputError
from gnpp.base.words import length
from gnpp.checking.start import bounding_boxes, neighbours_in
from gnpp.geometry.contact import base_of
from gnpp.geometry.level import columns
from gnpp.geometry.poses import placed
from gnpp.geometry.shapes import Convex
from gnpp.geometry.tolerances import GAP, PENETRATION
from gnpp.kinematics.proximity import near_pairs
from gnpp.scene.layout import Layout
from gnpp.scene.world import SceneGraph, World
from gnpp.viewer.blame import named_in
from gnpp.viewer.marks import Highlight, Stroke, line_mark, point_mark
from gnpp.viewer.overlaps import Overlap, overlaps_in

MOST_FAULTS = 30
"""Of each kind."""


def faults_of(layout: Layout, refusals: Iterable[InputError] = ()) -> list[Highlight]:
    """`refusals` say why the scene cannot be planned for. Each is listed unless another fault marks the same thing."""
    world, bounds = World.of(layout), _Bounds(layout)
    scene = world.scene_graph()
    neighbours = bounds.neighbours
    pairs = np.concatenate([scene.pairs_moved_by(layout.robots), scene.pairs(neighbours)])
    overlaps = itertools.islice(overlaps_in(scene, world.start, pairs, -PENETRATION), MOST_FAULTS)
    touching = pairs[near_pairs(scene.tree, world.hulls, world.start[None], pairs, GAP + 1e-6, slopes=False).pairs]
    contacts = [(scene.owners[first], scene.owners[second]) for first, second in touching[:, ::2]]
    # Things that may touch are never measured.
    unmeasured = (*neighbours, *itertools.product(layout.robots, layout.movable))
    contacts += [pair for pair in unmeasured if frozenset(pair) in layout.may_touch]
    floating = itertools.islice(_loose(layout, contacts), MOST_FAULTS)
    faults = [*(_collision(scene, overlap) for overlap in overlaps), *(bounds.floating(name) for name in floating)]
    for refusal in refusals:
        words = refusal.cause.rpartition(", but ")[2]
        blamed = named_in(words, layout.movable) or named_in(words, layout.robots)
        if not any(set(blamed) & {*fault.culprits, *fault.involved} for fault in faults):
            faults.insert(0, Highlight(str(refusal), blamed, named_in(words, layout.regions | layout.targets)))
    return faults


def _collision(scene: SceneGraph, overlap: Overlap) -> Highlight:
    layout, names = scene.world.layout, []
    for thing, node in zip(overlap.things, overlap.pair[::2]):
        robot = layout.robots.get(thing)
        names.append(f"{thing} ({robot.links[node - scene.first_node[thing]].name})" if robot else thing)
    things = tuple(dict.fromkeys(overlap.things))
    culprits = tuple(name for name in things if name in layout.movable) or things
    caption = f"{names[0]} and {names[1]} overlap by {length(-overlap.gap)}"
    return Highlight(caption, culprits, tuple(name for name in things if name not in culprits), (overlap.mark,))


def _loose(layout: Layout, touching: list[tuple[str, str]]) -> Iterator[str]:
    """The lowest body of each group that touches no robot and nothing fixed, and has none on a joint or a target."""
    import networkx as nx

    contacts = nx.Graph()
    contacts.add_nodes_from(layout.movable)
    contacts.add_edges_from(touching)
    targets = np.reshape([pose[:3, 3] for pose in layout.targets.values()], (-1, 3))

    def is_held(name: str) -> bool:
        body = layout.bodies.get(name)
        if not body or not body.movable or body.joint:
            return True
        return bool((np.linalg.norm(targets - body.pose[:3, 3], axis=1) <= GAP).any())

    for group in nx.connected_components(contacts):
        if not any(map(is_held, group)):
            yield min(sorted(group), key=lambda name: layout.bodies[name].pose[2, 3])


class _Bounds:
    """The bodies' bounding boxes in the world."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self._bodies = layout, list(layout.bodies.values())
        self._low, self._high = bounding_boxes(layout, GAP)
        self.neighbours = neighbours_in(layout, self._low, self._high)

    def floating(self, name: str) -> Highlight:
        body = self._layout.bodies[name]
        base, height = base_of(body.shape, body.pose)
        points, drops = np.vstack([base.mean(axis=0), base]), []
        is_under = (self._low[:, :2] < base.max(axis=0)) & (self._high[:, :2] > base.min(axis=0))
        for other in itertools.compress(self._bodies, is_under.all(axis=1)):
            pieces = [Convex(placed(other.pose, piece.vertices), piece.radius) for piece in other.shape.pieces]
            tops = columns(pieces, points)[1]
            if other is not body and np.isfinite(top := tops[tops < height].max(initial=-np.inf)):
                drops.append((float(top), other.name))
        start = np.array([*points[0], height])
        if not drops:
            return Highlight(f"{name} floats, with nothing under it", (name,), (), (point_mark("floats", start),))
        top, below = max(drops)
        mark = line_mark(f"floats {length(height - top)}", start, np.array([*points[0], top]))
        mark = mark._replace(strokes=(Stroke(np.c_[base, np.full(len(base), top)]), *mark.strokes[:1]))
        return Highlight(f"{name} floats {length(height - top)} above {below}", (name,), (below,), (mark,))
