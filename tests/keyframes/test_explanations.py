"""What users are told, from real runs."""

import re

import pytest
from scripted import CUBE, table_scene, tabletop

import gnpp
from gnpp.base.bundled import bundled
from gnpp.base.words import length, listed


def explain(problem, status, **options):
    solution = gnpp.solve(problem, **options)
    assert solution.status == status
    return solution.explanation


def metres(sentence):
    number, unit = re.search(r"([\d.]+) (mm|m)\b", sentence).groups()
    return float(number) / (1000 if unit == "mm" else 1)


@pytest.mark.parametrize("improved", [True, False])
def test_the_shortfall_in_reach_grows_with_the_distance(improved):
    scenes = (table_scene().edit("table", box=[4, 2, 0.1]).edit("spot", center=[x, 0]) for x in (1.4, 1.7))
    near, far = (explain(tabletop(scene), "no_plan", improved=improved) for scene in scenes)
    assert re.search(r"arm cannot place a on spot: .* beyond its reach", near)
    assert metres(far) - metres(near) == pytest.approx(0.3, abs=0.06)


def test_a_body_too_wide_for_the_jaws_is_named_with_its_excess():
    scene = table_scene().edit("a", box=[0.1, 0.12, 0.14], position=[0.5, -0.2, 0.07])
    words = explain(tabletop(scene), "no_plan")
    assert "arm cannot grasp a" in words and metres(words) == pytest.approx(0.02, abs=0.003)


def test_a_body_too_large_for_its_region_is_named_with_its_excess():
    words = explain(tabletop(table_scene().edit("spot", size=[0.03, 0.1])), "no_plan")
    assert "a is too large for spot" in words and metres(words) == pytest.approx(0.02, abs=0.003)


def test_a_fixed_body_in_the_way_is_named_and_others_are_not():
    scene = table_scene().add_fixed("anvil", box=[0.2, 0.2, 0.1], position=[0.5, 0.2, 0.05])
    words = explain(tabletop(scene.add_fixed("lamp", box=CUBE, position=[-0.5, 0, 0.025])), "no_plan")
    assert "anvil is in the way" in words and "lamp" not in words


def test_a_plan_says_why_it_moves_a_body_that_the_goal_leaves_out():
    scene = table_scene().edit("spot", size=[0.07, 0.07]).add_movable("c", box=CUBE, position=[0.5, 0.2, 0.025])
    problem = tabletop(scene, init="(on a table) (on c table)", blocks="a c")
    assert explain(problem, "solved") == "c is moved because it occupies spot"


def test_a_plan_says_why_it_hands_a_body_over():
    words = explain(gnpp.load(*bundled("peer_handover").files), "solved")
    assert words.startswith("a is handed from left to right because left cannot place a on spot")


def test_a_plan_without_extra_steps_has_nothing_to_explain():
    assert explain(tabletop(table_scene()), "solved") == ""


def test_lengths_and_lists_read_well():
    assert [length(x) for x in (0.0004, 0.0123, 0.437)] == ["less than 1 mm", "12 mm", "0.44 m"]
    assert [listed(names) for names in ("a", "aba", "abc")] == ["a", "a and b", "a, b and c"]
