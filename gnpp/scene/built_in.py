"""The PDDL files and the bindings for a scene that states its own `goal`."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

from gnpp.base.files import read_text, shipped
from gnpp.logic.facts import Atom, spell
from gnpp.logic.pddl.definition import Pddl, read_pddl
from gnpp.logic.pddl.lifted import Condition
from gnpp.scene.layout import Binding, JointRange, Layout

_ON = Binding(("on", "?b", "?s"), ("rest", "?b", "?s"))
_OTHERS = (
    Binding(("holding", "?r", "?b"), ("grasp", "?r", "?b")),
    Binding(("carries", "?t", "?b"), ("attach", "?t", "?b")),
    Binding(("driving", "?r"), ("drive", "?r")),
    Binding(("at", "?r", "?t"), ("at", "?r", "?t")),
)
PREDICATES = {binding.relation[0]: binding.atom[0] for binding in (_ON, *_OTHERS)}

Supports = frozenset[str]
"""All that one body rests on at once."""


def domain_text() -> str:
    return read_text(shipped("domains") / "built_in.pddl")


def blocks_of(pddl: Pddl) -> list[str]:
    """The bodies that make towers, if this is the built-in domain or has grown from it."""
    is_ours = re.search(r"\(\s*domain\s+built-in\s*\)", pddl.domain_text, re.IGNORECASE)
    return [atom[1] for atom in pddl.init_lines if is_ours and atom[0] == "stackable" and len(atom) == 2]


def with_stops(layout: Layout) -> Layout:
    """Each door and drawer gets a target `NAME-ajar`, for anywhere on its joint."""
    ranges, targets = dict(layout.ranges), dict(layout.targets)
    for name, body in layout.bodies.items():
        if body.joint and (stop := f"{name}-ajar") not in layout.lines:
            ranges[stop] = JointRange(name, body.joint.lower, body.joint.upper)
            targets[stop] = body.joint.pose_at((body.joint.lower + body.joint.upper) / 2)
    return replace(layout, ranges=ranges, targets=targets)


def translated(layout: Layout, goal: Condition, relations: Collection[Atom]) -> tuple[Pddl, Layout]:
    """The task of reaching `goal` from where these `relations` hold, and the scene with the bindings for it.

    A body is `on` one place at a time. So several supports at once make a place of their own, such as `a-and-b`.
    """
    start = [(PREDICATES[head], *names) for head, *names in relations]
    on: dict[str, Supports] = {}
    for _, body, support in (atom for atom in start if atom[0] == "on"):
        on[body] = on.get(body, frozenset()) | {support}
    wanted = [(PREDICATES[head], *names) for (head, *names), _ in goal.literals()]
    choices = wanted_supports(layout, goal)
    taken = {*layout.robots, *layout.bodies, *layout.regions, *layout.targets}
    names = {each: _name(each, taken) for each in sorted({*on.values()}.union(*choices.values()), key=sorted)}
    meant = {b: {names[each]: each for each in (*sorted(choices[b], key=sorted), on.get(b)) if each} for b in choices}
    groups = {name: sorted(each) for each, name in names.items() if len(each) > 1}

    fixed = {name: body for name, body in layout.bodies.items() if not body.movable}
    solid = (name for name, body in fixed.items() if not body.is_zone and body.shape.kind != "points")
    surfaces = [*solid, *layout.regions]
    places = [*dict.fromkeys([*surfaces, *layout.targets, *(n for n in names.values() if n not in layout.movable)])]
    loads = (
        Counter(names[each] for each in on.values()),
        Counter(atom[2] for atom in {part.atom for part in goal.conjuncts()} if atom and PREDICATES[atom[0]] == "on"),
    )
    trays = [name for name in layout.movable if max(load[name] for load in loads) > 1 or layout.bodies[name].joint]
    init = [atom for atom in start if atom[0] != "on"] + [("on", body, names[each]) for body, each in on.items()]
    init += _robot_facts(layout, start, wanted)
    init += _item_facts(layout, [*surfaces, *trays], trays, meant)

    kinds = {"robot": layout.robots, "item": layout.movable, "place": places}
    objects = "\n            ".join(f"{' '.join(members)} - {kind}" for kind, members in kinds.items() if members)
    parts = dict.fromkeys(_spelt(part, meant) for part in goal.conjuncts())
    facts, goals = ("\n         ".join(lines) for lines in (map(spell, init), parts))
    sections = f"(:objects {objects})\n  (:init {facts})\n  (:goal (and {goals}))"
    text = f"(define (problem scene) (:domain built-in)\n  {sections})\n"
    pddl = replace(read_pddl(domain_text(), text), problem_file=str(layout.file or "<scene>"))
    return pddl, replace(layout, bindings=(*_on_bindings([*layout.movable, *places], groups), *_OTHERS))


def wanted_supports(layout: Layout, goal: Condition) -> dict[str, set[Supports]]:
    """For each movable body, what the ways to meet the goal have it rest on."""
    named = {atom[1] for atom, _ in goal.literals()}
    return {body: _choices(goal, body) - {frozenset()} if body in named else set() for body in layout.movable}


def with_any_target(pddl: Pddl, layout: Layout) -> Pddl | None:
    """Our own task, with each loose body allowed on each exact target. None if it is the user's, or no different."""
    loose = [name for name in layout.movable if not layout.bodies[name].joint and name in pddl.objects]
    exact = [name for name in layout.targets if name not in layout.ranges and name in pddl.objects]
    more: dict[Atom, int] = {("may-rest", body, target): 0 for body in loose for target in exact}
    is_narrower = pddl.domain_text == domain_text() and not more.keys() <= pddl.init_lines.keys()
    return replace(pddl, init_lines=more | pddl.init_lines) if is_narrower else None


def _choices(goal: Condition, body: str) -> set[Supports]:
    """What `body` must rest on, for each way to meet the goal."""
    if goal.kind == "atom":
        return {frozenset(goal.atom[2:] if (PREDICATES[goal.atom[0]], goal.atom[1]) == ("on", body) else ())}
    found = {frozenset[str]()} if goal.kind == "and" else set()
    for more in (_choices(part, body) for part in goal.parts):
        found = {a | b for a, b in itertools.product(found, more)} if goal.kind == "and" else found | more
    return found


def _name(supports: Supports, taken: set[str]) -> str:
    name = "-and-".join(sorted(supports))
    while len(supports) > 1 and name in taken:
        name += "-too"
    taken.add(name)
    return name


def _spelt(goal: Condition, meant: Mapping[str, Mapping[str, Supports]]) -> str:
    if goal.kind != "atom":
        return spell((goal.kind, *(_spelt(part, meant) for part in goal.parts)))
    head, first, *others = atom = (PREDICATES[goal.atom[0]], *goal.atom[1:])
    if head != "on":
        return spell(atom)
    ways = [spell((head, first, place)) for place, supports in meant[first].items() if others[0] in supports]
    return spell(("or", *ways)) if ways[1:] else ways[0]


def _robot_facts(layout: Layout, start: Collection[Atom], wanted: Collection[Atom]) -> Iterator[Atom]:
    for name, robot in layout.robots.items():
        yield ("parked", name)
        yield from [("free", name)] * all(atom[:2] != ("holding", name) for atom in start)
        yield from [("mobile", name)] * robot.mobile
    yield from (("aim", *atom[1:]) for atom in wanted if atom[0] == "at")


def _item_facts(
    layout: Layout, surfaces: Collection[str], trays: Collection[str], meant: Mapping[str, Collection[str]]
) -> Iterator[Atom]:
    """An exact target may be a fixture or in the air, so only the body that is `meant` for it goes there."""
    blocks = set(layout.movable).difference(trays)
    for name in layout.movable:
        body, stops = layout.bodies[name], [stop for stop, span in layout.ranges.items() if span.body == name]
        yield ("unladen", name)
        yield from [("tool", name)] * (body.tip is not None)
        yield from [("loose", name)] * (not body.joint)
        yield from [("stackable", name)] * (name in blocks)
        own = (place for place in meant[name] if place not in blocks or body.joint or place == name)
        yield from (("may-rest", name, place) for place in dict.fromkeys([*(stops if body.joint else surfaces), *own]))


def _on_bindings(supports: Collection[str], groups: Mapping[str, Collection[str]]) -> Iterator[Binding]:
    for place in supports if groups else ["?s"]:
        for support in groups.get(place, [place]):
            yield Binding((*_ON.atom[:2], place), (*_ON.relation[:2], support))
