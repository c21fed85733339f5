"""The PDDL files and the bindings for a scene that states its own `goal`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace

from gnpp.base.files import read_text, shipped
from gnpp.logic.facts import Atom, spell
from gnpp.scene.layout import Binding, JointRange, Layout

BINDINGS = (
    Binding(("on", "?b", "?s"), ("rest", "?b", "?s")),
    Binding(("holding", "?r", "?b"), ("grasp", "?r", "?b")),
    Binding(("carries", "?t", "?b"), ("attach", "?t", "?b")),
    Binding(("driving", "?r"), ("drive", "?r")),
    Binding(("at", "?r", "?t"), ("at", "?r", "?t")),
)
PREDICATES = {binding.relation[0]: binding.atom[0] for binding in BINDINGS}


def with_bindings(layout: Layout) -> Layout:
    """Also gives each door and drawer a target `NAME-ajar`, for anywhere on its joint."""
    ranges, targets = dict(layout.ranges), dict(layout.targets)
    for name, body in layout.bodies.items():
        if body.joint and (stop := f"{name}-ajar") not in layout.lines:
            ranges[stop] = JointRange(name, body.joint.lower, body.joint.upper)
            targets[stop] = body.joint.pose_at((body.joint.lower + body.joint.upper) / 2)
    used = {"rest", "grasp", "attach", "drive", *(relation[0] for relation in layout.goal)}
    return replace(layout, ranges=ranges, targets=targets, bindings=tuple(b for b in BINDINGS if b.relation[0] in used))


def domain_text() -> str:
    return read_text(shipped("domains") / "built_in.pddl")


def problem_text(layout: Layout, start: Collection[Atom], surfaces: Collection[str]) -> str:
    """`start` has the relations that hold at first, and `surfaces` the fixed bodies that things can rest on."""
    places = [*surfaces, *layout.regions, *layout.targets]
    named = {name for relation in (*start, *layout.goal) for name in relation[1:]}
    places += [name for name, body in layout.bodies.items() if not body.movable and name in named - set(places)]
    groups = {"robot": layout.robots, "item": layout.movable, "place": places}
    objects = "\n            ".join(f"{' '.join(names)} - {kind}" for kind, names in groups.items() if names)
    init, goal = (
        "\n         ".join(spell((PREDICATES.get(head, head), *names)) for head, *names in atoms)
        for atoms in ([*start, *_facts(layout, start, places)], layout.goal)
    )
    sections = f"(:objects {objects})\n  (:init {init})\n  (:goal (and {goal}))"
    return f"(define (problem scene) (:domain built-in)\n  {sections})\n"


def _facts(layout: Layout, start: Collection[Atom], places: Collection[str]) -> Iterator[Atom]:
    rests = [[relation[1:] for relation in relations if relation[0] == "rest"] for relations in (start, layout.goal)]
    loads = [Counter(support for _, support in pairs) for pairs in rests]
    trays = [name for name in layout.movable if max(load[name] for load in loads) > 1]
    for name, robot in layout.robots.items():
        yield ("parked", name)
        yield from [("free", name)] * all(relation[:2] != ("grasp", name) for relation in start)
        yield from [("mobile", name)] * robot.mobile
    yield from (("aim", *relation[1:]) for relation in layout.goal if relation[0] == "at")
    for name in layout.movable:
        body = layout.bodies[name]
        yield ("unladen", name)
        yield from [("clear", name)] * (name in trays or not loads[0][name])
        yield from [("tool", name)] * (body.tip is not None)
        if body.joint:
            fitting = [stop for stop, span in layout.ranges.items() if span.body == name]
        else:
            yield ("loose", name)
            yield from [("stackable", name)] * (
                name not in trays and all(r.body != name for r in layout.regions.values())
            )
            carries = name in trays or any(region.body == name for region in layout.regions.values())
            # An exact target may be a fixture or in the air, so only the body that is meant for it goes there.
            fitting = [place for place in (*places, *trays) if place not in layout.targets]
            fitting = [place for place in fitting if not carries or layout.body_of(place) not in layout.movable]
        fitting += [
            support for pairs in rests for own, support in pairs if own == name and support in (*places, *trays)
        ]
        yield from (("fits", name, place) for place in dict.fromkeys(fitting))
