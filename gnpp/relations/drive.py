"""(drive robot): the base may move. This constrains nothing; it lifts the `Equal` factors that keep a base parked."""

from gnpp.graph.residual import Residual
from gnpp.relations.relation import Relation

DRIVE = Relation("drive", lambda robot: Residual(), ("robot with a base",))
