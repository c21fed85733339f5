"""A whole scene as a `Layout`."""

import itertools
import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from gnpp.base.files import PathLike
from gnpp.geometry.poses import placed
from gnpp.geometry.shapes import Convex
from gnpp.kinematics.robot import Robot
from gnpp.logic.facts import Atom
from gnpp.logic.pddl.lifted import Condition
from gnpp.scene.layout import Binding, Body, Layout
from gnpp.scene.reading.bodies import dropped, read_bodies, read_cloud, read_zone
from gnpp.scene.reading.document import Entry, read_document
from gnpp.scene.reading.places import read_region, read_targets
from gnpp.scene.reading.robots import read_robots
from gnpp.scene.reading.urdf import MESH_MARGIN

FORMAT = 1
SECTIONS = ("robots", "fixed", "movable", "regions", "targets", "zones")
SETTINGS = ("goal", "durations", "may_touch", "clearance", "speed_scale")
MAX_ROBOTS = 64
MAX_NAMES = 2000
MAX_NESTING = 32
CLEARANCE = 0.01


def read_layout(path: PathLike) -> Layout:
    return layout_of(read_scene(Path(path)), Path(path).absolute().parent)


def read_scene(file: Path) -> Entry:
    document = read_document(file)
    if not isinstance(document.value, dict):
        looks_like_pddl = isinstance(document.value, str) and "(define" in document.value.lower()
        hint = "; it looks like PDDL, and the order is domain, problem, scene" if looks_like_pddl else ""
        raise document.error(f"is not a scene, which has keys such as `robots` and `movable`{hint}")
    return document


def layout_of(document: Entry, folder: Path) -> Layout:
    """Relative file names start from `folder`."""
    version = document.mapping().get("format")
    if version and version.number() != FORMAT:
        raise version.error(f"this version of gnpp reads format {FORMAT}, not {version.value}")
    fields = document.fields(optional=["format", *SECTIONS, "bindings", *SETTINGS])
    sections = {key: fields[key].mapping() if key in fields else {} for key in SECTIONS}
    entries = _all_names(document, sections)
    robots, bodies = _robots_and_bodies(sections, folder)
    bodies |= {name: read_zone(name, entry, folder) for name, entry in sections["zones"].items()}
    durations = fields["durations"].mapping() if "durations" in fields else {}
    may_touch = _pairs(fields["may_touch"], [*robots, *bodies]) if "may_touch" in fields else frozenset()
    bindings = fields["bindings"].mapping() if "bindings" in fields else {}
    return Layout(
        robots=robots,
        bodies=bodies,
        regions={name: read_region(name, entry, bodies) for name, entry in sections["regions"].items()},
        **read_targets(sections["targets"], bodies, robots)._asdict(),
        durations={action: entry.number(least=0, most=3600) for action, entry in durations.items()},
        goal=_goal(fields["goal"]) if "goal" in fields else None,
        bindings=tuple(binding for atom, entry in bindings.items() for binding in _bindings(atom, entry)),
        may_touch=may_touch | {frozenset((name, body.belongs_to)) for name, body in bodies.items() if body.belongs_to},
        clearance=fields["clearance"].number(least=0, most=0.5) if "clearance" in fields else CLEARANCE,
        speed_scale=fields["speed_scale"].number(least=0.01, most=1) if "speed_scale" in fields else 1.0,
        file=document.file,
        lines={
            name: entry.line for name, entry in (entries | {"": fields.get("goal", document)}).items() if entry.line
        },
    )


def _all_names(document: Entry, sections: dict[str, dict[str, Entry]]) -> dict[str, Entry]:
    entries: dict[str, Entry] = {}
    parts = [entry.mapping()["parts"].mapping() for entry in sections["fixed"].values() if "parts" in entry.mapping()]
    for section in (*sections.values(), *parts):
        for name, entry in section.items():
            if name in entries:
                raise entry.error(f"the name '{name}' is already taken by {entries[name].path}")
            if not name or name.startswith("?"):
                raise entry.error("a name can neither be empty nor begin with '?'")
            entries[name] = entry
    if not 0 < len(sections["robots"]) <= MAX_ROBOTS:
        raise document.error(f"a scene needs 1 to {MAX_ROBOTS} entries under `robots`, not {len(sections['robots'])}")
    if len(entries) > MAX_NAMES:
        raise document.error(f"the scene names {len(entries)} things; the limit is {MAX_NAMES}")
    return entries


def _robots_and_bodies(sections: dict[str, dict[str, Entry]], folder: Path) -> tuple[dict[str, Robot], dict[str, Body]]:
    """Bodies come first, so that a start that is inferred can avoid them; and clouds last, to leave out both."""
    clouds = {name: entry for name, entry in sections["fixed"].items() if "points" in entry.mapping()}
    bodies: dict[str, Body] = {}
    for name, entry in (sections["fixed"] | sections["movable"]).items():
        if name in clouds:
            continue
        body, *parts = read_bodies(name, entry, name in sections["movable"], folder)
        if support := entry.mapping().get("drop_onto"):
            if parts:
                raise support.error("a body with `parts` needs its exact height")
            body = dropped(body, bodies[support.choice("body that is listed earlier", bodies)], support)
        bodies |= {each.name: each for each in (body, *parts)}
    holders = {
        name: holder for name, entry in sections["movable"].items() if (holder := entry.mapping().get("held_by"))
    }
    robots = read_robots(sections["robots"], folder, {name: bodies[name] for name in bodies if name not in holders})
    for name, holder in holders.items():
        robot = holder.choice("robot", robots)
        robots[robot], bodies[name] = _in_gripper(robots[robot], bodies[name], holder)
    seen = {name: read_cloud(name, entry, folder, _solids(robots, bodies)) for name, entry in clouds.items()}
    return robots, bodies | seen


def _solids(robots: dict[str, Robot], bodies: dict[str, Body]) -> Iterator[Convex]:
    from gnpp.kinematics.arm import Arm

    owned = [(body.pose, body.shape.pieces) for body in bodies.values()]
    for robot in robots.values():
        owned += zip(Arm(robot).tree.poses(robot.start), (link.pieces for link in robot.links))
    yield from (Convex(placed(pose, piece.vertices), piece.radius) for pose, pieces in owned for piece in pieces)


def _in_gripper(robot: Robot, body: Body, place: Entry) -> tuple[Robot, Body]:
    """The robot with its jaws closed on the body, and the body moved from the tool frame into the world."""
    from gnpp.kinematics.arm import Arm

    arm, start = Arm(robot), robot.start.copy()
    if robot.fingers:
        across = np.concatenate([placed(body.pose, piece.vertices) @ arm.jaw_axis for piece in body.shape.pieces])
        width = np.ptp(across) + 2 * body.shape.radius
        if width > arm.widest + 2 * MESH_MARGIN:
            raise place.error(f"it is {width * 1000:.0f} mm wide, and {robot.name} opens to {arm.widest * 1000:.0f} mm")
        start[-1] = arm.jaws_at(width)
    return replace(robot, start=start), replace(body, pose=arm.tool_poses(start) @ body.pose, held_by=robot.name)


def _pairs(entry: Entry, things: Collection[str]) -> frozenset[frozenset[str]]:
    pairs = set()
    for pair in entry.items(of="pairs"):
        names = frozenset(name.choice("robot or body", things) for name in pair.items(2, "names"))
        if len(names) == 1:
            raise pair.error("a pair needs two different names")
        pairs.add(names)
    return frozenset(pairs)


def _bindings(key: str, entry: Entry) -> list[Binding]:
    atom = _atom(key, entry)
    bindings = []
    for meaning in entry.items() if isinstance(entry.value, list) else [entry]:
        relation = _atom(meaning.text(), meaning)
        for word in relation[1:]:
            if word.startswith("?") and word not in atom:
                raise meaning.error(f"the variable {word} does not occur in {key}")
        bindings.append(Binding(atom, relation, meaning.line))
    return bindings


def _goal(entry: Entry) -> Condition | None:
    parts = tuple(_condition(each.text().strip(), each) for each in entry.items(of="relations"))
    return Condition("and", parts) if parts else None


def _condition(text: str, place: Entry) -> Condition:
    """A relation, or `and` or `or` of such conditions."""
    if not (found := re.fullmatch(r"\(\s*([^\s()]+)\s*(\(.*)\)", text, re.DOTALL)):
        return Condition("atom", atom=_atom(text, place))
    if (word := found[1].lower()) not in ("and", "or"):
        raise place.error(f"only `and` and `or` can join relations, not '{found[1]}'")
    depths = list(itertools.accumulate((letter == "(") - (letter == ")") for letter in found[2]))
    if depths[-1] or not 0 <= min(depths) <= max(depths) <= MAX_NESTING:
        raise place.error(f"the parentheses of '{text[:60]}' do not match, or nest over {MAX_NESTING} deep")
    ends = [0, *(at + 1 for at, letter in enumerate(found[2]) if letter == ")" and not depths[at]), len(found[2])]
    texts = filter(None, (found[2][first:last].strip() for first, last in itertools.pairwise(ends)))
    return Condition("and" if word == "and" else "or", tuple(_condition(each, place) for each in texts))


def _atom(text: str, place: Entry) -> Atom:
    found = re.fullmatch(r"\(([^()]*)\)", text.strip())
    words = tuple(found[1].lower().replace("?", " ?").split()) if found else ()
    if not words or words[0].startswith("?") or "?" in words:
        raise place.error(f"expected an atom such as (on ?b ?s), found '{text[:60]}'")
    return words
