"""The built-in relations, one to a file. `drive` needs none: it only lifts the `Equal` factors on a base."""

from gnpp.robotics.relations.attach import ATTACH
from gnpp.robotics.relations.grasp import GRASP
from gnpp.robotics.relations.rest import REST

BUILT_IN = {relation.name: relation for relation in (ATTACH, GRASP, REST)}
