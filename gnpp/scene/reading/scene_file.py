"""A whole scene as a `Layout`."""

import re
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np

from gnpp.base.files import PathLike
from gnpp.geometry.poses import placed
from gnpp.kinematics.robot import Robot
from gnpp.logic.facts import Atom
from gnpp.scene.layout import Binding, Body, Layout, Region
from gnpp.scene.reading import values
from gnpp.scene.reading.bodies import read_body
from gnpp.scene.reading.document import Entry, read_document
from gnpp.scene.reading.robots import read_robots
from gnpp.scene.reading.urdf import MESH_MARGIN

FORMAT = 1
SECTIONS = ("robots", "fixed", "movable", "regions", "targets")
SETTINGS = ("may_touch", "clearance", "speed_scale")
MAX_ROBOTS = 64
MAX_NAMES = 2000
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
    robots = read_robots(sections["robots"], folder)
    bodies = {
        name: read_body(name, entry, key == "movable", folder)
        for key in ("fixed", "movable")
        for name, entry in sections[key].items()
    }
    for name, entry in sections["movable"].items():
        if holder := entry.mapping().get("held_by"):
            robot = holder.choice("robot", robots)
            robots[robot], bodies[name] = _in_gripper(robots[robot], bodies[name], holder)
    bindings = fields["bindings"].mapping() if "bindings" in fields else {}
    return Layout(
        robots=robots,
        bodies=bodies,
        regions={name: _region(name, entry, bodies) for name, entry in sections["regions"].items()},
        targets={name: values.pose(entry.fields(["position"], ["rpy"])) for name, entry in sections["targets"].items()},
        bindings=tuple(binding for atom, entry in bindings.items() for binding in _bindings(atom, entry)),
        may_touch=_pairs(fields["may_touch"], [*robots, *bodies]) if "may_touch" in fields else frozenset(),
        clearance=fields["clearance"].number(least=0, most=0.5) if "clearance" in fields else CLEARANCE,
        speed_scale=fields["speed_scale"].number(least=0.01, most=1) if "speed_scale" in fields else 1.0,
        file=document.file,
        lines={name: entry.line for name, entry in entries.items() if entry.line},
    )


def _all_names(document: Entry, sections: dict[str, dict[str, Entry]]) -> dict[str, Entry]:
    entries: dict[str, Entry] = {}
    for section in sections.values():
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
    return replace(robot, start=start), replace(body, pose=arm.tool_poses(start) @ body.pose)


def _region(name: str, entry: Entry, bodies: dict[str, Body]) -> Region:
    fields = entry.fields(["body", "size"], ["center", "depth"])
    center = values.lengths(fields["center"], 2) if "center" in fields else np.zeros(2)
    body = bodies[fields["body"].choice("body", bodies)]
    up = np.abs(body.pose[2, :3]).argmax()
    if (np.abs(center) > np.delete(body.shape.size, up) / 2).any():
        raise fields["center"].error(f"this is beside {body.name}; it counts from the middle of that body's top")
    depth = fields["depth"].number(least=0, most=body.shape.size[up]) if "depth" in fields else None
    return Region(name, body.name, values.sizes(fields["size"], 2), center, depth)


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


def _atom(text: str, place: Entry) -> Atom:
    found = re.fullmatch(r"\(([^()]*)\)", text.strip())
    words = tuple(found[1].lower().replace("?", " ?").split()) if found else ()
    if not words or words[0].startswith("?") or "?" in words:
        raise place.error(f"expected an atom such as (on ?b ?s), found '{text[:60]}'")
    return words
