"""The tolerances of a valid solution (docs/formats.md), in metres and radians.

The planner aims well inside them. Only what fails even at these tolerances rules a plan out.
"""

import math

GAP = 0.002
"""Things that are this near touch."""
PENETRATION = 0.00299
"""The deepest overlap. The rule is 3 mm; other programs find depths that differ by micrometres."""
TILT = math.radians(1)
"""What leans by no more than this is level."""
JAW_TILT = math.radians(3)
"""How far askew jaws or a cup may be on a body."""
OVERHANG_MARGIN = 0.005
"""How far a centre of mass stays inside a movable support, or inside the hull of several."""
BALANCE = 0.001
"""How far a centre of mass may lie beside a body's base."""
SLIP, SLIP_ANGLE = 0.001, math.radians(0.5)
"""How far the poses in a solution may be from where the bodies' parents carry them."""

# Physics is never exact, so a simulated run is judged more leniently.
SIMULATED_GAP, SIMULATED_SHIFT, SIMULATED_TILT = 0.005, 0.01, math.radians(5)

LEVER = 0.3
"""Metres per radian, wherever an angle is weighed against a distance."""
