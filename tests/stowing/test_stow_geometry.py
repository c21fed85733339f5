import numpy as np
import pytest

from gnpp.stowing.geometry import meeting_normal, nearest_points, on_floor, overlap, spacing
from gnpp.stowing.shelf import Book, Shelf
from gnpp.stowing.stability import find_fault

THIN = (0.002, 0.2)


def random_pairs():
    random = np.random.default_rng(0)
    for _ in range(100):
        angles = np.where(random.random(2) < 0.3, random.integers(-1, 2, 2) * np.pi / 2, random.uniform(-1.5, 1.5, 2))
        yield [(tuple(random.uniform(0.02, 0.3, 2)), angle) for angle in angles]


def test_spacing_is_where_two_books_first_touch():
    for (left_size, left_angle), (right_size, right_angle) in random_pairs():
        distance = spacing(left_size, left_angle, right_size, right_angle)
        left, right = on_floor(left_size, 0, left_angle), on_floor(right_size, distance, right_angle)
        first, second = nearest_points(left, right)
        assert first == pytest.approx(second, abs=1e-9)
        assert overlap(left, on_floor(right_size, distance + 1e-4, right_angle)) < 0
        assert overlap(left, on_floor(right_size, distance - 1e-4, right_angle)) > 0
        normal = meeting_normal(left, right)
        direction = [np.cos(normal), np.sin(normal)]
        assert (left.corners @ direction).max() == pytest.approx((right.corners @ direction).min())


def against_left_wall(size, angle):
    return on_floor(size, -on_floor(size, 0, angle).corners[:, 0].min(), angle)


@pytest.mark.parametrize("friction", [0.2, 0.5, 0.8])
def test_a_thin_book_slips_where_a_ladder_does(friction):
    shelf, limit = Shelf(1, 0.3, friction), np.arctan(2 * friction / (1 - friction**2))
    assert find_fault(shelf, {"a": against_left_wall(THIN, limit - 0.03)}) is None
    assert find_fault(shelf, {"a": against_left_wall(THIN, limit + 0.03)}).cause == "a slips or tips over"


@pytest.mark.parametrize(("width", "holds"), [(0.1, True), (0.004, False)])
def test_a_prop_must_be_wide_enough_not_to_tip(width, holds):
    prop, size = on_floor((width, 0.25), 0.3, 0), (0.03, 0.2)
    leaning = on_floor(size, 0.3 + spacing(prop.size, 0, size, 0.6), 0.6)
    assert (find_fault(Shelf(1, 0.3, 0.5), {"prop": prop, "leaning": leaning}) is None) == holds


def test_a_book_balanced_on_its_corner_does_not_count():
    book = on_floor((0.1, 0.2), 0.5, np.arctan(0.5))
    assert "leans on nothing" in find_fault(Shelf(1, 0.3, 0.5), {"a": book}).cause


def test_a_pose_that_is_not_a_number_does_not_pass():
    assert find_fault(Shelf(1, 0.3, 0.5), {"a": Book((0.1, 0.2), (np.nan, 0.1))})
