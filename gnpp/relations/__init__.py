"""What PDDL atoms can mean in a scene: the `Relation` type, and the built-in relations, one to a file."""

from gnpp.relations.attach import ATTACH
from gnpp.relations.grasp import GRASP
from gnpp.relations.rest import REST

BUILT_IN = {relation.name: relation for relation in (ATTACH, GRASP, REST)}
