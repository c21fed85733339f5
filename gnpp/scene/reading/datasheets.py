"""What the makers' data sheets say of the robots in pybullet_data, where their URDFs hold placeholders."""

import math
from pathlib import Path

_IIWA_14 = [85, 85, 100, 75, 130, 135, 135]
"""Degrees a second. The 7 kg model is as fast or faster in each joint."""
_SPEEDS = {
    "franka_panda": {"panda_finger_joint1": 0.05},
    "kuka_iiwa": {f"lbr_iiwa_joint_{number}": math.radians(speed) for number, speed in enumerate(_IIWA_14, 1)},
}


def rated_speed(urdf: Path, joint: str) -> float:
    is_stock = urdf.parent.parent.name == "pybullet_data"
    return _SPEEDS.get(urdf.parent.name, {}).get(joint, math.inf) if is_stock else math.inf
