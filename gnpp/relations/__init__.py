"""What PDDL atoms can mean in a scene: the built-in relations, one to a file, with the grasps and surfaces they use.

Nothing here imports JAX but `compiled`, so that a mistake in the input is reported without waiting for it.
"""

from gnpp.relations.attach import ATTACH
from gnpp.relations.drive import DRIVE
from gnpp.relations.grasp import GRASP
from gnpp.relations.rest import REST

BUILT_IN = {relation.name: relation for relation in (ATTACH, DRIVE, GRASP, REST)}
