"""The straight lines along which a tool leaves a contact. Run backwards, they are its approaches."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from gnpp.base.arrays import Array
from gnpp.geometry.poses import UP
from gnpp.kinematics.arm import Arm
from gnpp.kinematics.robot import JAW_SLACK, Joint
from gnpp.motion.paths.space import ConfigurationSpace
from gnpp.motion.spline import lengths, resampled

LENGTH, _ENOUGH = 0.08, 0.042
_DISTANCES = LENGTH * np.linspace(0, 1, 17) ** 1.5
"""Where a line is tested: densely near the contact, where an outstretched arm's joints move most."""
_FAR_DISTANCES, _SKIM = np.concatenate([_DISTANCES, LENGTH + 0.01 * np.arange(1, 23)]), 0.005
_WAYPOINTS, _SPACING = 5, 0.1
_SWEEP = 4
JOINT_JUMP = 0.25
"""A line that needs more radians than this from one point to the next runs into a singularity."""
_DRIFT = 0.1
"""How far the tool may stray for each metre of the line, if a joint limit leaves no choice."""
_GRAZE = 3e-4
# What a line costs, in metres of clearance lost.
_PER_LENGTH_LOST, _PER_LENGTH_ADDED = 0.07, 0.003
_PER_NARROWER_JAWS, _OTHER_DIRECTION, _NEGLIGIBLE = 0.0002, 0.003, 0.001


def retreat_line(
    space: ConfigurationSpace, contact: Array, preferred: Array, opening: bool, only: bool = False
) -> Array:
    """Waypoints of the best straight line away from `contact`; a single one if there is no room for any.

    With `opening`, the jaws are ajar in the first and open further on the way. The best line runs along `preferred`,
    comes no nearer to anything than the contact is, and ends soon after it has full clearance. With `only`, it takes
    no other direction, and is `LENGTH` long if it can be.
    """
    openings = _openings(space.arm, contact[-1]) if opening and space.robot.fingers else [contact[-1]]
    reference = np.tile(contact, (2, 1))
    reference[1, -1] = openings[-2 if len(openings) > 1 else 0]
    shut, ajar = space.gaps(reference, space.clearance)
    floor, usual = np.minimum(shut - _GRAZE, _GRAZE), np.minimum(ajar, space.wanted)
    tool = space.arm.tool_poses(contact)
    if space.constraints and not opening and _is_confined(space, contact, tool, preferred):
        return contact[None]
    # A body may have turned between hinged jaws, so they leave it further behind.
    is_hinged = any(link.joint == Joint.REVOLUTE and link.driver >= space.robot.arm.stop for link in space.robot.links)
    best, least, enough = contact[None], np.inf, LENGTH if only or (opening and is_hinged) else _ENOUGH
    for penalty, shifts in _ways(preferred, tool, only):
        if least <= penalty:
            break
        line, distances = _line(space, contact, tool, shifts), np.linalg.norm(shifts, axis=1)
        for narrower, jaws in enumerate(openings):
            rows = np.vstack([np.tile(contact, (_SWEEP - 1, 1)), line])
            if len(openings) > 1:
                loose = min(jaws, reference[1, -1], key=lambda value: abs(value - contact[-1]))
                rows[_SWEEP - 1 :, -1] = np.interp(distances[: len(line)], [0, LENGTH / 2], [loose, jaws])
                rows[:_SWEEP, -1] = np.linspace(contact[-1], loose, _SWEEP + 1)[1:]
            gaps = space.gaps(rows, space.clearance)
            possible = np.logical_and.accumulate((gaps >= floor).all(1))[_SWEEP - 1 :]
            rows, gaps = rows[_SWEEP - 1 :][possible], gaps[_SWEEP - 1 :][possible]
            if not len(rows):
                continue
            costs = np.maximum(space.wanted - gaps, 0).max(1, initial=0)
            costs += 1.5 * np.maximum.accumulate((usual - gaps).max(1, initial=0))
            short = enough - distances[: len(rows)]
            costs += (1.0 if only else _PER_LENGTH_LOST) * short.clip(0) + _PER_LENGTH_ADDED * (-short).clip(0)
            costs += _PER_NARROWER_JAWS * narrower + penalty
            if costs.min() < least:
                best, least = rows[: costs.argmin() + 1], costs.min()
            if least < _NEGLIGIBLE:
                break
    if len(best) == 1:
        return best
    return resampled(
        best,
        space.metric,
        min(_SPACING / (1 + (len(best) > len(_DISTANCES))), lengths(best, space.metric)[-1] / (_WAYPOINTS - 1.5)),
    )


def backed_off(space: ConfigurationSpace, start: Array, aside: Array | float = 0.0) -> Array:
    """Configurations in which the tool goes straight back along its axis, and `aside`, whatever is in the way."""
    tool = space.arm.tool_poses(start)
    line = [start]
    for distance in np.arange(0.04, 0.33, 0.04):
        target = tool.copy()
        target[:3, 3] -= distance * (tool[:3, 2] + aside) / np.linalg.norm(tool[:3, 2] + aside)
        line.append(space.arm.reach(target[None], line[-1][None])[0][0])
    return np.array(line[1:])


def _is_confined(space: ConfigurationSpace, contact: Array, tool: Array, direction: Array) -> bool:
    """Whether a relation forbids this way, as it does for a pushed box. Any other would only be a detour."""
    target = tool.copy()
    target[:3, 3] += LENGTH / 8 * direction
    return not space.obeys(space.arm.reach(target[None], contact[None])[0])[0]


def _openings(arm: Arm, shut: float) -> Sequence[float]:
    """Values of the gripper's joint, from open to barely so. The last but one leaves `JAW_SLACK`."""
    return list(arm.jaws_at(arm.width_at(shut) + 2 * JAW_SLACK * np.array([2.5, 1, 1 / 3])))


def _ways(preferred: Array, tool: Array, only: bool) -> Iterator[tuple[float, Array]]:
    """Rows of shifts of the tool, each with a penalty. Long ones lead out of a crowd, or from under a roof."""
    yield 0.0, _DISTANCES[:, None] * preferred
    yield _NEGLIGIBLE, _FAR_DISTANCES[:, None] * preferred
    if only:
        return
    for direction in itertools.islice(_directions(preferred, -tool[:3, 2]), 1, None):
        yield _OTHER_DIRECTION, _DISTANCES[:, None] * direction
    back = -tool[:3, 2] * (1, 1, 0)
    if np.linalg.norm(back) > 0.2:
        across = np.cross(UP, tool[:3, np.abs(tool[2, :2]).argmin()])
        for direction in (across * np.sign(across @ back), np.eye(3)[np.abs(back).argmax()] * np.sign(back), back):
            level = _FAR_DISTANCES[:, None] * direction / max(np.linalg.norm(direction), 1e-6)
            yield 1.5 * _OTHER_DIRECTION, level + np.minimum(_FAR_DISTANCES, _SKIM)[:, None] * UP


def _directions(preferred: Array, back: Array) -> Iterator[Array]:
    yield preferred
    aside = [sign * axis for axis in np.eye(3)[:2] for sign in (1, -1)]
    tried = [preferred]
    for vector in (
        preferred + back,
        preferred + UP,
        back + UP / 4,
        UP,
        back,
        *(preferred + way for way in aside),
        *aside,
    ):
        size = np.linalg.norm(vector)
        if size > 0.1 and max(other @ vector for other in tried) < 0.99 * size:
            tried.append(vector / size)
            yield tried[-1]


def _line(space: ConfigurationSpace, contact: Array, tool: Array, shifts: Array) -> Array:
    """Configurations that shift the tool without turning it, as far as the arm can follow."""
    distances = np.linalg.norm(shifts[1:], axis=1)
    targets = np.tile(tool, (len(distances), 1, 1))
    targets[:, :3, 3] += shifts[1:]
    found, errors = space.arm.reach(targets, np.tile(contact, (len(distances), 1)))
    line = np.vstack([contact, found])
    follows = (
        (errors < _DRIFT * distances.clip(0, LENGTH))
        & (np.abs(np.diff(line, axis=0)).max(1) < JOINT_JUMP)
        & space.obeys(found)
    )
    return line[: 1 + np.logical_and.accumulate(follows).sum()]
