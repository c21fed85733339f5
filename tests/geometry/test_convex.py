"""Signed distances against the Minkowski difference, worked out in full."""

import numpy as np
import pytest
import trimesh
from scipy.spatial import ConvexHull
from scripted import DOMAINS

from gnpp.geometry.convex import new_scratch, pack, separation
from gnpp.geometry.poses import from_rows, placed, pose_at
from gnpp.geometry.shapes import Convex, box, cylinder, sphere
from gnpp.scene.reading.scene_file import read_layout
from gnpp.scene.world import World

CUBE = box(np.ones(3)).pieces[0]


def measured(first, second, poses, cutoff=np.inf):
    distance, normal, point = separation(*pack([first, second]), np.array(poses), (0, 0, 1, 1), cutoff, new_scratch())
    return distance, np.array(normal), np.array(point)


def exact_distance(first, second, poses):
    gaps = (placed(poses[1], second.vertices)[:, None] - placed(poses[0], first.vertices)).reshape(-1, 3)
    hull, growth = ConvexHull(gaps), first.radius + second.radius
    if (outermost := hull.equations[:, 3].max()) <= 0:
        return outermost - growth
    nearest = trimesh.triangles.closest_point(gaps[hull.simplices], np.zeros((len(hull.simplices), 3)))
    return np.linalg.norm(nearest, axis=1).min() - growth


def random_piece(rng, kinds):
    size = rng.uniform(0.02, 0.3, 3)
    return [
        box(size).pieces[0],
        Convex(rng.normal(size=(12, 3)) * size / 3 + size / 4, 0.001),
        cylinder(size[0] / 6, size[1]).pieces[0],
        sphere(size[0] / 2).pieces[0],
    ][rng.integers(kinds)]


def random_pairs(count, spread):
    rng = np.random.default_rng(0)
    for _ in range(count):
        poses = from_rows(rng.normal(size=(2, 7)) * ([spread] * 3 + [1] * 4))
        yield random_piece(rng, 2), random_piece(rng, 4), poses


@pytest.fixture(scope="module")
def judged_pairs():
    pairs = [*random_pairs(150, 0.1), *random_pairs(150, 0.04)]
    return [(pair, exact_distance(*pair)) for pair in pairs]


def test_distances_are_exact(judged_pairs):
    apart = [(measured(*pair)[0], exact) for pair, exact in judged_pairs if exact > 0]
    assert len(apart) > 100
    np.testing.assert_allclose(*np.transpose(apart), atol=1e-6)


def test_a_depth_is_never_understated_and_mostly_exact(judged_pairs):
    found, exact = np.transpose([(measured(*pair)[0], exact) for pair, exact in judged_pairs if exact < 0])
    assert len(found) > 100 and (found <= exact + 1e-6).all()
    assert np.median(exact - found) < 1e-6


def test_an_overlap_of_a_millimetre_is_not_mistaken_for_a_deep_one(judged_pairs):
    errors = []
    for (first, second, poses), exact in judged_pairs[:150]:
        if exact > 0:
            pressed = [poses[0], pose_at(-(exact + 0.001) * measured(first, second, poses)[1]) @ poses[1]]
            errors.append(exact_distance(first, second, pressed) - measured(first, second, pressed)[0])
    assert min(errors) > -1e-6 and max(errors) < 0.001 and np.quantile(errors, 0.9) < 1e-5


def test_moving_by_the_distance_along_the_normal_makes_them_touch(judged_pairs):
    for (first, second, poses), _ in judged_pairs[::3]:
        distance, normal, _ = measured(first, second, poses)
        shifted = [poses[0], pose_at((0.001 - distance) * normal) @ poses[1]]
        assert exact_distance(first, second, shifted) == pytest.approx(0.001, abs=1e-5)


def test_a_cutoff_hides_only_what_is_beyond_it(judged_pairs):
    for pair, exact in judged_pairs:
        if exact > 0:
            assert measured(*pair, cutoff=exact + 1e-5)[0] == pytest.approx(exact, abs=1e-6)
            assert measured(*pair, cutoff=exact / 2)[0] > exact / 2


@pytest.mark.parametrize(
    ("position", "rpy", "expected"),
    [
        ((0, 0, 0), (0, 0, 0), -1),
        ((0, 0, 1), (0, 0, 0), 0),
        ((0.3, 0.2, 1), (0, 0, 0.4), 0),
        ((0, 0, 1 + 1e-6), (0, 0, 0), 1e-6),
        ((0, 0, 1 - 1e-6), (0, 0, 0), -1e-6),
        ((1, 1, 1), (0, 0, 0), 0),
        ((2, 2, 0), (0, 0, 0), np.sqrt(2)),
        ((2, 0, 0), (0, 0, np.pi / 4), 1.5 - np.sqrt(0.5)),
    ],
)
def test_cubes_with_parallel_faces_and_edges(position, rpy, expected):
    distance, normal, _ = measured(CUBE, CUBE, [np.eye(4), pose_at(position, rpy)])
    assert distance == pytest.approx(expected, abs=2e-7) and np.linalg.norm(normal) == pytest.approx(1)


@pytest.mark.parametrize("apart", [0, 0.1, 0.5])
def test_spheres(apart):
    first, second = sphere(0.1).pieces[0], sphere(0.2).pieces[0]
    assert measured(first, second, [np.eye(4), pose_at((0, apart, 0))])[0] == pytest.approx(apart - 0.3)


def test_the_quick_tests_of_a_rig_hide_no_near_pair():
    world, rng = World(read_layout(DOMAINS / "paper/lab_1" / "scene.yaml")), np.random.default_rng(0)
    scene_graph, robots = world.scene_graph(), world.layout.robots.values()
    limits = (np.concatenate([getattr(robot, end) for robot in robots]) for end in ("lower", "upper"))
    drawn, pairs = rng.uniform(*limits, (30, len(world.start))), scene_graph.pairs_moved_by(world.arms)
    every = scene_graph.distances(drawn, pairs, 100)
    assert (every < 0).sum() > 10
    for cutoff in (-0.003, 0, 0.05):
        np.testing.assert_array_equal(
            scene_graph.distances(drawn, pairs, cutoff), np.where(every <= cutoff, every, np.inf)
        )
        contact = scene_graph.first_contact(drawn, pairs, cutoff)
        assert [contact.sample, contact.pair] == np.argwhere(every < cutoff)[0].tolist()
