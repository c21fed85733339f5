"""Splines, timing, and the derivatives that the optimiser relies on."""

import numpy as np
import pytest
from handmade import bundled
from scipy.interpolate import BPoly

from gnpp.geometry.poses import pose_at
from gnpp.kinematics.constraints import level
from gnpp.motion.paths.space import ConfigurationSpace
from gnpp.motion.spline import curve
from gnpp.motion.timing.profile import RATE, timed
from gnpp.motion.timing.quintics import derivatives
from gnpp.scene.world import Placement, World


def differences(function, at, step=1e-6):
    return np.stack(
        [(function(at + shift) - function(at - shift)) / (2 * step) for shift in step * np.eye(at.shape[1])], -1
    )


def test_a_spline_meets_its_ends_and_stays_in_its_hull():
    waypoints = np.random.default_rng(0).normal(size=(7, 3))
    points = curve(waypoints, np.linspace(0, 6, 200))
    np.testing.assert_allclose(points[[0, -1]], waypoints[[0, -1]], atol=1e-12)
    assert (points >= waypoints.min(0) - 1e-12).all() and (points <= waypoints.max(0) + 1e-12).all()


@pytest.mark.parametrize("order", [1, 2])
def test_spline_derivatives(order):
    waypoints, at = np.random.default_rng(0).normal(size=(7, 3)), np.linspace(0.01, 5.99, 50)
    expected = differences(lambda s: curve(waypoints, s[:, 0], order - 1), at[:, None])[..., 0]
    np.testing.assert_allclose(curve(waypoints, at, order), expected, atol=1e-5)


@pytest.mark.parametrize("seed", range(40))
def test_any_path_is_timed_within_the_limits(seed):
    rng = np.random.default_rng(seed)
    steps = rng.normal(size=(rng.integers(2, 30), 4)) * 10.0 ** rng.uniform(-4, 0)
    steps[2:][rng.random(len(steps[2:])) < 0.3] = 0
    waypoints, speed, acceleration = np.cumsum(steps, axis=0), rng.uniform(0.2, 3, 4), rng.uniform(0.5, 10, 4)
    jerk = np.full(4, rng.uniform(5, 50) if seed % 3 else np.inf)
    if seed % 2:
        waypoints, speed[0] = np.vstack([waypoints, waypoints[-2::-1]]), np.inf
    samples = timed(waypoints, np.array([speed, acceleration, jerk]))
    np.testing.assert_array_equal(samples[[0, -1]], waypoints[[0, -1]])
    time = np.arange(len(samples)) / RATE
    spline = BPoly.from_derivatives(time, np.stack([samples, *derivatives(time, samples)], 1))
    for order, limit in enumerate([speed, acceleration, jerk], 1):
        assert (np.abs(spline(np.linspace(0, time[-1], 4000), order)) <= 1.01 * limit).all()


@pytest.mark.parametrize(("distance", "least"), [(0.2, 0.4), (4.0, 2.4)])
def test_a_straight_line_takes_little_more_than_the_least_time(distance, least):
    samples = timed(np.linspace(0, distance, 22)[:, None], np.array([[2.0], [5.0], [np.inf]]))
    assert least <= (len(samples) - 1) / RATE <= 1.05 * least + 0.16


def test_gradients_of_gaps():
    world = World.of(bundled("field_2", "field").layout)
    scene_graph = world.scene_graph({"a": Placement("rover", pose_at())})
    space = ConfigurationSpace(scene_graph, "rover", world.start, ["rover"])
    configurations = space.robot.start + np.random.default_rng(1).normal(0, 0.3, (6, len(space.metric)))
    configurations[:, :3], configurations[:, -1] = (-1.3, 0.1, 0.2), 0.03
    near = space.nearness(configurations, np.full(len(space.pairs), 0.3))
    expected = differences(lambda q: space.gaps(q, 0.4), configurations, 1e-4)[near.samples, near.pairs]
    np.testing.assert_allclose(near.gaps, space.gaps(configurations, 0.4)[near.samples, near.pairs], atol=1e-6)
    # Parallel faces, as of the platform and the floor, have no single nearest point; their gap's slope is still right.
    apart = near.gaps > 0
    assert apart.sum() > 100
    np.testing.assert_allclose(near.gradients[apart], expected[apart], atol=5e-3)


def test_projection_levels_the_tool():
    world = World.of(bundled("field_2", "field").layout)
    arm, up = world.arms["rover"], np.array([0.0, 0.6, -0.8])
    tilt = level(arm, up)
    configurations = arm.robot.start + np.random.default_rng(2).normal(0, 0.3, (20, len(arm.robot.joints)))
    np.testing.assert_allclose(tilt(configurations)[1], differences(lambda q: tilt(q)[0], configurations), atol=1e-6)
    configurations[:, :3] = arm.robot.start[:3]
    levelled = ConfigurationSpace(world.scene_graph(), "rover", world.start, (), [tilt]).project(configurations)
    np.testing.assert_allclose(arm.tool_poses(levelled)[:, :3, :3] @ up, np.tile([0, 0, 1], (20, 1)), atol=1e-3)
    np.testing.assert_array_equal(levelled[:, :3], configurations[:, :3])
