"""Configurations at the very edge of an arm's reach, where a bound on it is likeliest to be wrong."""

import numpy as np


def outstretched(arm, count, direction=None):
    """The tool is as far as can be from the centre of `arm.sphere`, or along `direction`. A base stays at its start."""
    robot, rng = arm.robot, np.random.default_rng(0)
    best = np.tile(robot.start, (count, 1))
    for spread in np.geomspace(3, 0.003, 60):
        tries = np.repeat(best[:, None], 30, axis=1)
        tries[:, 1:, robot.arm] += rng.normal(0, spread, tries[:, 1:, robot.arm].shape)
        tries = np.clip(tries, robot.lower, robot.upper)
        offsets = arm.tool_poses(tries)[..., :3, 3] - arm.sphere[0]
        scores = np.linalg.norm(offsets, axis=-1) if direction is None else offsets @ direction
        best = tries[np.arange(count), scores.argmax(1)]
    return best
