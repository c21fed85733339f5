"""Three-vectors as tuples, for compiled code: they live in registers, where small arrays would be allocated."""

from gnpp.base.arrays import Array
from gnpp.base.numba_cache import inner

Vector = tuple[float, float, float]


@inner
def add(a: Vector, b: Vector) -> Vector:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@inner
def subtract(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inner
def scale(a: Vector, by: float) -> Vector:
    return a[0] * by, a[1] * by, a[2] * by


@inner
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inner
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inner
def column(poses: Array, node: int, index: int) -> Vector:
    """An axis (0 to 2) or the position (3) of one of `poses`."""
    return poses[node, 0, index], poses[node, 1, index], poses[node, 2, index]


@inner
def turn(poses: Array, node: int, a: Vector) -> Vector:
    """A direction in the frame `poses[node]`, seen from the world."""
    return (
        poses[node, 0, 0] * a[0] + poses[node, 0, 1] * a[1] + poses[node, 0, 2] * a[2],
        poses[node, 1, 0] * a[0] + poses[node, 1, 1] * a[1] + poses[node, 1, 2] * a[2],
        poses[node, 2, 0] * a[0] + poses[node, 2, 1] * a[1] + poses[node, 2, 2] * a[2],
    )


@inner
def turn_back(poses: Array, node: int, a: Vector) -> Vector:
    return (
        poses[node, 0, 0] * a[0] + poses[node, 1, 0] * a[1] + poses[node, 2, 0] * a[2],
        poses[node, 0, 1] * a[0] + poses[node, 1, 1] * a[1] + poses[node, 2, 1] * a[2],
        poses[node, 0, 2] * a[0] + poses[node, 1, 2] * a[1] + poses[node, 2, 2] * a[2],
    )


@inner
def position(poses: Array, node: int) -> Vector:
    return poses[node, 0, 3], poses[node, 1, 3], poses[node, 2, 3]


@inner
def place(poses: Array, node: int, point: Vector) -> Vector:
    return add(turn(poses, node, point), position(poses, node))
