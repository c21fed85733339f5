"""(attach tool body): the tool's tip is on the body's surface, as a magnet would be."""

import numpy as np

from gnpp.base.arrays import Array
from gnpp.geometry.poses import inverse, poses_from
from gnpp.graph.residual import Residual
from gnpp.relations.faces import axes_from, draw_face_contacts, namespace_of
from gnpp.relations.relation import Draw, Features, Relation, SceneObject

# With this much air, a flat tip can tilt a little before its edge digs in.
_GAP = 0.0005


def attach(tool: SceneObject, body: SceneObject) -> Residual:
    jnp = namespace_of(body.position)
    point = (tool.tip - body.position) @ body.rotation
    axes = axes_from(jnp.abs(point) - body.size / 2 + body.size.max())
    outward = tool.rotation @ axes_from((tool.tip - tool.position) @ tool.rotation / tool.size)[0]
    point, half, outward = axes @ point, axes @ body.size / 2, axes @ (outward @ body.rotation)
    on_face = jnp.abs(point[0]) - half[0] - _GAP
    return Residual(on_face, [point[1:] - half[1:], -point[1:] - half[1:]], [20 * point[1:], 3 * outward[1:]], 0.006)


def _sample(tools: Features, bodies: Features, draw: Draw) -> Array:
    (tool,), (body,) = tools.options, bodies.options
    offset = (tool.tip - tool.position) / tool.size
    axis = int(np.abs(offset).argmax())
    outward, side = np.eye(3)[axis] * np.copysign(1, offset[axis]), np.eye(3)[(axis + 1) % 3]
    tip = poses_from(np.column_stack([side, np.cross(outward, side), outward])[None], tool.tip + _GAP * outward)
    return tip @ inverse(draw_face_contacts(body.position, body.size, draw.count, draw.rng))


ATTACH = Relation("attach", attach, ("movable body with a tip", "body"), carries=(0, 1), relative=True, sample=_sample)
