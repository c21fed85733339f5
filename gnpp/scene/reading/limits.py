"""How fast a robot may move: from its URDF, its data sheet and the scene."""

from collections.abc import Sequence

import numpy as np

from gnpp.base.arrays import Array
from gnpp.kinematics.robot import MotionLimits
from gnpp.scene.reading import values
from gnpp.scene.reading.datasheets import rated_speed
from gnpp.scene.reading.document import Entry
from gnpp.scene.reading.urdf import Urdf, UrdfJoint

KEYS = ("speed", "acceleration", "jerk", "torque", "tool_speed")
JOINT_ACCELERATION = 5.0
BASE_SPEED = (0.5, 0.5, 1.0)
BASE_ACCELERATION = 1.0
UNSTATED_SPEED = 1.0


def read_limits(
    fields: dict[str, Entry], urdf: Urdf, arm: Sequence[UrdfJoint], grip: Sequence[UrdfJoint]
) -> tuple[Array, MotionLimits]:
    """The speeds that a valid solution keeps, and the limits that motions are made for; the base's come first."""
    base, gripper = (fields[key].mapping() if key in fields else {} for key in ("base", "gripper"))
    driven, mobile = [*arm, *grip], 3 * ("base" in fields)

    def given(key: str) -> Array:
        groups = ((base, mobile), (fields, len(arm)), (gripper, len(grip)))
        return np.concatenate([_each(owner.get(key), count) for owner, count in groups])

    stated = np.array([*BASE_SPEED[:mobile], *(joint.speed for joint in driven)])
    speed = np.fmin(stated, given("speed"))
    speed[np.isinf(speed)] = UNSTATED_SPEED
    rated = np.array([min(urdf.true_limits(joint)[2], rated_speed(urdf.file, joint.name)) for joint in driven])
    usual = [*[BASE_ACCELERATION] * mobile, *(joint.acceleration or JOINT_ACCELERATION for joint in driven)]
    if "torque" in fields and not any(link.inertial.mass for link in urdf.links.values()):
        raise fields["torque"].error(f"{urdf.file.name} gives no link a mass, so torques cannot be computed")
    limits = MotionLimits(
        speed=np.minimum(speed, np.append(speed[:mobile], rated)),
        acceleration=np.where(np.isnan(given("acceleration")), usual, given("acceleration")),
        jerk=np.fmin(given("jerk"), np.inf),
        torque=np.fmin(given("torque"), np.inf),
        tool_speed=fields["tool_speed"].number(above=0) if "tool_speed" in fields else np.inf,
    )
    if grip and np.isfinite(stated[-1]):  # A gripper's `speed` shapes the motion, but is no rule of the check.
        speed[-1] = stated[-1]
    return speed, limits


def _each(entry: Entry | None, count: int) -> Array:
    return values.one_or_each(entry, count, least=1e-4, most=1e5) if entry else np.full(count, np.nan)
