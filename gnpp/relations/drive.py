"""(drive robot): the base may move. This constrains nothing; it lifts the `Equal` factors that keep a base parked."""

from gnpp.relations.base import GroundRelation, Requirements


class Drive(GroundRelation):
    name, signature = "drive", ("robot with a base",)

    @property
    def driver(self) -> str:
        return self.names[0]

    def constrain(self, keyframe: Requirements) -> None:
        return
