"""A conflict as one instant of the scene: the solver's best attempt, with what overlaps and what is missed."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.solution import Conflict
from gnpp.base.words import length
from gnpp.geometry.poses import from_rows, inverse, placed
from gnpp.geometry.shapes import CORNER_SIGNS
from gnpp.relations.surfaces import region_frame
from gnpp.scene.world import Placement, World
from gnpp.viewer.blame import blame
from gnpp.viewer.marks import NEUTRAL, Highlight, Mark, Stroke, line_mark, point_mark
from gnpp.viewer.meshes import ball
from gnpp.viewer.overlaps import overlaps_in

_APART = ("collision", "route")
_MOST_MARKS = 3
_NEAR = 0.01


@dataclass(frozen=True)
class Attempt:
    """A conflict's `details`. `step` counts in `plan`, and is None if no configuration is known.

    `misses` has one amount per factor, if any. A gap is a body and its two poses that ought to be one.
    """

    plan: tuple[str, ...] = ()
    misses: tuple[float, ...] = ()
    step: int | None = None
    robots: dict[str, Array] = field(default_factory=dict)
    objects: dict[str, Array] = field(default_factory=dict)
    gaps: tuple[tuple[str, Array, Array], ...] = ()


def attempt_in(conflict: Conflict, world: World) -> Attempt:
    """The form of the details may change between releases, so those that do not fit this scene count as none."""
    details, layout = conflict.details, world.layout

    def numbers(values: object, count: int) -> Array:
        return np.asarray_chkfinite(values, float).reshape(count)

    def pose(name: str, row: object) -> Array:
        if not layout.bodies[name].movable or not numbers(row, 7)[3:].any():
            raise ValueError
        return from_rows(numbers(row, 7))

    try:
        return Attempt(
            tuple(map(str, details.get("plan", ()))),
            tuple(numbers(details["misses"], len(conflict.factors)).tolist()) if "misses" in details else (),
            int(details["step"]) if "step" in details else None,
            {name: numbers(q, len(layout.robots[name].joints)) for name, q in details.get("robots", {}).items()},
            {name: pose(name, row) for name, row in details.get("objects", {}).items()},
            tuple(
                (gap["body"], pose(gap["body"], gap["before"]), pose(gap["body"], gap["after"]))
                for gap in details.get("gaps", ())
            ),
        )
    except (AttributeError, KeyError, OverflowError, TypeError, ValueError):
        return Attempt()


def highlight_of(conflict: Conflict, attempt: Attempt, world: World) -> Highlight:
    blamed = blame(conflict, world.layout)
    if attempt.step is None:
        return blamed._replace(marks=tuple(_out_of_reach(conflict, world)) if conflict.evidence == "proof" else ())
    # A body that matters only at another step may be anywhere at this one.
    absent = set(world.layout.movable).difference(attempt.objects)
    culprits = [name for name in blamed.culprits if name not in absent] or [name for name, _, _ in attempt.gaps]
    involved = [name for name in blamed.involved if name not in absent and name not in culprits]
    if culprits:
        blamed = blamed._replace(culprits=tuple(culprits), involved=tuple(involved))
    violated = [
        (name.split(), miss)
        for (name, variables), miss in sorted(zip(conflict.factors, attempt.misses), key=lambda pair: -pair[1])
        if miss > 0 and max((conflict.variables[index][1] for index in variables), default=attempt.step) == attempt.step
    ]
    marks = [*_overlaps(violated, blamed, attempt, world), *(_gap(world, *gap) for gap in attempt.gaps)]
    others = [(words, miss) for words, miss in violated if words and words[0] not in (*_APART, "switch")]
    for words, miss in others:
        # A shortfall is spread over a whole stack. Its two ends tell the story: the grip, and the region.
        is_end = miss > _NEAR / 2 and (not world.arms.keys().isdisjoint(words[1:]) or words[-1] in world.layout.regions)
        if (is_end or not marks) and (mark := _miss(words, miss, attempt, world)):
            marks.append(mark)
    return blamed._replace(marks=tuple(marks[:_MOST_MARKS]))


def _overlaps(
    violated: list[tuple[list[str], float]], blamed: Highlight, attempt: Attempt, world: World
) -> Iterator[Mark]:
    configuration = world.start.copy()
    for name, joints in attempt.robots.items():
        configuration[world.columns[name]] = joints
    scene = world.scene_graph({name: Placement(None, pose) for name, pose in attempt.objects.items()})
    named = [
        [word for word in words[1:] if word in world.solids]
        for words, _ in violated
        if words[:1] and words[0] in _APART
    ]
    pairs = dict.fromkeys(pair for things in named for pair in itertools.combinations(things, 2))
    found = list(overlaps_in(scene, configuration, scene.pairs(pairs), world.layout.clearance + _NEAR))
    if not found:  # A route may be barred by way of a load that its factor does not name.
        posed = [name for name in (*attempt.robots, *attempt.objects) if name in blamed.involved]
        others = itertools.product(posed, (name for name in blamed.culprits if name in world.solids))
        found = (
            list(overlaps_in(scene, configuration, scene.pairs(others), -_NEAR / 2)) if named or not violated else []
        )
    return (overlap.mark for overlap in found)


def _miss(words: list[str], miss: float, attempt: Attempt, world: World) -> Mark | None:
    """`words` are those of a factor's name."""
    names = words[1:]
    tools = [world.arms[name].tool_poses(attempt.robots[name])[:3, 3] for name in names if name in attempt.robots]
    poses = attempt.objects | {name: before for name, before, _ in attempt.gaps if tools}
    centres = [placed(poses[name], world.layout.bodies[name].shape.center[None])[0] for name in names if name in poses]
    if tools and centres:
        return line_mark(f"{words[0]} off by {length(miss)}", tools[0], centres[0])
    label = f"{length(miss)} off {names[1]}" if centres and len(names) == 2 else f"({' '.join(words)}) is missed"
    return point_mark(label, (centres or tools)[0]) if centres or tools else None


def _gap(world: World, name: str, before: Array, after: Array) -> Mark:
    """Both places of the body in outline, and the way between them."""
    shape = world.layout.bodies[name].shape
    directions = np.vstack([ball(40), CORNER_SIGNS / 3**0.5])
    corners = np.unique(
        shape.vertices[(shape.vertices @ directions.T).argmax(axis=0)] + shape.radius * directions, axis=0
    )
    start, end = (placed(pose, shape.center[None])[0] for pose in (before, after))
    mark = line_mark(f"{name} would have to {'jump' if np.linalg.norm(end - start) > 0.001 else 'turn'}", start, end)
    return mark._replace(strokes=(*(Stroke(placed(pose, corners)) for pose in (before, after)), *mark.strokes))


def _out_of_reach(conflict: Conflict, world: World) -> Iterator[Mark]:
    """How far each arm can reach towards the other arm, or else towards the last thing named, if that falls short."""
    layout = world.layout
    spheres = {name: world.arms[name].sphere for name in conflict.things if name in world.arms}
    if len(spheres) == 2:
        goals = [centre for centre, _ in spheres.values()][::-1]
    elif len(spheres) == 1 and (nearest := _nearest_point(world, conflict.things[-1], *spheres.values())) is not None:
        goals = [nearest]
    else:
        return
    reach = sum(radius for _, radius in spheres.values())
    if any(np.linalg.norm(goal - centre) <= reach for goal, (centre, _) in zip(goals, spheres.values())):
        return
    ends = []
    for goal, (name, (centre, radius)) in zip(goals, spheres.items()):
        ends.append(centre + radius * (goal - centre) / np.linalg.norm(goal - centre))
        parked = " from its start" if layout.robots[name].mobile else ""
        yield line_mark(f"reach of {name}{parked}", centre, ends[-1], NEUTRAL)
    yield line_mark("out of reach", ends[0], ends[1] if ends[1:] else goals[0])


def _nearest_point(world: World, name: str, sphere: tuple[Array, float]) -> Array | None:
    """Of a thing's bounding box at the start."""
    layout = world.layout
    pose: Array
    centre: Array
    half: Array
    if name in layout.regions:
        pose = layout.bodies[layout.body_of(name)].pose @ region_frame(layout, name)
        centre, half = np.zeros(3), np.array([*layout.regions[name].size, 0]) / 2
    elif body := layout.bodies.get(name):
        pose, centre, half = body.pose, body.shape.center, body.shape.size / 2
    else:
        return layout.targets[name][:3, 3] if name in layout.targets else None
    return placed(pose, np.clip(placed(inverse(pose), sphere[0][None]), centre - half, centre + half))[0]
