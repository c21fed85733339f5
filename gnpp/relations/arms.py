"""Relations about an arm alone. A relation of the user's that has one of these names takes its place.

(at robot target): the tool is at the target's pose; and if the target gives `joints`, the arm has those.
(outside robot zone): no part of the robot, or of what it holds, is in the zone.
"""

from gnpp.graph.residual import Residual
from gnpp.relations.faces import LEVER
from gnpp.relations.relation import Relation, SceneObject


def at(robot: SceneObject, target: SceneObject) -> Residual:
    return Residual([robot.position - target.position, LEVER * (robot.rotation - target.rotation)[:, ::2]])


def outside(robot: SceneObject, zone: SceneObject) -> Residual:
    """It is a matter of whole shapes, so it is tested as collisions are, with the zone made solid."""
    return Residual(at_most=[-(zone.size @ zone.size)])


ARM_RELATIONS = {
    "at": Relation("at", at, ("robot", "target")),
    "outside": Relation("outside", outside, ("robot", "zone")),
}


def is_at(relation: Relation | None) -> bool:
    return relation is not None and relation.residual is at


def is_outside(relation: Relation | None) -> bool:
    return relation is not None and relation.residual is outside
