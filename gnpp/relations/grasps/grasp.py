"""One way to hold a body."""

from dataclasses import dataclass

from gnpp.base.arrays import Array


@dataclass(frozen=True, eq=False)
class Grasp:
    """`tool` is the tool's pose in the body's frame. `shut` and `loose` are values of the gripper's joint.

    `closing` is the jaws' direction in the body's frame, zero for a cup. `lever` is how far off the centre of mass
    they grip, plus a length for all else that makes the hold less sure.
    `way_in` is the direction of the tool's last stretch, in the body's frame, if it is prescribed.
    The hand may `swivel` by this angle about the jaws' or the cup's axis through `pivot`, by default the tool point.
    """

    tool: Array
    closing: Array
    shut: float = 0.0
    loose: float = 0.0
    lever: float = 0.0
    way_in: Array | None = None
    swivel: float = 0.0
    pivot: Array | None = None

    @property
    def approach(self) -> Array:
        return self.tool[:3, 2]

    def suits(self, up: Array) -> bool:
        """Whether the hand keeps out of the support, while the body's direction `up` points upwards."""
        return bool(self.approach @ up < 0.2 and abs(self.closing @ up) < 0.5)

    def slant(self, up: Array) -> float:
        """0 for a grasp from above, 1 for one from the side."""
        return 1 + float(self.approach @ up)
