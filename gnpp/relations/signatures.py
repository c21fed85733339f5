"""Which of a scene's names may stand for which argument of a relation."""

from collections.abc import Mapping

from gnpp.base.errors import unknown
from gnpp.scene.layout import Layout


def names_by_kind(layout: Layout) -> dict[str, frozenset[str]]:
    movable = frozenset(layout.movable)
    return {
        "robot": frozenset(layout.robots),
        "robot with a base": frozenset(name for name, robot in layout.robots.items() if robot.mobile),
        "body": frozenset(layout.bodies),
        "zone": frozenset(name for name, body in layout.bodies.items() if body.is_zone),
        "target": frozenset(layout.targets),
        "movable body": movable,
        "movable body with a tip": frozenset(name for name in movable if layout.bodies[name].tip is not None),
        "body, region or target": frozenset([*layout.bodies, *layout.regions, *layout.targets]),
        "name": frozenset([*layout.robots, *layout.bodies, *layout.regions, *layout.targets]),
    }


def misnamed(name: str, kind: str, names: Mapping[str, frozenset[str]]) -> str | None:
    """Why `name` cannot stand where a `kind` is needed."""
    if name in names[kind]:
        return None
    if name in names["name"]:
        return f"'{name}' is not a {kind} in the scene"
    return "the scene has an " + unknown(kind, name, names[kind])
